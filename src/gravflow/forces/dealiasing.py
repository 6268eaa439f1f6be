"""Non-tidal mass changes of atmosphere and ocean from AOD1B, linear in time between its epochs."""

from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats, Vectors, seconds
from gravflow.errors import FileError
from gravflow.forces.settings import Aod1bFiles
from gravflow.forces.track import Track
from gravflow.formats import aod1b
from gravflow.harmonics.evaluate import varying_acceleration
from gravflow.harmonics.field import FIRST_ESTIMATED
from gravflow.interpolation import interpolate_linearly

LONGEST_STEP = 6 * 3600.0  # s


def linear_in_time(track: Track, epochs: Epochs, patterns: Floats) -> Vectors:
    """Return the acceleration of coefficients that go in straight lines between epochs, and are held beyond them."""
    nodes = seconds(epochs)
    t = seconds(track.time, epochs[0])
    first, last = np.searchsorted(nodes, [t.min(), t.max()])
    near = slice(max(first - 1, 0), last + 1)
    weights = interpolate_linearly(nodes[near], np.eye(len(nodes[near])), t)
    needed = weights.any(axis=0)
    return varying_acceleration(patterns[near][needed], weights[:, needed], track.position_itrf)


class Dealiasing:
    """The force of the AOD1B files' coefficients."""

    def __init__(self, files: list[str], max_degree: int, reach: float = Aod1bFiles.reach) -> None:
        self.first_file = files[0]
        self.reach = reach
        contents = [aod1b.read(Path(path), max_degree) for path in files]
        self.epochs: Epochs
        self.epochs, first = np.unique(np.concatenate([epochs for epochs, _ in contents]), return_index=True)
        self.patterns: Floats = np.vstack([field.coefficients for _, field in contents])[first]
        self.patterns[:, :FIRST_ESTIMATED] = 0  # orbits are about the centre of a constant total mass

    def __call__(self, track: Track) -> Vectors:
        """Return the acceleration. The last set is held for up to one step, where the next day's file is not there."""
        nodes = seconds(self.epochs)
        t = seconds(track.time, self.epochs[0])
        before = np.searchsorted(nodes, t + self.reach, side="right") - 1
        uncovered = (before < 0) | (t - nodes[before] > LONGEST_STEP + self.reach)
        if uncovered.any():
            cause = f"the AOD1B files have no epoch in the 6 hours before {track.time[uncovered.argmax()]}."
            raise FileError(self.first_file, cause, "Add the missing file, or remove `aod1b` from the config.")
        return linear_in_time(track, self.epochs, self.patterns)
