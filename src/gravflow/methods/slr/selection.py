"""Which normal points may be used, before any orbit is fitted; and the ILRS's corrections to them."""

import numpy as np

from gravflow.arrays import Integers, Mask, duration
from gravflow.config.sphere import Sphere
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.formats.laser_points import Points
from gravflow.formats.stations import Instruction

# What became of a point. The numbers are stored in the weeks' files.
FATES = ("used", "outlier", "low_elevation", "no_coordinates", "no_weather", "excluded", "data_handling", "no_orbit")
_SAME_EPOCH = 100  # ms. A new release may shift the epochs a little; two points of a pass are seconds apart.
_COLOURS_PER_METRE = 1e8  # wavelengths are told apart to 10 nm
_HALF_COLOUR_BAND = 5e-8  # m; an instruction holds for the 100 nm above its wavelength


def reject(status: Integers, where: Mask, reason: str) -> None:
    """Set the status of these points to a reason, unless they are rejected already."""
    status[where & (status == 0)] = FATES.index(reason)


def distinct(points: Points, spheres: list[Sphere]) -> Points:
    """Return the points to these spheres in order of time, each once, from its latest release."""
    ours = np.isin(points["satellite"], [sphere.ilrs_id for sphere in spheres])
    points = points[ours][np.argsort(-points["release"][ours], kind="stable")]
    epoch = points["time"].astype("datetime64[ms]").astype(int) // _SAME_EPOCH
    colour = np.rint(_COLOURS_PER_METRE * np.nan_to_num(points["wavelength"])).astype(int)
    keys = [epoch, points["station"], points["satellite"], colour]
    return points[np.unique(np.column_stack(keys), axis=0, return_index=True)[1]]


def follow(
    instructions: list[Instruction], points: Points, spheres: list[Sphere], status: Integers, notes: list[str]
) -> set[int]:
    """Take the stated biases off the points, and return the stations whose range bias is to be estimated."""
    estimated = set()
    ilrs_ids = {sphere.sp3_id[1:]: sphere.ilrs_id for sphere in spheres if sphere.sp3_id}
    for instruction in instructions:
        in_span = (points["time"] >= instruction.start) & (points["time"] <= instruction.end)
        rows = (points["station"] == instruction.station) & in_span
        if instruction.satellite:
            rows &= points["satellite"] == ilrs_ids.get(instruction.satellite)
        if instruction.wavelength:
            rows &= np.abs(points["wavelength"] - instruction.wavelength - _HALF_COLOUR_BAND) <= _HALF_COLOUR_BAND
        if not rows.any():
            continue
        value = instruction.value_at(points["time"][rows])
        match instruction.action:
            case "X" | "N" | "Q":  # delete, unreliable, in quarantine
                reject(status, rows, "data_handling")
            case "E":
                estimated.add(instruction.station)
            case "R":
                points["flight_time"][rows] -= 2 * value / SPEED_OF_LIGHT
            case "T":
                points["time"][rows] -= duration(value)
            case "P" | "H":
                points["pressure" if instruction.action == "P" else "humidity"][rows] -= value
            case _:
                notes.append(
                    f"the data-handling code {instruction.action} of station {instruction.station} is not applied"
                )
    return estimated
