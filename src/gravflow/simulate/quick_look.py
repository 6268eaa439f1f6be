"""Formal errors from the design matrix and the stated spectra, with no noise drawn and none estimated.

Each coefficient's acceleration along the true orbit is taken to the frequency domain. There, Hill's equations give the
orbit's answer to it, and also to the accelerometer's noise. So each frequency has a small covariance matrix of all
positions and range rates, and adds its own part to the normal matrix (after Sneeuw 2000).
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.linalg import blas

from gravflow.arrays import Floats, Matrices, norm, rms, rotate, unit
from gravflow.constants import DAY, GM_EARTH
from gravflow.dayfiles.simulation import Flight
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import GravflowError
from gravflow.forces.track import Track
from gravflow.harmonics.evaluate import DerivativeDesign
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField, size
from gravflow.methods.gradiometry.reduction import component_weights
from gravflow.rotations import orbit_axes, quaternion_to_matrix
from gravflow.simulate.gnss import CONSTELLATIONS, Sky
from gravflow.simulate.noise import gauss_markov_density, power_density
from gravflow.simulate.schedule import Sensor

_STEPS = (30, 20, 10, 5)  # s, to choose from
_SAMPLES_A_WAVE = 3  # of the highest degree
_BEYOND_THE_DEGREE = 1.1  # the Earth's rotation and the orbit's eccentricity raise the frequencies a little
_COLUMNS = 1024  # of the design matrix at a time
_STEADY_SIGHT = np.radians(5)  # by which a link's direction may turn in the orbit's axes
# A force model's error where there is no accelerometer, as the dynamic approach first assumes it.
_MODEL_ERROR = 0.2  # of the surface force
_MODEL_ERROR_TIME = 600.0  # s
# Amplitude densities of an instrument without stated noise, which keep the covariance regular.
_LEAST = {"receiver": 1e-6, "link": 1e-10, "accelerometer": 1e-14, "gradiometer": 1e-16}


@dataclass(frozen=True)
class _Path:
    """A satellite's day."""

    track: Track
    axes: Matrices  # from the ITRF to radial, along track and cross track
    to_body: Matrices
    force: float  # the RMS of the surface force

    @classmethod
    def of(cls, flight: Flight, day: str, step: float, orientation: EarthOrientation) -> "_Path":
        time, position = flight.on_day("position_itrf", day, step)
        track = Track.along(time, position, flight.on_day("velocity_itrf", day, step)[1], orientation)
        gcrf_to_body = quaternion_to_matrix(flight.on_day("gcrf_to_body", day, step)[1])
        to_body = gcrf_to_body @ track.rotation.gcrf_to_itrf.transpose(0, 2, 1)
        force = rms(flight.on_day("surface_force_body", day, step)[1])
        return cls(track, orbit_axes(position, track.inertial_velocity_itrf), to_body, force)

    @property
    def motion(self) -> float:
        """The mean motion in radians a second."""
        return float(np.sqrt(GM_EARTH / norm(self.track.position_itrf).mean() ** 3))

    def in_orbit_axes(self, density: Floats, to_its_frame: Matrices) -> Floats:
        """Return a density by the axes of another frame, such as the body's, by those of the orbit."""
        return density @ np.square(to_its_frame @ self.axes.transpose(0, 2, 1)).mean(axis=0)


def _hill(frequency: Floats, motion: float) -> np.ndarray:
    """Return by frequency the matrix from an acceleration to the displacement: radial, along track, cross track."""
    rate = 2 * np.pi * frequency
    equations = np.zeros((len(rate), 3, 3), complex)
    equations[:, 0, 0] = -(rate**2) - 3 * motion**2
    equations[:, 0, 1] = -2j * motion * rate
    equations[:, 1, 0] = 2j * motion * rate
    equations[:, 1, 1] = -(rate**2)
    equations[:, 2, 2] = motion**2 - rate**2
    return np.linalg.inv(equations)


