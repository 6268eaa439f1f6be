"""How a satellite points: its roll, pitch and yaw against the directions of its orbit."""

import numpy as np

from gravflow.arrays import Matrices, Vectors, rotate
from gravflow.dayfiles.ancillary import AncillaryDay
from gravflow.report import canvas
from gravflow.report.canvas import Section
from gravflow.rotations import matrix_to_euler, orbit_axes

_ANGLES = ("Roll", "Pitch", "Yaw")


def pointing_angles_deg(itrf_to_body: Matrices, position: Vectors, velocity: Vectors, forward: Vectors) -> Vectors:
    """Return roll, pitch and yaw from the local frame of along track, right and nadir, in the order of aviation.

    `velocity` is the inertial one in the ITRF's axes, and `forward` is the body's axis that belongs along track.
    The body's downward axis is that, of those across it, which mostly points to the Earth.
    """
    radial, along_track, normal = orbit_axes(position, velocity).transpose(1, 0, 2)
    itrf_to_local = np.stack([along_track, -normal, -radial], axis=1)
    nadir_body = np.median(rotate(itrf_to_body, -radial), axis=0)
    candidates = [axis for axis in (*np.eye(3), *-np.eye(3)) if not axis @ forward]
    down = max(candidates, key=lambda axis: axis @ nadir_body)
    body_to_aligned = np.array([forward, np.cross(down, forward), down])
    angles = matrix_to_euler(body_to_aligned @ itrf_to_body @ itrf_to_local.transpose(0, 2, 1))
    # A satellite that flies backward would otherwise jump between -180° and 180°.
    usual = np.angle(np.exp(1j * angles).mean(axis=0))
    return np.degrees(usual + (angles - usual + np.pi) % (2 * np.pi) - np.pi)


def add_pointing(section: Section, date: str, ancillary: AncillaryDay) -> None:
    """Add the pointing angles at the epochs of a day where the attitude was measured."""
    day = ancillary.day
    if not (day and ancillary.satellite and day.attitude_known.any()):
        return
    known = day.attitude_known
    velocity = day.velocity + np.cross(day.omega, day.position)
    forward = np.array(ancillary.satellite.along_track)
    angles = pointing_angles_deg(day.itrf_to_body[known], day.position[known], velocity[known], forward)
    figure, panels = canvas.panels(len(_ANGLES), height=2.6, left=0.9, gap=1.0)
    for panel, name, angle in zip(panels, _ANGLES, angles.T, strict=True):
        canvas.over_the_day(panel, day.orbit.time[known], angle.round(6), date)  # without the rounding of storage
        panel.set(title=name, ylabel="degrees")
    section.figure("pointing", figure, "The measured attitude against the directions of flight and of the nadir.")
