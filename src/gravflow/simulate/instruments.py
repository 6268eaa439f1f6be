"""What instruments do to the truth, and the plain tables that they write."""

import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats, Mask, dot, seconds, unit
from gravflow.config.mission import Instrument
from gravflow.config.simulation import ErrorSource
from gravflow.dayfiles.simulation import Flight, day_grid
from gravflow.forces.track import Track
from gravflow.formats.output import write_bytes
from gravflow.methods.gradiometry.reduction import in_body, static_gradients
from gravflow.methods.modelling import force_gradient
from gravflow.rotations import matrix_to_euler, quaternion_to_matrix, symmetric_matrices, turned_by
from gravflow.simulate.flight import World
from gravflow.simulate.gnss import CONSTELLATIONS, Sky
from gravflow.simulate.noise import NoiseSeries
from gravflow.simulate.randomness import between_gaps, outliers
from gravflow.simulate.schedule import NOISE_SOURCES, Sensor

_EXACT_DECIMALS = 7  # of positions in metres
_VELOCITY_OUTLIERS = 0.01  # of the positions', a second
_WHOLE_PERIOD = 4  # in a seed: the stream of what is drawn once for all days


def write_compressed(path: Path, content: str) -> None:
    """Write a text with gzip, in bytes that do not depend on the time."""
    write_bytes(path, gzip.compress(content.encode(), 1, mtime=0))


def write_table(path: Path, columns: str, forms: list[str], time: Epochs, values: Floats) -> None:
    """Write a plain table, with a format for each column of values."""
    row = ",".join(["%s", *forms]) + "\n"
    rows = zip(np.datetime_as_string(time, "s").tolist(), *values.T.tolist(), strict=True)
    write_compressed(path, f"# Simulated by gravflow.\ntime_gps,{columns}\n" + "".join([row % cells for cells in rows]))


@dataclass(frozen=True)
class SensorDay:
    """One sensor's day, with its random numbers."""

    number: int
    date: str
    rng: np.random.Generator


