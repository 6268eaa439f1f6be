"""The keys of each method's datasets. A method itself reads only its `Options`."""

import re
from datetime import date
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from gravflow.config.background import Aod1b, AtmosphericTide, ForceName, OceanPoleTide, OceanTide
from gravflow.config.base import Files, Globs, Input, Model, Section, Span, Text, TideSystem, key
from gravflow.config.gnss import Gnss
from gravflow.config.satellite import Lever
from gravflow.constants import MAX_DEGREE

LageosOffset = Annotated[float, Field(ge=0.2, le=0.3)]  # m
AntennaOffset = tuple[Lever, Lever, Lever] | Literal["estimated"] | None

# The names of the satellites and of the link in a dataset that does not list them.
SATELLITE = "satellite"
PARTNER = "partner"
LINK = "link"
_LONGEST_NAME = 40  # characters; a name is only a part of a file's name


def qualified(owner: str, name: str, separator: str = "_") -> str:
    """Return the name of an input or a parameter with its satellite's or link's in front, as in `partner_position`.

    Those of a dataset's unnamed satellite and of its unnamed link stand alone.
    """
    return name if owner in (SATELLITE, LINK) else f"{owner}{separator}{name}"


class OwnPeriod(Section):
    """The keys by which a dataset has a period of its own."""

    start: date | None = key("A first day of its own, inside the config's period.", None)
    end: date | None = key("A last day of its own.", None)


class OwnForces(Section):
    """The keys by which a dataset has forces of its own."""

    forces: list[ForceName] | None = key("Its own list of the gravitational perturbations.", None)
    ocean_tide: OceanTide | None = key("Its own model, in place of the config's.", None)
    atmospheric_tide: AtmosphericTide | None = key("Likewise.", None)
    ocean_pole_tide: OceanPoleTide | None = key("Likewise.", None)
    aod1b: Aod1b | None = key("Likewise.", None)

    @field_validator("forces")
    @classmethod
    def _each_once(cls, forces: list[ForceName] | None) -> list[ForceName] | None:
        return forces and list(dict.fromkeys(forces))


class EnergyNoise(Section):
    """Overrides for the noise model. Each day's values are estimated where none is given."""

    position: float | None = key("White along-track position noise in m, when velocities are derived.", None, ge=0)
    white: float | None = key("White noise of the energy in m²/s² per epoch.", None, ge=0)
    wander: float | None = key("Coloured noise of the energy in m²/s², correlated over ten minutes.", None, ge=0)
    acceleration: float | None = key("Error of the forces in m/s².", None, ge=0)
    correlation_time: float = key("Seconds over which the error of the forces is alike.", 600.0, gt=0)


class Spacecraft(Section):
    """One satellite and its files."""

    satellite: Text = key("`taiji-1`, `swarm`, `grace`, `grace-fo`, `goce`, or the path of a description.")
    orbit: Input | None = key(
        "Positions, with or without velocities; and any files of their covariances. Needed without `gnss`.", None
    )
    gnss: Gnss | None = key("In place of `orbit`: raw observations, from which the positions are computed.", None)
    approximate_orbit: Input | None = key(
        "A reduced-dynamic orbit. It places the satellite in the gaps of `orbit`, and is never an observation.", None
    )
    accelerometer: Input | None = key("Without it, the surface forces are modelled.", None)
    attitude: Input | None = key("Without it, the nominal attitude is used.", None)
    mass: Input | None = key("MAS1B files. Without them, the description's mass is used.", None)
    thrusters: Input | None = key("THR1B files. A firing of the orbit thrusters ends the arc.", None)
    antenna_offset: AntennaOffset = key(
        "Where the positions are an antenna's: x, y, z in m from the centre of mass, in the body frame.", None
    )

    @model_validator(mode="after")
    def _has_one_orbit(self) -> Self:
        if self.orbit and self.gnss:
            raise ValueError(
                "`gnss` stands in place of `orbit`. To compare the two, give that as `gnss.reference_orbit`"
            )
        if self.gnss and isinstance(self.antenna_offset, tuple):
            raise ValueError("with `gnss`, the antenna's place goes under `gnss.antenna`, and not `antenna_offset`")
        if self.satellite and not (self.orbit or self.gnss or getattr(self, "satellites", None)):
            raise ValueError("the key `orbit` is needed, or else `gnss`")
        return self


