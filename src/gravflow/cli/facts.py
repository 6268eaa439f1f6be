"""What `gravflow inspect` prints of a file, as named lines."""

import numpy as np

from gravflow.arrays import SECOND, Epochs
from gravflow.series import sampling

Facts = dict[str, str]
_GAP = 1.5  # usual steps, beyond which an epoch is missing


def stamp(epoch: np.datetime64) -> str:
    """Return an epoch in ISO form, without trailing zeros in its fraction of a second."""
    return str(np.datetime_as_string(epoch, "us")).rstrip("0").rstrip(".")


def timing(time: Epochs) -> Facts:
    """Return the span, the count, the sampling and the gaps of epochs in any order."""
    ordered = np.unique(time)
    step = sampling(ordered)
    steps = np.diff(ordered) / SECOND
    gaps = steps[steps > _GAP * step]
    facts = {"span": f"{stamp(ordered[0])} to {stamp(ordered[-1])} GPS", "epochs": str(len(time))}
    if repeated := len(time) - len(ordered):
        facts["epochs"] += f", {repeated} of them repeated"
    facts["sampling"] = f"{step:g} s" if len(ordered) > 1 else "one epoch"
    if not len(gaps):
        return facts | {"gaps": "none"}
    return facts | {"gaps": f"{len(gaps)}, the longest {gaps.max():g} s from {stamp(ordered[steps.argmax()])}"}
