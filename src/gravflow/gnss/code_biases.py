"""A transmitter's code biases, relative to the signals that its clock refers to."""

from datetime import datetime

import numpy as np

from gravflow.formats.bias_sinex import CodeBias
from gravflow.gnss.signals import SignalPair

CLOCK_SIGNALS = {"G": ("C1W", "C2W"), "E": ("C1C", "C5Q"), "C": ("C2I", "C6I")}  # of the IGS's products
_SAME_SIGNAL = str.maketrans("PY", "WW")  # the modes of GPS's P code


def _from_differences(biases: list[CodeBias], system: str) -> dict[str, float]:
    """Return each signal's bias from the differences, with that of the clock's combination set to zero."""
    first, second = CLOCK_SIGNALS[system]
    absolute = {first: 0.0}
    for _ in biases:  # each round reaches one more link of a chain
        for bias in biases:
            if bias.minus in absolute:
                absolute.setdefault(bias.signal, absolute[bias.minus] + bias.value)
            if bias.signal in absolute:
                absolute.setdefault(bias.minus, absolute[bias.signal] - bias.value)
    if second not in absolute:
        return {signal: value for signal, value in absolute.items() if signal[1] == first[1]} | {second: 0.0}
    of_clock = SignalPair(system, (first, second), (first, second)).factors @ [absolute[first], absolute[second]]
    return {signal: value - of_clock for signal, value in absolute.items()}


def code_bias(biases: list[CodeBias], name: str, pair: SignalPair, epoch: datetime) -> float | None:
    """Return what the ionosphere-free code is too long by, or None if the biases do not tell."""
    valid = [bias for bias in biases if bias.transmitter == name and bias.start <= epoch <= bias.end]
    known = {bias.signal: bias.value for bias in valid if not bias.minus}
    known = known or _from_differences(valid, pair.system)
    codes = [code.translate(_SAME_SIGNAL) if pair.system == "G" else code for code in pair.codes]
    if not all(code in known for code in codes):
        return None
    return float(pair.factors @ np.array([known[code] for code in codes]))
