"""A receiver's raw code and phase, and the products that go with them. All sizes are assumed.

The ranges come from the models of `gravflow.gnss`, so a closed loop tests the estimation, and not those models.
"""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Epochs, Floats, Integers, Mask, dot, duration, seconds, unit
from gravflow.config.satellite import GnssAntenna
from gravflow.constants import DAY, SPEED_OF_LIGHT
from gravflow.dayfiles.simulation import Flight
from gravflow.earth.rotation import EarthRotation
from gravflow.formats.antex import Antenna
from gravflow.formats.gnss_observations import GnssObservations, joined
from gravflow.gnss import phase_centre_map
from gravflow.gnss.clocks import TransmitterClock
from gravflow.gnss.light_time import USUAL_TRAVEL
from gravflow.gnss.orbits import TransmitterOrbit
from gravflow.gnss.ranges import Computed, computed
from gravflow.gnss.receiver import Receiver, Trajectory, received
from gravflow.gnss.signals import Ranges, SignalPair, Tracking
from gravflow.gnss.transmitters import Transmitter, sent
from gravflow.rotations import quaternion_to_matrix
from gravflow.satellite import Satellite, body_axis
from gravflow.series import Series
from gravflow.simulate.constellations import SIGNALS, Ellipse, antenna_of
from gravflow.simulate.flight import World
from gravflow.simulate.randomness import between_gaps, gauss_markov

_ORBIT_STEP = 900.0  # s, of the product
_CLOCK_STEP = 30.0
_ORBIT_ERROR = 0.012  # m in each direction, which turns once in a revolution
_REVOLUTION = 45_000.0  # s
_CLOCK_OFFSET = 3e4  # m
_CLOCK_WALK = 1.5e-3  # m/√s, of the transmitters' clocks
_RECEIVER_WALK = 0.3
_RECEIVER_DELAY = 5.0  # m, of each signal's code
_CODE_BIAS = 0.05  # m, of each transmitter's
_ZENITH_DELAY = 3.0  # m, in the ionosphere on the first frequency
_LOWEST_SINE = 0.03  # of the elevation that is tracked
_LOW_SINE = 0.1  # below which the noise grows no more
_NOISE = {"C": (0.06, 0.04), "L": (5e-4, 4e-4)}  # m toward the zenith on each frequency: white, and of reflections
_REFLECTION_TIME = 100.0  # s
_SLIP_INTERVAL = 20_000.0  # s of one transmitter's tracking; half of the slips are flagged
_LARGEST_SLIP = 6  # cycles
_OUTLIER_SHARE = 2e-4
_OUTLIERS = {"C": 30.0, "L": 0.2}  # m
_OUTAGES = 4  # a day
_LONGEST_OUTAGE = 600.0  # s


def true_map() -> Antenna:
    """Return the receiver antenna's pattern. It grows to a centimetre at the horizon, and holds no shift."""
    east, north, up = phase_centre_map.node_directions().T
    across = north + 1j * east
    values = 0.009 * (across**2).real + 0.007 * (across**3).imag + 0.003 * np.cos(8 * np.arccos(up))
    return phase_centre_map.as_antenna(values, "SIMULATED", [band for pair in SIGNALS.values() for band in pair.bands])


@dataclass(frozen=True)
class RawDay:
    """A day's observations, with the orbits and clocks of their transmitters."""

    observations: GnssObservations
    orbits: dict[str, Series]
    clocks: dict[str, Series]


@dataclass(frozen=True)
class Mission:
    """A receiver in flight below some transmitters."""

    world: World
    flight: Flight
    satellite: Satellite
    antenna: GnssAntenna
    ellipses: dict[str, Ellipse]
    step: float
    flaws: bool


