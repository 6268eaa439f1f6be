"""The parameters of a sphere's forces. They take up errors of the force models, but leave the gravity signal."""

from typing import NamedTuple

import numpy as np

from gravflow.arrays import Vectors, dot, norm, rms, rotate_back, unit
from gravflow.constants import DAY
from gravflow.estimation.equations import Partials
from gravflow.estimation.parameters import Lifetime, Name
from gravflow.methods.slr.models import Accelerations, SphereForces
from gravflow.methods.slr.nodes import hats
from gravflow.methods.slr.parameters import assumed, constrained, node_term
from gravflow.orbit.variational import Arc

_FREE = 1e-7  # m/s², far above any unmodelled force
# Assumed relative errors of the models.
_RADIATION_SCALE = 0.1
_DRAG_SCALE = 1.0
_DRAG_CHANGE = 0.3
# A steady once-per-revolution term along track changes the eccentricity as C30 and C50 do. So in a low orbit, which
# has to measure those, it is held to this share of the surface forces (assumed).
_UNMODELLED_SHARE = 0.02


class _Nodes(NamedTuple):
    """The nodes of an acceleration that is linear between them."""

    interval: float  # s
    sigma: float  # m/s², the assumed size of its variance component


# Passes come a few hours apart, so closer nodes would not be determined.
_ALONG_TRACK = _Nodes(DAY / 4, 1e-10)
_ONCE_PER_REVOLUTION = {True: _Nodes(DAY / 2, 3e-10), False: _Nodes(DAY, 3e-11)}  # by whether the orbit is low


def force_parameters(arc: Arc, modelled: Accelerations, force: SphereForces) -> list[Partials]:
    """Return the partial derivatives (epoch, axis, parameter) of the acceleration in the GCRF."""
    sphere = force.sphere.name
    is_low = force.regime.is_low
    radial, along, cross = arc.axes_gcrf.transpose(1, 0, 2)
    node = unit(np.cross([0, 0, 1], cross))
    waves = {"cosine": dot(node, radial)[:, None], "sine": -dot(node, along)[:, None]}  # of the argument of latitude
    radiation = rotate_back(arc.gcrf_to_itrf, modelled.radiation)
    drag = rotate_back(arc.gcrf_to_itrf, modelled.drag)
    along_sigma = _UNMODELLED_SHARE * (rms(norm(radiation)) + rms(norm(drag))) if is_low else _FREE

    def steady(quantity: str, acceleration: Vectors, sigma: float) -> Partials:
        return constrained([Name(sphere, quantity)], Lifetime.ARC, sigma, acceleration[..., None])

    def changing(quantity: str, acceleration: Vectors, nodes: _Nodes, component: str) -> Partials:
        basis = hats(arc.time, nodes.interval)
        names = [Name(sphere, quantity, node_term(number)) for number in range(len(basis))]
        size = assumed(f"{sphere} {component}", nodes.sigma)
        return constrained(names, Lifetime.ARC, size, acceleration[..., None] * basis.T[:, None])

    partials = [steady("along_track", along, _FREE), steady("radiation_scale", radiation, _RADIATION_SCALE)]
    for axis, direction, sigma in (("along", along, along_sigma), ("cross", cross, _FREE)):
        for name, wave in waves.items():
            partials.append(steady(f"{axis}_{name}", direction * wave, sigma))
            partials.append(changing(f"{axis}_{name}", direction * wave, _ONCE_PER_REVOLUTION[is_low], f"{axis}_opr"))
    if is_low:
        partials.append(steady("drag_scale", drag, _DRAG_SCALE))
        partials.append(changing("drag_scale", drag, _ALONG_TRACK._replace(sigma=_DRAG_CHANGE), "drag_scale"))
        partials.append(changing("along_track", along, _ALONG_TRACK, "along_track"))
    return partials