class Link(Section):
    """Ranging between two of a dataset's satellites."""

    between: tuple[str, str] = key("The names of the two satellites.")
    ranging: Input = key("Range rates between the two: KBR1B, LRI1B, or a table.")
    scale_and_time_shift: bool | None = key(
        "Whether to estimate these two. By default yes for LRI1B, and for a table that is not the pair's first link.",
        None,
    )


def _default_name(entry: object, number: int, taken: dict[str, object]) -> str:
    """Return the name of an entry in a list: a link's after its satellites, and a satellite's after its place."""
    between = entry.get("between") if isinstance(entry, dict) else None
    if not isinstance(between, list | tuple):
        return str(number)
    name = "-".join(map(str, between))
    return f"{name}-{number}" if name in taken else name


def _by_name(entries: object) -> object:
    """Return a mapping by name, from one or from a list whose entries may have a `name`."""
    if isinstance(entries, dict):
        return {str(name): entry for name, entry in entries.items()}
    if not isinstance(entries, list):
        return entries
    named: dict[str, object] = {}
    for number, entry in enumerate(entries, 1):
        name = _default_name(entry, number, named)
        if isinstance(entry, dict) and "name" in entry:
            entry = dict(entry)
            name = str(entry.pop("name"))
        if name in named:
            raise ValueError(f"two entries are named {name!r}. Give each a `name` of its own")
        named[name] = entry
    return named


_Listed = list[dict[str, Any]]
Satellites = Annotated[
    dict[str, Spacecraft], BeforeValidator(_by_name, json_schema_input_type=dict[str, Spacecraft] | _Listed)
]
Links = Annotated[dict[str, Link], BeforeValidator(_by_name, json_schema_input_type=dict[str, Link] | _Listed)]


class OrbitDataset(OwnForces, OwnPeriod, Spacecraft):
    """What all datasets of low satellites share."""

    method: str = key("The technique.")
    surface_forces: bool = key("Whether to model drag and radiation pressure.", True)
    exclude: list[Span] = key("Spans to leave out of this dataset.", [])
    max_degree: int | None = key("A degree of its own, below the config's.", None, ge=2, le=MAX_DEGREE)
    prior: Model | None = key("A prior of its own.", None)
    days_per_file: int = key("How many days share one file of normal equations, and one weight.", 1, ge=1, le=366)

    @property
    def crafts(self) -> dict[str, Spacecraft]:
        """The satellites by name, however the config gives them."""
        return {SATELLITE: self}

    @property
    def ranging_links(self) -> dict[str, Link]:
        """The links by name, however the config gives them."""
        return {}

    @property
    def lists_satellites(self) -> bool:
        """Whether the config has the long form, in which a day may lack some of the satellites and links."""
        return False


class EnergyOptions(Section):
    """The keys that the energy integral reads."""

    velocities: Literal["auto", "always", "never"] = key(
        "Whether to use the files' velocities; `auto` does unless the positions alone are clearly better.", "auto"
    )
    arc_length: float = key("Seconds; each arc has its own constant.", 86400.0, ge=900, le=86400)
    drift: bool = key("Whether each arc also has a linear drift.", True)
    noise: EnergyNoise = key("Overrides for the noise model.", {})
    unweighted: bool = key("Plain least squares: the energy of every epoch counts alike, with no noise model.", False)

    @model_validator(mode="after")
    def _has_a_noise_model_to_override(self) -> Self:
        if self.unweighted and self.noise != EnergyNoise.model_validate({}):
            raise ValueError("`unweighted` has no noise model: remove it, or `noise`")
        return self


class EnergyDataset(EnergyOptions, OrbitDataset):
    """A dataset for the energy integral."""

    method: Literal["energy"] = key("The technique.")


class Empirical(Section):
    """Empirical accelerations in three directions: a Gauss-Markov process."""

    sigma: float | None = key("Their size in m/s²; 0 for none. By default it is estimated.", None, ge=0)
    interval: float | None = key("Seconds between nodes, with straight lines between; by default none.", None, ge=30)
    correlation_time: float = key("Seconds over which they are alike.", 600.0, gt=0)


class DynamicNoise(Section):
    """White noise levels. One that is given replaces its observable's estimated spectrum."""

    position: PositiveFloat | tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = key(
        "m; or radial, along track, cross track.", None
    )
    velocity: PositiveFloat | tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = key("m/s, likewise.", None)
    range_rate: float | None = key("m/s.", None, gt=0)