def _line_of_sight(link: Sensor, here: _Path, there: _Path) -> Floats:
    """Return the direction from the other satellite to this one, in this one's orbit axes."""
    sight = rotate(here.axes, unit(here.track.position_itrf - there.track.position_itrf))
    mean = unit(sight.mean(axis=0))
    if (sight @ mean).min() < np.cos(_STEADY_SIGHT):
        raise GravflowError(
            f"simulate.quick_look: the link {link.name} changes its direction around the orbit, and the quick look "
            "takes only satellites that follow one another.\nRun the whole loop."
        )
    return mean


class QuickLook:
    """Adds up the normal matrix of one dataset's sensors."""

    def __init__(
        self, sensors: list[Sensor], flights: dict[str, Flight], field: GravityField, orientation: EarthOrientation
    ) -> None:
        self._sensors = sensors
        self._flights = flights
        self._field = field
        self._orientation = orientation
        self._index = np.arange(FIRST_ESTIMATED, size(field.max_degree))
        lowest = min(norm(flight.position_itrf).min() for flight in flights.values())
        highest_frequency = _BEYOND_THE_DEGREE * (field.max_degree + 2) * np.sqrt(GM_EARTH / lowest**3) / (2 * np.pi)
        self._step = next((step for step in _STEPS if step * highest_frequency * _SAMPLES_A_WAVE < 1), _STEPS[-1])
        frequency = rfftfreq(DAY // self._step, self._step)
        self._bins = np.flatnonzero((frequency > 0) & (frequency < highest_frequency))
        self.matrix = np.zeros((len(self._index), len(self._index)), order="F")  # its lower triangle

    def _density(self, sensor: Sensor, frequency: Floats, axes: int) -> Floats:
        return power_density(sensor.keys.noise, frequency, sensor.keys.step, axes) + _LEAST[sensor.kind] ** 2

    def _force_density(self, satellite: str, path: _Path, frequency: Floats) -> Floats:
        for sensor in self._sensors:
            if sensor.kind == "accelerometer" and sensor.satellites == [satellite]:
                drift = power_density(sensor.instrument.drift, frequency, sensor.keys.step, 3)
                return path.in_orbit_axes(self._density(sensor, frequency, 3) + drift, path.to_body)
        return np.outer(gauss_markov_density(_MODEL_ERROR * path.force, _MODEL_ERROR_TIME, frequency), np.ones(3))

    def _receiver(self, sensor: Sensor, path: _Path, frequency: Floats) -> list[tuple[np.ndarray, Floats]]:
        """Return the factor on the displacement and the noise's density, of the positions and of any velocities."""
        density = path.in_orbit_axes(self._density(sensor, frequency, 3), np.eye(3)[None])
        if (gnss := sensor.instrument.gnss) is None:
            return [(np.ones(len(frequency)), density)]
        sky = Sky(CONSTELLATIONS[gnss.constellation], path.track.time, path.track.position_itrf)
        axes = path.axes[:: sky.held]
        observed: list[tuple[np.ndarray, Floats]] = [
            (np.ones(len(frequency)), density + sky.density(gnss.ranges, axes, frequency, sensor.keys.step))
        ]
        if gnss.rates:
            observed.append((2j * np.pi * frequency, sky.density(gnss.rates, axes, frequency, sensor.keys.step)))
        return observed

    def _observations(
        self, paths: dict[str, _Path], frequency: Floats, shares: dict[str, float]
    ) -> tuple[np.ndarray, Floats]:
        """Return by frequency how the observations follow from all displacements, and their own noise's density."""
        columns = {name: slice(3 * number, 3 * number + 3) for number, name in enumerate(paths)}
        rows = []
        densities = []
        for sensor in self._sensors:
            if not shares[sensor.name]:
                continue
            if sensor.kind == "receiver":
                (satellite,) = sensor.satellites
                for factor, density in self._receiver(sensor, paths[satellite], frequency):
                    rows.append(np.zeros((len(frequency), 3, 3 * len(paths)), complex))
                    rows[-1][:, :, columns[satellite]] = factor[:, None, None] * np.eye(3)
                    densities.append(density / shares[sensor.name])
            elif sensor.kind == "link":
                rows.append(np.zeros((len(frequency), 1, 3 * len(paths)), complex))
                for here, there in (sensor.satellites, sensor.satellites[::-1]):
                    sight = _line_of_sight(sensor, paths[here], paths[there])
                    rows[-1][:, 0, columns[here]] = np.outer(2j * np.pi * frequency, sight)
                densities.append(self._density(sensor, frequency, 1) / shares[sensor.name])
        if not rows:
            return np.zeros((len(frequency), 0, 3 * len(paths))), np.zeros((len(frequency), 0))
        return np.concatenate(rows, axis=1), np.hstack(densities)

    def _spectra(self, design: DerivativeDesign, weights: list[Floats], bins: np.ndarray) -> np.ndarray:
        """Return the transforms of some components' partial derivatives, by frequency, component and coefficient."""
        spectra = np.empty((len(bins), len(weights), len(self._index)), complex)
        for first in range(0, len(self._index), _COLUMNS):
            part = slice(first, first + _COLUMNS)
            for component, of_component in enumerate(weights):
                spectra[:, component, part] = rfft(design.along(of_component, self._index[part]))[:, bins].T
        return spectra

    def _add(self, whitened: np.ndarray) -> None:
        """Add some transforms. Under a density S, their real and imaginary parts have the variance N S / (4 step)."""
        rows = whitened.reshape(-1, len(self._index))
        weight = 4 * self._step**2 / DAY
        for part in (rows.real, rows.imag):
            blas.dsyrk(weight, np.ascontiguousarray(part).T, beta=1.0, c=self.matrix, lower=1, overwrite_c=True)

    def _add_orbits(self, paths: dict[str, _Path], shares: dict[str, float]) -> None:
        # The day's initial state takes the frequencies next to once a revolution, as its bias takes zero.
        resonances = np.array([path.motion for path in paths.values()]) / (2 * np.pi) * DAY
        bins = self._bins[np.abs(self._bins[:, None] - resonances).min(axis=1) > 0.5]
        frequency = bins / DAY
        by_displacement, density = self._observations(paths, frequency, shares)
        if not density.size:
            return
        by_force = np.concatenate(
            [
                by_displacement[..., 3 * n : 3 * n + 3] @ _hill(frequency, path.motion)
                for n, path in enumerate(paths.values())
            ],
            axis=2,
        )
        by_force /= np.sqrt(density)[..., None]
        force_noise = np.sqrt(np.hstack([self._force_density(name, path, frequency) for name, path in paths.items()]))
        # With B = U Σ Vᴴ for the force's noise, the covariance is 1 + B Bᴴ, which this inverts without squaring.
        _, singular, directions = np.linalg.svd(by_force * force_noise[:, None], full_matrices=False)
        whitening = (singular / np.hypot(1, singular))[..., None] * directions / force_noise[:, None]
        spectra = []
        for path in paths.values():
            design = DerivativeDesign(self._field, path.track.position_itrf, 1)
            spectra.append(self._spectra(design, list(path.axes.transpose(1, 0, 2)), bins))
        self._add(whitening @ np.concatenate(spectra, axis=1))

    def _add_gradients(self, sensor: Sensor, path: _Path, share: float) -> None:
        frequency = self._bins / DAY
        density = self._density(sensor, frequency, 3) + power_density(
            sensor.instrument.drift, frequency, sensor.keys.step, 3
        )
        design = DerivativeDesign(self._field, path.track.position_itrf, 2)
        weights = [component_weights(name, path.to_body) for name in ("vxx", "vyy", "vzz")]
        self._add(self._spectra(design, weights, self._bins) * np.sqrt(share / density)[..., None])

    def add_day(self, day: str, shares: dict[str, float]) -> None:
        """Add a day, in which each sensor delivers this share of its samples."""
        paths = {name: _Path.of(flight, day, self._step, self._orientation) for name, flight in self._flights.items()}
        gradiometers = [sensor for sensor in self._sensors if sensor.kind == "gradiometer"]
        for sensor in gradiometers:
            self._add_gradients(sensor, paths[sensor.satellites[0]], shares[sensor.name])
        if not gradiometers:
            self._add_orbits(paths, shares)
