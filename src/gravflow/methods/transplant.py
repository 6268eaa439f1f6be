"""One satellite's accelerometer in the place of its partner's (after Behzadpour et al. 2021).

The two fly through the same air and light, one a time of flight after the other. So what the force model misses at
the one, it misses at the other:

    a(t) = model(t) + size · R · (donor's force - donor's model)(t + time of flight)

R is the turn between the two attitudes at that place. The difference of the two models stays in the result.
"""

from dataclasses import replace

import numpy as np

from gravflow.arrays import Vectors, dot, norm, rms, seconds
from gravflow.interpolation import interpolate, interpolate_linearly
from gravflow.methods.ancillary import Ancillary
from gravflow.preprocess.fusion import Calibration, Fusion, fuse

_LONGEST_FLIGHT = 120.0  # s, or 900 km; the air changes too much over more
_SAME_TRACK = 10e3  # m between the two paths, over which the air's density changes by a sixth
_UNBROKEN = 0.999  # of the interpolated share of measured epochs
_NEWTON_STEPS = 3  # along the orbit, which is nearly straight over that time
_POINTS = 4  # that a force is interpolated from; more would ring at the Earth's shadow
_DRIFT_TIME = 7200.0  # s for each degree of the polynomial that takes up the two biases' drifts
_UNSHARED = 0.1  # assumed share of the model's misfit that differs between the two


class Passage:
    """When the donor passes each of a day's places, and whether it comes near enough with its accelerometer on."""

    def __init__(self, day: Ancillary, donor: Ancillary, calibration: Calibration) -> None:
        self._day = day
        self._donor = donor
        self._calibration = calibration
        self._of_donor = donor.fused(calibration)
        t = seconds(donor.orbit.time)
        self._t = t
        day_t = seconds(day.orbit.time, donor.orbit.time[0])
        passage_t = day_t.clip(0, t[-1])
        for _ in range(_NEWTON_STEPS):
            apart = day.position - interpolate(t, donor.position, passage_t)
            velocity = interpolate_linearly(t, donor.velocity, passage_t)
            passage_t = (passage_t + dot(apart, velocity) / dot(velocity, velocity)).clip(0, t[-1])
        self._passage_t = passage_t
        height = np.abs(dot(apart, day.position)) / norm(day.position)
        is_near = (
            (passage_t > 0)
            & (passage_t < t[-1])
            & (np.abs(passage_t - day_t) < _LONGEST_FLIGHT)
            & (height < _SAME_TRACK)
        )
        measured = interpolate_linearly(t, self._of_donor.measured[:, None].astype(float), passage_t)[:, 0]
        self.is_known = is_near & (measured > _UNBROKEN)

    def _carried(self, of_donor_body: Vectors) -> Vectors:
        """Return the donor's vectors at the day's epochs, and in its satellite's axes."""
        return self._day.to_body(interpolate(self._t, self._donor.to_itrf(of_donor_body), self._passage_t, _POINTS))

    def transplanted(self) -> Fusion:
        """Return the day's surface force from the donor's readings."""
        day = self._day
        modelled = self._of_donor.modelled_body
        model = (day.surface_parts_body * self._calibration.scales).sum(axis=1)
        size = rms(norm(model)) / rms(norm(modelled)) if model.any() else 1.0
        missed = self._carried(self._of_donor.acceleration_body - modelled)
        readings = np.where(self.is_known[:, None], model + size * missed, np.nan)
        level = self._donor.bias_level[np.searchsorted(self._t, self._passage_t)]
        fusion = fuse(seconds(day.orbit.time), readings, level, day.surface_parts_body, self._calibration)
        return fusion.as_transplant(_UNSHARED * rms(self._calibration.misfit))

    def with_pair_mean(self, fusion: Fusion) -> Fusion:
        """Return the day's own force, with a copy for the scale matrix to act on whose noise is the pair's mean.

        Fitted to its own readings, a scale comes out too small, since that also shrinks their noise. The ranging feels
        the difference of the two sensors' noise, which is uncorrelated with their mean. What the two truly feel
        differently is told from that noise by the two force models.
        """
        is_shared = self.is_known & fusion.measured
        force = fusion.acceleration_body
        other = self._carried(self._of_donor.acceleration_body)
        of_models = [
            *self._day.surface_parts_body.swapaxes(0, 1),
            *map(self._carried, self._donor.surface_parts_body.swapaxes(0, 1)),
        ]
        signals = np.hstack([*of_models, (force + other) / 2])
        t = seconds(self._day.orbit.time)
        drifts = np.polynomial.legendre.legvander(2 * t / t[-1] - 1, int(t[-1] / _DRIFT_TIME) + 1)
        basis = np.hstack([signals, drifts * rms(signals)])[is_shared]
        noise = np.zeros(force.shape)
        difference = (force - other)[is_shared]
        noise[is_shared] = difference - basis @ np.linalg.lstsq(basis, difference)[0]
        return replace(fusion, pair_mean_body=force - noise / 2)
