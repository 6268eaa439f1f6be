"""Which files a simulated mission will have. They are known before it is flown, so that the run can be planned."""

from typing import Literal

import numpy as np
from pydantic import SerializeAsAny

from gravflow.arrays import Mask
from gravflow.config.mission import OF_SPHERES, Instrument, InstrumentKind, Mission, Sampled
from gravflow.config.simulation import ErrorSource
from gravflow.constants import DAY
from gravflow.errors import ConfigError
from gravflow.records import Record

TRUTH = "truth.gfc"
STATIONS = "stations.snx"
DEALIASING = "AOD1B"
RAW_GNSS = ("observations", "orbits", "clocks")  # the daily files in place of a mission's positions
TRUE_ORBIT = "true_orbit"
ANTENNAS = "transmitters.atx"
TRUE_MAP = "truth.atx"
ANY_DAY = "????-??-??"  # in a glob
MINUTES_A_DAY = DAY // 60
_ENDINGS = {
    "laser_ranges": "np2",
    "prediction": "cpf",
    "observations": "rnx",
    "orbits": "sp3",
    "clocks": "clk",
    DEALIASING: "asc",
}
NOISE_SOURCES: dict[str, ErrorSource] = {  # by kind, what its noise counts as
    "receiver": "positions",
    "accelerometer": "accelerometer",
    "star_camera": "attitude",
    "gradiometer": "gradients",
    "laser_ranges": "ranging",
    "prediction": "positions",
    "link": "ranging",
}


def file_name(name: str, day: str, kind: str | None = None) -> str:
    """Return the name of a day's file. Its ending goes by the `kind`, or else by the name."""
    return f"{name}_{day}.{_ENDINGS.get(kind or name, 'csv')}.gz"


class Sensor(Record):
    """One instrument on one satellite, or one link."""

    name: str  # begins the names of its files
    kind: InstrumentKind | Literal["link"]
    satellites: list[str]
    keys: SerializeAsAny[Sampled]
    number: int  # among the mission's sensors, for the seed of its noise
    outage_number: int  # among those with outages, for the seed of those

    @property
    def instrument(self) -> Instrument:
        """Its keys, unless it is a link."""
        assert isinstance(self.keys, Instrument)
        return self.keys

    def file_name(self, day: str) -> str:
        """Return the name of its file of a day."""
        return file_name(self.name, day, self.kind)

    def switched_on(self, days: int, seed: int, sources: list[ErrorSource]) -> Mask:
        """Return when it runs, by day and minute."""
        is_on = np.ones(days * MINUTES_A_DAY, bool)
        if "gaps" in sources:
            if outages := self.keys.outages:
                rng = np.random.default_rng([seed, 1, self.outage_number])
                shortest, longest = (round(60 * hours) for hours in outages.hours)
                for start in rng.integers(is_on.size, size=max(1, days // outages.every_days)):
                    is_on[start : start + rng.integers(shortest, max(longest, shortest + 1))] = False
            for first, last in self.keys.switched_off:
                is_on[round(first * MINUTES_A_DAY) : round(last * MINUTES_A_DAY)] = False
        return is_on.reshape(days, MINUTES_A_DAY)

    @property
    def sources(self) -> set[ErrorSource]:
        """The error sources that its keys give it."""
        keys = self.keys
        instrument = keys if isinstance(keys, Instrument) else None
        has_it: dict[ErrorSource, object] = {
            NOISE_SOURCES[self.kind]: keys.noise or (instrument and instrument.gnss),
            "outliers": keys.outliers,
            "gaps": keys.gaps or keys.outages or keys.switched_off,
        }
        if instrument:
            has_it["calibration"] = any(
                [*instrument.scale, *instrument.bias, instrument.cross_coupling, instrument.drift]
            )
        return {source for source, present in has_it.items() if present}


def _carriers(mission: Mission, name: str, instrument: Instrument) -> list[str]:
    is_of_spheres = instrument.kind in OF_SPHERES
    able = [satellite for satellite, keys in mission.satellites.items() if bool(keys.sphere) == is_of_spheres]
    carriers = list(dict.fromkeys(instrument.satellites or able))
    if not carriers or set(carriers) - set(able):
        needed = "`sphere`" if is_of_spheres else "`body`"
        raise ConfigError(
            f"instruments.{name}: the kind {instrument.kind} needs satellites with a {needed}.\nName such."
        )
    return carriers


def sensors_of(mission: Mission) -> list[Sensor]:
    """Return each instrument on each of its satellites, and then the links."""
    sensors: list[Sensor] = []

    def add(name: str, kind: InstrumentKind | Literal["link"], satellites: list[str], keys: Sampled) -> None:
        if any(sensor.name.casefold() == name.casefold() for sensor in sensors):
            raise ConfigError(f"Two instruments or links would write the files {name}_*.\nRename one of them.")
        with_outages = sum(sensor.keys.outages is not None for sensor in sensors)
        sensors.append(
            Sensor(
                name=name, kind=kind, satellites=satellites, keys=keys, number=len(sensors), outage_number=with_outages
            )
        )

    for name, instrument in mission.instruments.items():
        for satellite in _carriers(mission, name, instrument):
            add(
                f"{name}_{satellite}" if len(mission.satellites) > 1 else name, instrument.kind, [satellite], instrument
            )
    for name, link in mission.links.items():
        add(name, "link", list(link.between), link)
    return sensors
