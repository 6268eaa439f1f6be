"""Gravity gradients in the instrument's frame."""

from gravflow.arrays import Floats, Matrices, Vectors
from gravflow.formats.table_layout import GRADIENTS
from gravflow.harmonics.evaluate import gradient_tensor
from gravflow.harmonics.field import GravityField
from gravflow.rotations import symmetric_rows

_AXES = dict(zip(GRADIENTS, [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)], strict=True))


def in_body(tensor_itrf: Matrices, itrf_to_body: Matrices) -> Floats:
    """Return a tensor in the body frame, as the columns xx, yy, zz, xy, xz, yz."""
    return symmetric_rows(itrf_to_body @ tensor_itrf @ itrf_to_body.transpose(0, 2, 1))


def static_gradients(field: GravityField, position_itrf: Vectors, itrf_to_body: Matrices) -> Floats:
    """Return the field's gradients in the body frame, as the columns of `in_body`."""
    return in_body(gradient_tensor(field, position_itrf), itrf_to_body)


def component_weights(component: str, itrf_to_body: Matrices) -> Floats:
    """Return the weights (epoch, 6) with which a tensor's components in the ITRF add up to one in the body frame."""
    first, second = _AXES[component]
    outer = itrf_to_body[:, first, :, None] * itrf_to_body[:, second, None]
    weights = symmetric_rows(outer + outer.transpose(0, 2, 1))
    weights[:, :3] /= 2  # the tensor has the diagonal once, and the others twice
    return weights
