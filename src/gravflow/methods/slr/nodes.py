"""Functions of time that are linear between nodes."""

import numpy as np

from gravflow.arrays import Epochs, Floats, seconds
from gravflow.interpolation import interpolate_linearly


def hats(time: Epochs, interval: float, span: tuple[np.datetime64, np.datetime64] | None = None) -> Floats:
    """Return the basis (node, epoch) of a function that is linear between nodes about `interval` seconds apart.

    The nodes cover the span, by default that of the epochs, and the function is held beyond it.
    """
    first, last = span or (time.min(), time.max())
    length = max(float(seconds(np.array([last]), first)[0]), 1.0)
    nodes = np.linspace(0, length, max(round(length / interval), 1) + 1)
    return interpolate_linearly(nodes, np.eye(len(nodes)), seconds(time, first)).T
