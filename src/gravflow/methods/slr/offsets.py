"""Each normal point's centre-of-mass offset."""

import numpy as np

from gravflow.arrays import Floats
from gravflow.config.sphere import Sphere
from gravflow.formats.centre_of_mass import StationOffset
from gravflow.formats.laser_points import Points

_SAME_COLOUR = 30e-9  # m; tables round the wavelength


def centre_of_mass(
    points: Points, spheres: list[Sphere], tables: dict[str, list[StationOffset]], notes: list[str]
) -> Floats:
    """Return each point's centre-of-mass offset in metres.

    A station's value in the description goes before the sphere's table, and that before the sphere's own value.
    """
    offsets = np.zeros(len(points))
    days = points["time"].astype("datetime64[D]")
    codes = points["station"]
    for sphere in spheres:
        of_sphere = points["satellite"] == sphere.ilrs_id
        found = np.full(len(points), np.nan)
        for row in tables.get(sphere.name, []):
            other_colour = np.abs(points["wavelength"] - row.wavelength) > _SAME_COLOUR
            in_span = (days >= row.first_day) & (days <= row.last_day)
            found[(codes == row.station) & in_span & ~other_colour] = row.offset
        for station, offset in sphere.station_centre_of_mass.items():
            found[codes == station] = offset
        lacking = np.unique(codes[of_sphere & np.isnan(found)])
        if sphere.name in tables and len(lacking):
            stations = ", ".join(map(str, lacking))
            notes.append(
                f"the centre-of-mass table of {sphere.name} lacks {stations}; {sphere.centre_of_mass} m is used"
            )
        offsets[of_sphere] = np.nan_to_num(found[of_sphere], nan=sphere.centre_of_mass)
    return offsets
