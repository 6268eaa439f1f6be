"""Sun, Moon and planets as point masses (Wu et al. 2022, Eqs. 10 and 11, with r from the Earth to the body)."""

from gravflow.arrays import Vectors, norm
from gravflow.earth.ephemeris import GM
from gravflow.forces.track import Track

PLANETS = ("mercury", "venus", "mars", "jupiter", "saturn")


def _inverse_square(vector: Vectors) -> Vectors:
    return vector / norm(vector)[:, None] ** 3


def third_body(track: Track, name: str) -> Vectors:
    """Return the body's pull on the satellite, minus its pull on the Earth."""
    body = track.body_itrf(name)
    return GM[name] * (_inverse_square(body - track.position_itrf) - _inverse_square(body))


def planets(track: Track) -> Vectors:
    """Return the summed acceleration by the planets from Mercury to Saturn."""
    return sum((third_body(track, name) for name in PLANETS), 0 * track.position_itrf)
