"""Planning a simulation's jobs: the truth, a flight for each satellite, the sensors' files, and the designs."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from gravflow.config.background import Aod1b
from gravflow.config.mission import MissionSatellite
from gravflow.config.satellite import SatelliteDescription
from gravflow.config.sphere import Sphere
from gravflow.errors import ConfigError
from gravflow.formats.gnss_files import read_orbits
from gravflow.formats.mission_file import sphere_named
from gravflow.formats.models import is_built_in
from gravflow.formats.settings_file import satellite_description
from gravflow.satellite import Satellite
from gravflow.simulate import checks, schedule
from gravflow.simulate.orbits import lifetime_days, orbit_of
from gravflow.solution.references import DatedModel
from gravflow.stages.settings import Settings
from gravflow.stages.simulation_settings import (
    DealiasingSettings,
    DesignSettings,
    DesignsSettings,
    FlightSettings,
    InstrumentSettings,
    QuickLookSettings,
    SimulateSettings,
    TruthSettings,
)
from gravflow.workflow import series
from gravflow.workflow.background import Background
from gravflow.workflow.index import Contents, native_path
from gravflow.workflow.simulated_files import SimulatedFiles, Variant

_BUILT_IN_DEGREE = 120
_STEP = 10.0  # s of the integration
_FINE_STEP = 5.0  # s, for ranging, gradients, and fields above the degree below
_FINE_ABOVE = 100
_LONGEST_GAP = 62  # days between the middles of the truth's monthly models, or from the period to the nearest


@dataclass(frozen=True)
class WritingJob:
    """A job that writes some of the files that the processing reads."""

    label: str  # of its log
    settings: Settings
    satellites: list[str]  # whose flights it reads
    files: list[str]
    receipt: str


def _constellation(path: Path) -> Contents:
    read_orbits(path)  # refuses a bad one now
    return Contents()


def _region(path: Path) -> Contents:
    from gravflow.formats import regions  # slow to import

    regions.read(path)
    return Contents()


def _body(keys: MissionSatellite) -> SatelliteDescription | Sphere:
    if keys.sphere:
        return sphere_named(keys.sphere)
    body = satellite_description(str(keys.body))
    return body if keys.drag_free is None else body.model_copy(update={"drag_free": keys.drag_free})


class SimulationPlan:
    """The settings of each job. Whatever is wrong with the mission is refused here."""

    def __init__(self, files: SimulatedFiles, background: Background) -> None:
        self.files = files
        self.keys = files.keys
        self.mission = files.mission
        self.config = files.whole_config
        self.index = background.index
        self.work = files.folder / ".simulation"
        self._processing = background
        true = self.mission.truth
        aod1b = Aod1b(files=true.aod1b, max_degree=files.dealiasing_degree) if true.aod1b else None
        changes = {"aod1b": aod1b, "ocean_tide": true.ocean_tide or self.config.ocean_tide}
        self._background = background.of_config(background.config.model_copy(update=changes))
        self._seeded: dict[str, Any] = {"days": files.days, "seed": self.keys.seed}
        self.bodies = {name: _body(keys) for name, keys in self.mission.satellites.items()}
        self.orbits = {name: orbit_of(self.mission, name) for name in self.mission.satellites}
        self._check()
        self.truth = self._truth()
        self.flights = {name: self._flight(name) for name in self.mission.satellites}
        self.readings = [
            job
            for variant in files.variants
            for name in (*self.mission.satellites, *self.mission.links)
            if (job := self._readings(name, variant)).files
        ]
        self.dealiasing = [self._dealiasing(variant) for variant in files.variants if files.dealiasing_degree]
        self.rest = SimulateSettings(mission=self.mission, intervals=files.intervals, **self._seeded)
        self.quick_looks = self._quick_looks() if self.keys.quick_look else {}
        self.designs = self._designs() if files.derives_datasets and not self._has_spheres else None

    @property
    def _has_spheres(self) -> bool:
        return any(isinstance(body, Sphere) for body in self.bodies.values())

    def _satellites_of(self, datasets: list[str]) -> list[str]:
        return list(dict.fromkeys(name for member in datasets for name in self.files.datasets[member].satellites))

    def _check(self) -> None:
        max_degree = self.config.max_degree
        background = self._background
        checks.refuse_unknown_shifts(self.mission)
        background.check(self.files.days, surface_forces=not self._has_spheres)
        for name, body in self.bodies.items():
            if isinstance(body, SatelliteDescription):
                satellite = Satellite.from_description(body)
                lifetime = lifetime_days(
                    self.orbits[name], satellite, self.files.days, background.orientation, background.space_weather
                )
                checks.refuse_decay(name, self.orbits[name], lifetime, len(self.files.days))
            if self.keys.raw_gnss and not getattr(body, "gnss_antenna", None):
                raise ConfigError(f"simulate.raw_gnss: the body of {name} has no `gnss_antenna`.\nDescribe one.")
        for sensor in self.files.sensors:
            checks.refuse_narrow_spectra(sensor, self.orbits[sensor.satellites[0]], max_degree)
        if not self.files.derives_datasets:
            checks.refuse_short_cycles(self.mission, list(self.bodies), max_degree, "simulate.mission")
            return
        for name, solution in self.files.designs.items():
            if not solution.coefficients:
                checks.refuse_short_cycles(
                    self.mission, self._satellites_of(solution.datasets), max_degree, f"solutions.{name}"
                )

    def _monthly(self, globs: list[str], max_degree: int) -> list[DatedModel]:
        """Return the models within the period, and the nearest on each side."""
        models = series.dated(series.find_series(self.index, globs, "truth.monthly"), max_degree)
        before = [model for model in models if model.period.middle.date() <= self.config.start]
        after = [model for model in models if model.period.middle.date() >= self.config.end]
        inside = [model for model in models if model not in before and model not in after]
        near = list(dict.fromkeys([*before[-1:], *inside, *after[:1]]))
        if not inside and all(
            abs((model.period.middle.date() - self.config.start).days) > _LONGEST_GAP for model in near
        ):
            raise ConfigError(
                f"truth.monthly: the models cover {models[0].period.first} to {models[-1].period.last}, and none lies "
                f"near {self.config.start}.\nChange `start` and `end`, or the glob."
            )
        return near

    def _truth(self) -> TruthSettings:
        keys = self.mission.truth.model_copy(deep=True, update={"monthly": None, "aod1b": None, "ocean_tide": None})
        if keys.offsets and not keys.offsets.max_degree:
            keys.offsets.max_degree = self.config.max_degree
        usual = _BUILT_IN_DEGREE if is_built_in(keys.static.model) else None
        degree = keys.static.max_degree or self.config.prior.max_degree or usual
        static = self._background.model(keys.static.model_copy(update={"max_degree": degree}), quiet=True)
        monthly = (
            self._monthly(self.mission.truth.monthly, self.config.max_degree) if self.mission.truth.monthly else []
        )
        aod1b = self._background.forces_on(self.files.days).aod1b
        files = [static.model, *(model.source.model for model in monthly), *(aod1b.files if aod1b else [])]
        return TruthSettings(
            keys=keys,
            static=static,
            monthly=monthly,
            aod1b=aod1b,
            water_degree=self.config.max_degree if keys.water_cm else 0,
            checksums=self.index.checksums(*files),
            **self._seeded,
        )

    @cached_property
    def _world(self) -> dict[str, Any]:
        background = self._background
        days = self.files.days
        return self._seeded | {
            "forces": replace(background.forces, aod1b=None),
            "orientation": background.orientation,
            "space_weather": background.space_weather,
            "packaged": background.packaged(days[0], days[-1], surface_forces=True),
            "checksums": self.index.checksums(*background.tables(background.forces, None), background.space_weather),
        }

    def _flight(self, name: str) -> FlightSettings:
        is_precise = any(
            name in sensor.satellites and sensor.kind in ("link", "gradiometer") for sensor in self.files.sensors
        )
        is_fine = is_precise or (self.truth.static.max_degree or _BUILT_IN_DEGREE) > _FINE_ABOVE
        return FlightSettings(
            name=name,
            keys=self.mission.satellites[name],
            body=self.bodies[name],
            orbit=self.orbits[name],
            step=_FINE_STEP if is_fine else _STEP,
            has_weather="air" in self.keys.sources,
            **self._world,
        )

    def _readings(self, name: str, variant: Variant) -> WritingJob:
        sensors = self.files.sensors_of_job(name)
        settings = InstrumentSettings(
            sensors=sensors,
            sources=variant.sources,
            body=self.bodies.get(name),
            raw_gnss=self.keys.raw_gnss,
            **self._world,
        )
        if self.keys.raw_gnss and self.keys.raw_gnss.constellation:
            key = "simulate.raw_gnss.constellation"
            settings.constellation = list(
                self.index.find_sound([self.keys.raw_gnss.constellation], key, _constellation)
            )[-1]
            settings.checksums |= self.index.checksums(settings.constellation)
        satellites = [name] if name in self.bodies else sensors[0].satellites
        label = name + variant.ending
        files = list(self.files.readings(name, variant))
        return WritingJob(label, settings, satellites, files, str(self.work / f"{label}.instruments.json"))

    def _dealiasing(self, variant: Variant) -> WritingJob:
        error = self.mission.aliasing if "aliasing" in variant.sources else None
        settings = DealiasingSettings(error=error, max_degree=self.files.dealiasing_degree, **self._seeded)
        label = schedule.DEALIASING + variant.ending
        return WritingJob(label, settings, [], list(self.files.dealiasing(variant)), str(self.work / f"{label}.json"))

    def _quick_looks(self) -> dict[str, QuickLookSettings]:
        if self._has_spheres:
            raise ConfigError("simulate.quick_look: it does not know laser ranges.\nRun the whole loop.")
        looks = {}
        for name in dict.fromkeys(member for solution in self.files.designs.values() for member in solution.datasets):
            dataset = self.files.datasets[name]
            looks[name] = QuickLookSettings(
                sensors=dataset.sensors,
                satellites=dataset.satellites,
                sources=self.keys.sources,
                max_degree=self.config.max_degree,
                orientation=self._background.orientation,
                checksums=self.index.checksums(self._background.orientation.path),
                **self._seeded,
            )
        return looks

    def _designs(self) -> DesignsSettings:
        designs = {
            name: DesignSettings(
                datasets=solution.datasets,
                satellites=list(dict.fromkeys(map(self.mission.leader_of, self._satellites_of(solution.datasets)))),
                by_source={variant.sources[0]: name + variant.ending for variant in self.files.variants[1:]},
            )
            for name, solution in self.files.designs.items()
        }
        regions = {name: native_path(region) for name, region in self.keys.regions.items() if isinstance(region, str)}
        for file in regions.values():
            self.index.contents(file, _region)
        prior = self._processing.model(self.config.prior)
        return DesignsSettings(
            days=self.files.days,
            designs=designs,
            solutions=list(self.files.config.solutions),
            quick_looks=list(self.quick_looks),
            satellites=list(dict.fromkeys(name for design in designs.values() for name in design.satellites)),
            prior=prior,
            max_degree=self.config.max_degree,
            smoothing_km=self.keys.smoothing_km,
            boxes={name: region for name, region in self.keys.regions.items() if isinstance(region, tuple)},
            regions=regions,
            checksums=self.index.checksums(prior.model, *regions.values()),
        )
