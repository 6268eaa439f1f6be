"""The keys of a simulated mission's description."""

import re
from typing import Literal, Self

from pydantic import NonNegativeFloat, PositiveFloat, field_validator, model_validator

from gravflow.config.background import HIGHEST_DEGREE, OceanTide
from gravflow.config.base import Globs, Model, Section, Text, key
from gravflow.config.noise import Gaps, Noise, Outages, Outliers, Tracking, Triple
from gravflow.constants import DAY, MAX_DEGREE

InstrumentKind = Literal["receiver", "accelerometer", "star_camera", "gradiometer", "laser_ranges", "prediction"]
OF_SPHERES = ("laser_ranges", "prediction")
LOWEST_ALTITUDE = 150.0  # km; below it, a satellite has about a day left
_ORBIT_KEYS = ("altitude_km", "repeat", "inclination_deg", "node_deg", "ahead_km")
_KEYS_OF_A_KIND = {
    "gnss": ("receiver",),
    "scale": ("accelerometer",),
    "cross_coupling": ("accelerometer",),
    "drift": ("accelerometer", "gradiometer"),
    "bias": ("accelerometer", "gradiometer"),
}


class RepeatCycle(Section):
    """A ground track that repeats."""

    revolutions: int = key("In one cycle.", ge=1)
    days: int = key("Turns of the Earth below the orbit's plane, in one cycle.", ge=1)


class MissionSatellite(Section):
    """A satellite with an orbit of its own, or one that follows another."""

    body: Text | None = key("`grace-fo`, `goce` and so on, or a description's path; by default the leader's.", None)
    sphere: Text | None = key("In place of `body`: a geodetic sphere's name, or its description's path.", None)
    altitude_km: float | None = key("Over the equator at the start.", None, ge=LOWEST_ALTITUDE, le=40_000)
    repeat: RepeatCycle | None = key("In place of `altitude_km`.", None)
    inclination_deg: float | None = key("Needed unless it follows another.", None, ge=0, le=180)
    node_deg: float = key("The ascending node's angle east of the Sun at the start; 90 is dusk and dawn.", 40.0)
    ahead_km: float = key("How far past that node it starts.", 0.0)
    follows: Text | None = key("In place of an orbit: the satellite in whose path it flies.", None)
    separation_km: float | None = key("How far behind that one.", None, gt=0, le=3000)
    drag_free: bool | None = key("Whether thrusters cancel the force along track; by default as the body has it.", None)
    turned_deg: Triple = key("A steady turn from the nominal attitude, as a rotation vector in body axes.", (0, 0, 0))
    swing_deg: float = key("The amplitude with which each axis swings about that, within minutes.", 0.0, ge=0, le=10)
    method: Literal["dynamic", "energy"] = key("For its positions, if it has no link.", "dynamic")

    @model_validator(mode="after")
    def _has_one_orbit(self) -> Self:
        if self.body and self.sphere:
            raise ValueError("give `body` or `sphere`, not both")
        if self.follows:
            if self.separation_km is None or any(name in self.model_fields_set for name in _ORBIT_KEYS):
                raise ValueError(f"with `follows`, give `separation_km` and none of {', '.join(_ORBIT_KEYS)}")
        elif (self.altitude_km is None) == (self.repeat is None) or self.inclination_deg is None:
            raise ValueError("give `inclination_deg` and either `altitude_km` or `repeat`; or else `follows`")
        elif self.separation_km is not None:
            raise ValueError("`separation_km` needs `follows`, which names the satellite ahead")
        elif not (self.body or self.sphere):
            raise ValueError("the key `body` is needed, or else `sphere`")
        return self


class Sampled(Section):
    """What instruments and links share."""

    step: int = key("Seconds between the samples.", 5, ge=1, le=900)
    noise: Noise = key("One term, or a list of them to add.", [])
    outliers: Outliers | None = key("By default there are none.", None)
    gaps: Gaps | None = key("Likewise.", None)
    outages: Outages | None = key("Likewise.", None)
    switched_off: list[tuple[NonNegativeFloat, PositiveFloat]] = key("Spans without data, in days from `start`.", [])

    @field_validator("step")
    @classmethod
    def _divides_the_day(cls, step: int) -> int:
        if DAY % step:
            raise ValueError("the step must divide a day")
        return step