class _Day:
    def __init__(self, mission: Mission, day: str, rng: np.random.Generator) -> None:
        self._mission = mission
        self._rng = rng
        self._day = day
        self._midnight = np.datetime64(day, "ns")
        self.orbits: dict[str, Series] = {}  # as the products have them
        self.clocks: dict[str, Series] = {}
        self._transmitters = [self._transmitter(name, ellipse) for name, ellipse in mission.ellipses.items()]

    def _transmitter(self, name: str, ellipse: Ellipse) -> Transmitter:
        """Return the true one, and note its products."""
        mission = self._mission
        rng = self._rng
        t = np.arange(-DAY / 4, 1.25 * DAY, _ORBIT_STEP)
        time = self._midnight + duration(t)
        true = Series.of(time, ellipse.positions_itrf(seconds(time, np.datetime64(mission.world.days[0], "ns"))))
        errors = _ORBIT_ERROR * np.sqrt(2) * np.cos(2 * np.pi * (t[:, None] / _REVOLUTION + rng.random(3)))
        self.orbits[name] = Series.of(time, true.values + mission.flaws * errors)[(t >= 0) & (t <= DAY)]

        t = np.arange(0, DAY + mission.step, mission.step)
        walk = mission.flaws * _CLOCK_WALK * np.sqrt(mission.step) * np.cumsum(rng.normal(size=len(t)))
        offset = _CLOCK_OFFSET * np.sin(int(name[1:])) + walk - walk[0] - (walk[-1] - walk[0]) * t / DAY
        clock = Series.of(self._midnight + duration(t), offset[:, None] / SPEED_OF_LIGHT)
        self.clocks[name] = clock[t % _CLOCK_STEP == 0]
        return Transmitter(
            TransmitterOrbit(true, self._midnight), TransmitterClock(clock, self._midnight), antenna_of(name)
        )

    def ranges(self) -> tuple[Tracking, Computed]:
        """Return the records of all transmitters in view, and their ranges with the receiver's clock."""
        mission = self._mission
        time, position = mission.flight.on_day("position_itrf", self._day, mission.step)
        velocity = mission.flight.on_day("velocity_itrf", self._day, mission.step)[1]
        gcrf_to_body = quaternion_to_matrix(unit(mission.flight.on_day("gcrf_to_body", self._day, mission.step)[1]))
        itrf_to_body = gcrf_to_body @ EarthRotation.at(time, mission.world.orientation).gcrf_to_itrf.transpose(0, 2, 1)
        pattern = true_map() if mission.flaws else None
        offset = np.array(mission.antenna.offset)
        boresight = body_axis(mission.antenna.boresight)
        receiver = Receiver(mission.satellite, offset, boresight, pattern, itrf_to_body, np.ones(len(time), bool))
        t = seconds(time, self._midnight)
        clock = _CLOCK_OFFSET + _RECEIVER_WALK * np.sqrt(mission.step) * np.cumsum(self._rng.normal(size=len(t)))
        antenna = received(receiver, Trajectory(t, position, clock), velocity)

        is_on = between_gaps(self._rng, len(t), mission.flaws * _OUTAGES, round(_LONGEST_OUTAGE / mission.step))
        sights = (unit(sender.orbit.state(t)[0] - position) for sender in self._transmitters)
        sines = [dot(sight, antenna.axes[:, 2]) for sight in sights]
        epoch, transmitter = np.nonzero((np.array(sines).T > _LOWEST_SINE) & is_on[:, None])
        blank = np.zeros(len(epoch))
        names = list(mission.ellipses)
        records = Ranges(epoch, transmitter, blank, blank, blank, blank, blank > 0)
        tracking = Tracking(time, names, [SIGNALS[name[0]] for name in names], records)
        emitted = antenna.t[epoch] - USUAL_TRAVEL
        states = sent(self._transmitters, tracking.by_transmitter(), emitted, self._midnight, mission.world.orientation)
        model = computed(tracking, states, [sender.antenna for sender in self._transmitters], antenna, pattern)
        return tracking, replace(model, code=model.code + clock[epoch], phase=model.phase + clock[epoch])

    def _noise(self, kind: str, sine: Floats) -> Floats:
        """Return that of both frequencies."""
        shape = (len(sine), 2)
        white, reflected = _NOISE[kind]
        noise = white * self._rng.normal(size=shape)
        noise += gauss_markov(self._rng, shape, reflected, _REFLECTION_TIME / self._mission.step)
        outliers = _OUTLIERS[kind] * self._rng.normal(size=shape) * (self._rng.random(shape) < _OUTLIER_SHARE)
        return self._mission.flaws * (noise / sine.clip(_LOW_SINE)[:, None] + outliers)

    def _ambiguities(self, epoch: Integers) -> tuple[Floats, Mask]:
        """Return the cycles on both frequencies, and where the receiver tells of a change."""
        shape = (len(epoch), 2)
        is_new = np.diff(epoch, prepend=-2) > 1
        slips = self._mission.flaws & (self._rng.random(len(epoch)) < self._mission.step / _SLIP_INTERVAL)
        steps = self._rng.integers(-_LARGEST_SLIP, _LARGEST_SLIP + 1, shape) * (is_new | slips)[:, None]
        return np.cumsum(steps, axis=0), is_new | (slips & (self._rng.random(len(epoch)) < 0.5))

    def signals(self, name: str, pair: SignalPair, time: Epochs, epoch: Integers, model: Computed) -> GnssObservations:
        """Return one transmitter's records."""
        sine = model.sight_antenna[:, 2]
        by_day = 1 + 0.6 * np.sin(epoch * self._mission.step / 900)
        ionosphere = np.outer(
            _ZENITH_DELAY * by_day / np.hypot(sine, 0.3), (pair.frequencies[0] / pair.frequencies) ** 2
        )
        delays = _RECEIVER_DELAY * np.sin(pair.frequencies) + _CODE_BIAS * self._rng.normal(size=2)
        code = model.code[:, None] + ionosphere + self._mission.flaws * delays + self._noise("C", sine)
        cycles, lost_lock = self._ambiguities(epoch)
        phase = model.phase[:, None] - ionosphere + cycles * SPEED_OF_LIGHT / pair.frequencies + self._noise("L", sine)
        values = dict(zip(pair.codes + pair.phases, np.hstack([code, phase]).T, strict=True))
        flags = dict.fromkeys(pair.phases, lost_lock)
        return GnssObservations(time[epoch], np.full(len(epoch), name), values, flags, "", "SIMULATED")


def raw_day(mission: Mission, day: str, rng: np.random.Generator) -> RawDay:
    """Return a day's observations and products."""
    simulated = _Day(mission, day, rng)
    tracking, model = simulated.ranges()
    parts = []
    for name, pair, records in zip(tracking.names, tracking.signals, tracking.by_transmitter(), strict=True):
        if len(records):
            of_transmitter = Computed(*(values[records] for values in vars(model).values()))
            parts.append(simulated.signals(name, pair, tracking.time, tracking.ranges.epoch[records], of_transmitter))
    return RawDay(joined(parts), simulated.orbits, simulated.clocks)
