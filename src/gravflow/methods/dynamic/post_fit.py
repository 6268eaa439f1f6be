"""What is kept of an arc's observations, and what is left of them once the solution is known."""

import numpy as np

from gravflow.arrays import Mask, rotate
from gravflow.config.datasets import qualified
from gravflow.estimation import driver
from gravflow.estimation.kalman import Filter
from gravflow.estimation.parameters import Lifetime, ParameterGroup
from gravflow.estimation.processes import Process
from gravflow.harmonics.field import GravityField
from gravflow.methods.dynamic.calibration import AXES
from gravflow.methods.dynamic.noise import ArcNoise, arc_noise
from gravflow.methods.dynamic.observables import Observable, SlowError
from gravflow.methods.dynamic.parameters import Parameters
from gravflow.methods.dynamic.system import ArcSystem
from gravflow.methods.fit import CalibrationRow, Fit, Known, NoiseCurves, Residuals, StoredArc
from gravflow.methods.tracking import Channel, ForceError
from gravflow.records import Numbered, Single
from gravflow.series import sampling


class DynamicArc(StoredArc):
    """What a day file keeps of an arc of the dynamic approach."""

    observables: Numbered[Observable]
    satellites: Numbered[Parameters]
    slow: SlowError | None
    # The noise model: each observable's processes, and the variance of each shock (epoch, state).
    processes: list[list[Process]]
    force_error: ForceError
    variances: Single
    outliers: Numbered[Mask]  # by observable
    shown: Numbered[NoiseCurves]

    def system(self) -> ArcSystem:
        """Return the arc's observation equations."""
        return ArcSystem(self.observables, self.satellites, self.slow)

    def noise(self, system: ArcSystem) -> tuple[ArcNoise, Filter]:
        """Return the noise model of the arc's system, and its filter under the stored variances."""
        # The stored variances stand for the channels' own.
        channels = [
            [Channel.given("", sampling(observable.time), 1, dict.fromkeys(processes, 1))] * observable.reduced.shape[1]
            for observable, processes in zip(self.observables, self.processes, strict=True)
        ]
        noise = arc_noise(system, channels, self.force_error)
        return noise, Filter(noise.model.state_space, self.variances)


def _daily_rows(known: Known, groups: list[ParameterGroup], arc: DynamicArc) -> list[CalibrationRow]:
    """Return the day's value of each parameter that has one for the month."""
    day = str(arc.time[0].astype("datetime64[D]").astype("datetime64[s]"))
    names = (name for group in groups if group.lifetime == Lifetime.MONTH for name in group.names)
    return [CalibrationRow(day, name.owner, name.quantity, *known[name]) for name in names if name in known]


def _bias_rows(satellite: Parameters, known: Known, fitted: driver.Refit) -> list[CalibrationRow]:
    """Return the readings' bias at each whole hour, without the part that goes with the revolution."""
    accelerometer = satellite.accelerometer
    time = satellite.arc.time
    is_shown = satellite.measured & (time == time.astype("datetime64[h]"))
    if accelerometer is None or not is_shown.any():
        return []
    of_arc = fitted.values[[name in satellite.forces.names for name in fitted.names]]
    added = rotate(satellite.gcrf_to_body[is_shown], satellite.forces_gcrf[is_shown] @ of_arc)
    biases = accelerometer.biases(satellite.owner, time[is_shown], added, known)
    stamps = np.datetime_as_string(time[is_shown], "s").tolist()
    return [
        CalibrationRow(stamp, satellite.owner, f"{accelerometer.kind}_bias_{axis}", value, None)
        for axis, values in zip(AXES, biases.T.tolist(), strict=True)
        for stamp, value in zip(stamps, values, strict=True)
    ]


def post_fit(arc: DynamicArc, correction: GravityField, known: Known) -> Fit:
    """Return the residuals to the orbit that the solution gives, and the arc's parameters.

    That orbit includes those parameters and the most likely empirical accelerations.
    """
    system = arc.system()
    noise, kalman = arc.noise(system)
    left = system.reduced - system.under(correction)[..., 0]
    unknown = []
    for partials in system.partials:
        if partials.parameters.is_stored and partials.parameters.names[0] in known:
            left = left - partials.values @ [known[name][0] for name in partials.parameters.names]
        else:
            unknown.append(partials)
    fitted = driver.refit(unknown, left, kalman.whiten)
    left = fitted.residuals - kalman.explained(fitted.residuals, np.arange(noise.orbit_states[-1].stop))

    reported = [
        (qualified(name.owner, name.quantity), value, sigma)
        for name, value, sigma in zip(fitted.names, fitted.values, fitted.errors, strict=True)
        if any(name in satellite.forces.names + satellite.antenna.names for satellite in system.satellites)
    ]
    calibration = _daily_rows(known, [partials.parameters for partials in system.partials], arc)
    reported += [(qualified(row.owner, row.quantity), row.value, row.error or 0.0) for row in calibration]
    calibration += [row for satellite in arc.satellites for row in _bias_rows(satellite, known, fitted)]
    residuals = []
    parts = zip(arc.observables, arc.outliers, arc.shown, system.epochs, system.rows, strict=True)
    for observable, outliers, curves, epochs, rows in parts:
        kept = ~outliers
        rejected = observable.rejected + int(outliers.sum())
        values = left[epochs[kept], rows.start if observable.name == "range_rate" else rows]
        residuals.append(
            Residuals(observable.name, observable.time[kept], values, rejected, owner=observable.owner, noise=curves)
        )
    return Fit(residuals, reported, calibration)