class DynamicOptions(Section):
    """The keys that the dynamic approach reads."""

    step: float | None = key(
        "Of the integration, in seconds; by default 10, or 5 with links or above degree 60.", None, ge=1, le=30
    )
    arc_length: float = key("Seconds; each arc has its own parameters.", 86400.0, ge=1800, le=86400)
    empirical: Empirical = key("The empirical accelerations.", {})
    range_rate_interval: float | None = key(
        "Seconds between the nodes of the range rates' slow error; by default a revolution.", None, ge=600
    )
    bias_interval: float = key(
        "Seconds between the nodes of the spline for a ranging satellite's accelerometer bias.", 21600.0, ge=1800
    )
    transplant: bool = key("Whether a satellite without accelerometer readings takes those of a linked one.", True)
    velocities: Literal["auto", "always", "never"] = key(
        "Whether the files' velocities are observations too; `auto` takes them if they were measured on their own.",
        "auto",
    )
    direction_weights: Literal["estimated", "equal"] = key("Of the positions' three directions.", "estimated")
    noise: DynamicNoise = key("Overrides for the noise model.", {})


class DynamicDataset(DynamicOptions, OrbitDataset):
    """A dataset for the dynamic approach: one satellite, a ranging pair, or lists of `satellites` and `links`."""

    method: Literal["dynamic"] = key("The technique.")
    satellite: Text | None = key(  # type: ignore[assignment]
        "`taiji-1`, `swarm`, `grace`, `grace-fo`, `goce`, or the path of a description. Needed without `satellites`.",
        None,
    )
    partner: Spacecraft | None = key("The other satellite of a pair.", None)
    ranging: Input | None = key("Range rates between the two: KBR1B, LRI1B, or a table.", None)
    satellites: Satellites = key(
        "In place of one satellite's keys and `partner`: any number by name, or a list with an optional `name` each.",
        {},
    )
    links: Links = key("In place of `ranging`: the links between the `satellites`, by name or as such a list.", {})

    @property
    def crafts(self) -> dict[str, Spacecraft]:
        """The satellites by name, from either form of the config."""
        if self.satellites:
            return self.satellites
        return {SATELLITE: self, PARTNER: self.partner} if self.partner else {SATELLITE: self}

    @property
    def ranging_links(self) -> dict[str, Link]:
        """The links by name, from either form of the config."""
        return {LINK: Link(between=(SATELLITE, PARTNER), ranging=self.ranging)} if self.ranging else self.links

    @property
    def lists_satellites(self) -> bool:
        """Whether the config has the long form."""
        return bool(self.satellites)

    @model_validator(mode="after")
    def _has_one_whole_form(self) -> Self:
        if self.satellites or self.links:
            self._check_long_form()
            self._check_names()
            self._check_links()
            return self
        if self.satellite is None:
            raise ValueError("the key `satellite` is needed, unless `satellites` lists the satellites")
        if (self.partner is None) != (self.ranging is None):
            raise ValueError("`partner` and `ranging` go together; for orbits alone, make a dataset of each satellite")
        return self

    def _check_long_form(self) -> None:
        long_key = "satellites" if self.satellites else "links"
        for name in (*Spacecraft.model_fields, "partner", "ranging"):
            if getattr(self, name) is not None:
                raise ValueError(
                    f"`{long_key}` and `{name}` are keys of two forms of a dataset. "
                    "Put every satellite's keys under `satellites`, and the ranging under `links`"
                )
        if not self.satellites:
            raise ValueError("`links` needs `satellites`: list the satellites that they connect")

    def _check_names(self) -> None:
        names = [*self.satellites, *self.links]
        for name in names:
            if not re.fullmatch(r"\w[\w-]*", name) or len(name) > _LONGEST_NAME:
                raise ValueError(f"{name!r} names files: use up to {_LONGEST_NAME} letters, digits, `_` and `-`")
        for first, second in combinations(names, 2):
            if first.casefold() == second.casefold():
                raise ValueError(
                    f"{first!r} and {second!r} would name the same files. Give each satellite and link its own name"
                )

    def _check_links(self) -> None:
        for name, link in self.links.items():
            for end in link.between:
                if end not in self.satellites:
                    raise ValueError(f"links.{name} names {end!r}, but the satellites are {', '.join(self.satellites)}")
            if link.between[0] == link.between[1]:
                raise ValueError(f"links.{name} connects {link.between[0]} to itself. Name two satellites in `between`")
        for first, second in combinations(self.links, 2):
            if self.links[first].ranging == self.links[second].ranging:
                raise ValueError(
                    f"links.{first} and links.{second} have the same `ranging`, which would count twice. "
                    "Give each link its own files"
                )