class Recorder:
    """Makes one sensor's readings. Every error is drawn whether it is on or not, so that it is the same alone."""

    def __init__(
        self, sensor: Sensor, world: World, flights: list[Flight], seed: int, sources: list[ErrorSource]
    ) -> None:
        self.sensor = sensor
        self.world = world
        self.flights = flights
        self._seed = seed
        self._sources = sources
        self._step = sensor.keys.step
        self.switched_on = sensor.switched_on(len(world.days), seed, sources)
        rng = np.random.default_rng([seed, _WHOLE_PERIOD, sensor.number])
        axes = 1 if sensor.kind in ("link", "laser_ranges") else 3
        self._coupling = rng.normal(size=(3, 3))
        drift = sensor.keys.drift if isinstance(sensor.keys, Instrument) else []
        self._drift = NoiseSeries(drift, len(world.days), self._step, axes, rng)
        self._noise = NoiseSeries(sensor.keys.noise, len(world.days), self._step, axes, rng)

    def day(self, number: int) -> SensorDay:
        """Return a day of the period."""
        rng = np.random.default_rng([self._seed, 2, self.sensor.number, number])
        return SensorDay(number, self.world.days[number], rng)

    @property
    def is_noisy(self) -> bool:
        """Whether its noise is switched on."""
        return NOISE_SOURCES[self.sensor.kind] in self._sources

    def _if_on(self, source: ErrorSource, error: Floats) -> Floats:
        return error if source in self._sources else np.zeros(error.shape)

    def noise(self, day: SensorDay) -> Floats:
        """Return the noise at each of a day's samples."""
        return self._if_on(NOISE_SOURCES[self.sensor.kind], self._noise.of_day(day.number, day.rng))

    def outliers(self, day: SensorDay, shape: tuple[int, ...], relative_sizes: Floats | float = 1.0) -> Floats:
        """Return the outliers, which are zero at most samples."""
        keys = self.sensor.keys.outliers
        if keys is None:
            return np.zeros(shape)
        return self._if_on("outliers", outliers(day.rng, shape, keys.share, keys.size * relative_sizes))

    def kept(self, day: SensorDay, time: Epochs) -> Mask:
        """Return which of a day's evenly spaced samples lie in no gap and no outage."""
        minutes = (seconds(time, np.datetime64(day.date)) // 60).astype(int)
        is_kept = self.switched_on[day.number, minutes]
        if (gaps := self.sensor.keys.gaps) and "gaps" in self._sources:
            is_kept &= between_gaps(day.rng, len(time), gaps.per_day, max(2, round(gaps.longest_seconds / self._step)))
        return is_kept

    def _true(self, name: str, day: SensorDay, satellite: int = 0) -> Floats:
        return self.flights[satellite].on_day(name, day.date, self._step)[1]

    def _miscalibration(self, day: SensorDay, exact: Floats) -> Floats:
        keys = self.sensor.instrument
        scale = np.diag(keys.scale) + keys.cross_coupling * self._coupling
        return self._if_on("calibration", exact @ scale.T + keys.bias + self._drift.of_day(day.number, day.rng))

    def _positions(self, day: SensorDay, time: Epochs) -> tuple[str, list[str], Floats]:
        keys = self.sensor.instrument
        state = self._true("position_itrf", day)
        decimals = keys.decimals if self.is_noisy else _EXACT_DECIMALS
        columns = "x,y,z"
        forms = [f"%.{decimals}f"] * 3
        relative_outliers = np.ones(3)
        if keys.gnss:
            sky = Sky(CONSTELLATIONS[keys.gnss.constellation], time, state)
            state = state + self._if_on("positions", sky.errors(day.rng, keys.gnss.ranges))
            if keys.gnss.rates:
                velocity = self._true("velocity_itrf", day) + self._if_on(
                    "positions", sky.errors(day.rng, keys.gnss.rates)
                )
                state = np.hstack([state, velocity])
                columns += ",vx,vy,vz"
                forms += [f"%.{decimals + 2}f"] * 3
                relative_outliers = np.repeat([1, _VELOCITY_OUTLIERS], 3)
        state[:, :3] += self.noise(day)
        return columns, forms, state + self.outliers(day, state.shape, relative_outliers)

    def _accelerations(self, day: SensorDay, time: Epochs) -> tuple[str, list[str], Floats]:
        exact = self._true("surface_force_body", day)
        error = self.noise(day) + self.outliers(day, exact.shape) + self._miscalibration(day, exact)
        return "ax,ay,az", ["%.8e"] * 3, exact + error

    def _attitude(self, day: SensorDay, time: Epochs) -> tuple[str, list[str], Floats]:
        exact = quaternion_to_matrix(self._true("gcrf_to_body", day))
        error = self.noise(day) + self.outliers(day, (len(time), 3))
        return "theta_deg,phi_deg,psi_deg", ["%.9f"] * 3, np.degrees(matrix_to_euler(turned_by(error) @ exact))

    def _gradients(self, day: SensorDay, time: Epochs) -> tuple[str, list[str], Floats]:
        position = self._true("position_itrf", day)
        track = Track.along(time, position, self._true("velocity_itrf", day), self.world.orientation)
        to_body = quaternion_to_matrix(self._true("gcrf_to_body", day)) @ track.rotation.gcrf_to_itrf.transpose(0, 2, 1)
        tidal = in_body(symmetric_matrices(force_gradient(track, self.world.gravitational)), to_body)
        exact = (static_gradients(self.world.field, position, to_body) + tidal)[:, :3]
        error = self.noise(day) + self.outliers(day, exact.shape) + self._miscalibration(day, exact)
        return "vxx,vyy,vzz", ["%.11e"] * 3, exact + error

    def _range_rates(self, day: SensorDay, time: Epochs) -> tuple[str, list[str], Floats]:
        apart = self._true("position_itrf", day) - self._true("position_itrf", day, 1)
        relative_velocity = self._true("velocity_itrf", day) - self._true("velocity_itrf", day, 1)
        exact = dot(unit(apart), relative_velocity)[:, None]
        return "range_rate", ["%.13f"], exact + self.noise(day) + self.outliers(day, exact.shape)

    def write(self, path: Path, number: int) -> None:
        """Write a day's table."""
        measure = {
            "receiver": self._positions,
            "accelerometer": self._accelerations,
            "star_camera": self._attitude,
            "gradiometer": self._gradients,
            "link": self._range_rates,
        }[self.sensor.kind]
        day = self.day(number)
        time = day_grid(day.date, self._step)
        columns, forms, values = measure(day, time)
        is_kept = self.kept(day, time)
        write_table(path, columns, forms, time[is_kept], values[is_kept])