class Instrument(Sampled):
    """An instrument on some satellites. Each of them has its own noise."""

    kind: InstrumentKind = key("What it measures.")
    satellites: list[Text] | None = key("Which carry it; by default all that can.", None)
    gnss: Tracking | None = key("Of a receiver: the errors of point positioning.", None)
    decimals: int = key("Of a receiver's flawed positions; velocities get two more.", 4, ge=0, le=7)
    scale: Triple = key("Of an accelerometer: each axis's scale factor, minus one.", (0, 0, 0))
    cross_coupling: NonNegativeFloat = key("The standard deviation of a random part in each element of its scale.", 0.0)
    bias: Triple = key("Of an accelerometer or a gradiometer.", (0, 0, 0))
    drift: Noise = key("Of that bias: slow terms, which count as calibration and not as noise.", [])

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        for name, kinds in _KEYS_OF_A_KIND.items():
            if name in self.model_fields_set and self.kind not in kinds:
                raise ValueError(f"`{name}` is a key of the kind {' or '.join(kinds)}")
        return self


class MissionLink(Sampled):
    """Range rates between two satellites' centres of mass."""

    between: tuple[Text, Text] = key("The names of the two.")


class Offsets(Section):
    """Random changes of the true coefficients, so that returning the prior fails."""

    size: NonNegativeFloat = key("The standard deviation of each. Above degree 100, at most Kaula's rule.")
    max_degree: int | None = key("By default the config's.", None, ge=2, le=MAX_DEGREE)


class RandomWeather(Section):
    """A seeded field that changes within hours, with a node every three."""

    geoid_mm: NonNegativeFloat = key("Its RMS in each degree up to 4.")
    slope: NonNegativeFloat = key("The power of the degree by which that falls above.", 0.8)
    correlation_hours: PositiveFloat = key("Over which it is alike.", 36.0)
    tides: NonNegativeFloat = key("The relative size of each of four waves: M2, N2, K1 and O1.", 0.0)
    max_degree: int = key("Where it ends.", 30, ge=2, le=HIGHEST_DEGREE)


class Truth(Section):
    """The true field, and how it moves."""

    static: Model = key("Without `max_degree`, it ends where the config's prior does.", "EGM2008")
    offsets: Offsets | None = key("Added to that.", None)
    shifts: dict[str, float | tuple[float, NonNegativeFloat]] = key(
        "Added to single coefficients, as in `{C20: 1e-9}`; or the mean and the deviation of a random shift.", {}
    )
    monthly: Globs | None = key("Models that the field follows up to their degree; anomalies are added to it.", None)
    water_cm: NonNegativeFloat = key("The RMS of a seeded load on the land, which changes with the seasons.", 0.0)
    aod1b: Globs | None = key("Files of the true atmosphere and ocean.", None)
    atmosphere: RandomWeather | None = key("A seeded stand-in for those.", None)
    ocean_tide: OceanTide | None = key("The true tides, where they are not the config's.", None)


class Mission(Section):
    """A simulated mission's own file."""

    satellites: dict[str, MissionSatellite] = key("By a name of your choice.", min_length=1)
    instruments: dict[str, Instrument] = key("By a name, which begins those of its files.", min_length=1)
    links: dict[str, MissionLink] = key("Likewise.", {})
    truth: Truth = key("The true field.", {})
    aliasing: RandomWeather | None = key("The error of the de-aliasing files that the processing is given.", None)

    def leader_of(self, name: str) -> str:
        """Return the satellite with the orbit that this one flies in, which may be itself."""
        for _ in self.satellites:
            name = self.satellites[name].follows or name
        return name

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        names = [*self.satellites, *self.instruments, *self.links]
        for name in names:
            if not re.fullmatch(r"[A-Za-z0-9]\w{0,29}", name):
                raise ValueError(f"{name!r} names files: use up to 30 letters, digits and `_`")
            if sum(other.casefold() == name.casefold() for other in names) > 1:
                raise ValueError(f"the name {name!r} is used twice. Give each satellite, instrument and link its own")
        named = {f"links.{name}": link.between for name, link in self.links.items()}
        for place, satellites in named.items():
            if len(set(satellites)) < 2:
                raise ValueError(f"{place} connects {satellites[0]} to itself. Name two satellites in `between`")
        mentions = {place: list(satellites) for place, satellites in named.items()}
        mentions |= {f"instruments.{name}": keys.satellites or [] for name, keys in self.instruments.items()}
        mentions |= {f"satellites.{name}": [keys.follows] for name, keys in self.satellites.items() if keys.follows}
        for place, mentioned in mentions.items():
            if unknown := [name for name in mentioned if name not in self.satellites]:
                raise ValueError(f"{place} names {unknown[0]!r}, but the satellites are {', '.join(self.satellites)}")
        for name in self.satellites:
            if self.satellites[self.leader_of(name)].follows:
                raise ValueError(f"satellites.{name} follows others in a circle. Give one of them an orbit")
        return self