class CascadeFilter(Section):
    """The gradients' filter, counted in samples."""

    moving_average: int | None = key("Its length; 0 for none. By default 60 s worth.", None, ge=0, le=1000)
    autoregressive: int | None = key("Its order; by default 800 s worth.", None, ge=0, le=2000)


class GradiometryOptions(Section):
    """The keys that gradiometry reads."""

    components: list[Literal["vxx", "vyy", "vzz", "vxy", "vxz", "vyz"]] | None = key(
        "By default the diagonal.", None, min_length=1
    )
    tidal_gradients: bool | None = key(
        "Whether to remove the forces' gradients; by default yes, but not from EGG_NOM_2.", None
    )
    filter: CascadeFilter = key("The cascade filter.", {})
    noise: float | None = key("The stated noise in 1/s²/√Hz at high frequencies; by default estimated.", None, gt=0)


class GradiometryDataset(GradiometryOptions, OrbitDataset):
    """A dataset of gravity gradients."""

    method: Literal["gradiometry"] = key("The technique.")
    gradients: Input = key("In the body frame: EGG_NOM_2, or a table.")
    attitude: Input = key("The rotation to the gradiometer's frame; EGG_NOM_2 holds it too.")
    surface_forces: bool = key("Gradients do not need them.", False)


class SlrOptions(Section):
    """The keys that the fit of laser ranges reads."""

    cross_track_opr: bool = key("Once-per-revolution terms across track: true is strategy (a), false (b).", False)
    parameter_set: Literal["full", "classical"] = key(
        "`classical` has only the parameters of Jäggi et al., and equal weights.", "full"
    )
    range_biases: list[int] | Literal["all"] = key("The stations that get a free weekly range bias.", [])
    elevation_cutoff_deg: float = key("Lower points are not used.", 5.0, ge=3, le=60)
    outlier_sigma: float = key("Standard deviations beyond which a point is rejected.", 3.5, ge=2)
    zero_degree_one: bool = key("Whether to set degree 1 of the prior and of validated models to zero.", True)
    exclude_stations: list[int] = key("Stations to leave out.", [])


class SlrDataset(OwnForces, OwnPeriod, SlrOptions):
    """Laser ranges to geodetic spheres, which are recognised from the files."""

    method: Literal["slr"] = key("The technique.")
    normal_points: Input = key("CRD 1 or 2; or the older CSTG.")
    orbit: Input = key("SP3 or CPF. Only a starting value: an epoch within a week of each arc is enough.")
    stations: Files = key("Coordinates and velocities in SINEX, such as SLRF2020.")
    eccentricities: Files | None = key("SINEX, as XYZ or UNE.", None)
    ocean_loading: Files | None = key("BLQ, with sites named by DOMES number or station code.", None)
    post_seismic: Files | None = key("SINEX. It must belong to the same frame as `stations`.", None)
    data_handling: Files | None = key("The ILRS data-handling file.", None)
    spheres: Globs | None = key("Descriptions of further spheres, or of built-in ones to replace: see Sphere.", None)
    centre_of_mass: LageosOffset | None = key("LAGEOS's offset in m; by default an assumed 0.245.", None)
    station_centre_of_mass: dict[int, LageosOffset] = key("The same, by station.", {})
    centre_of_mass_tables: dict[str, Text] = key("By sphere, an ILRS table: `{ajisai: com_aji.dat}`.", {})
    exclude: list[Span] = key("Spans to leave out of this dataset.", [])
    max_degree: int | None = key("A degree of its own; by default the config's, up to 20.", None, ge=2, le=30)
    prior: Model | None = key("A prior of its own.", None)


class SinexDataset(OwnPeriod):
    """Normal equations made elsewhere. Only the dataset's own `start` or `end` leaves files out, by their middle."""

    method: Literal["sinex"] = key("The technique.")
    normals: Input = key("SINEX files with a normal matrix, its vector and the a priori values.")
    gm: float | None = key("In m³/s², where the files' comment does not state it.", None, gt=3.9e14, lt=4.1e14)
    radius: float | None = key("In m, likewise.", None, gt=6.3e6, lt=6.4e6)
    tide_system: TideSystem | None = key("Likewise.", None)
    max_degree: int | None = key("Higher degrees are held fixed; by default the config's.", None, ge=2, le=MAX_DEGREE)


Dataset = Annotated[
    EnergyDataset | DynamicDataset | GradiometryDataset | SlrDataset | SinexDataset, Field(discriminator="method")
]
