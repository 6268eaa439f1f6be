"""The settings of a simulation's rules. Each has only what changes its result, so a new noise flies no orbit again."""

from gravflow.config.mission import Mission, MissionSatellite, RandomWeather, Truth
from gravflow.config.satellite import SatelliteDescription
from gravflow.config.simulation import ErrorSource, RawGnss
from gravflow.config.sphere import Sphere
from gravflow.earth.orientation import EarthOrientation
from gravflow.forces.settings import Aod1bFiles, Perturbations
from gravflow.formats.models import ModelSource
from gravflow.records import Record
from gravflow.simulate.orbits import Orbit
from gravflow.simulate.schedule import Sensor
from gravflow.solution.references import DatedModel
from gravflow.stages.settings import Changes, Settings, located_series
from gravflow.stages.user_files import Locator


class Seeded(Settings):
    """What all of them have."""

    days: list[str]
    seed: int


class TruthSettings(Seeded):
    """The true field."""

    keys: Truth
    static: ModelSource
    monthly: list[DatedModel]
    aod1b: Aod1bFiles | None
    water_degree: int  # up to which the seeded load goes

    def _located(self, inputs: Locator) -> Changes:
        return {
            "static": inputs.model("static", self.static),
            "monthly": located_series(inputs, "monthly", self.monthly),
            "aod1b": inputs.aod1b(self.aod1b),
        }


class DealiasingSettings(Seeded):
    """The de-aliasing files that the processing is given."""

    error: RandomWeather | None
    max_degree: int


class WorldSettings(Seeded):
    """The true forces and Earth orientation."""

    forces: Perturbations
    orientation: EarthOrientation
    space_weather: str | None

    def _located(self, inputs: Locator) -> Changes:
        return {
            "forces": inputs.forces(self.forces),
            "orientation": inputs.orientation(self.orientation),
            "space_weather": inputs.file("space_weather", self.space_weather),
        }


class FlightSettings(WorldSettings):
    """One satellite's flight."""

    name: str
    keys: MissionSatellite
    body: SatelliteDescription | Sphere
    orbit: Orbit
    step: float
    has_weather: bool


class InstrumentSettings(WorldSettings):
    """The sensors of one satellite, or one link."""

    sensors: list[Sensor]
    sources: list[ErrorSource]
    body: SatelliteDescription | Sphere | None  # of a satellite
    raw_gnss: RawGnss | None = None
    constellation: str | None = None

    def _located(self, inputs: Locator) -> Changes:
        return super()._located(inputs) | {"constellation": inputs.file("constellation", self.constellation)}


class SimulateSettings(Seeded):
    """What is written beside the daily files."""

    mission: Mission
    intervals: dict[str, list[str]]  # by the file of its truth, the days of each week or month


class QuickLookSettings(Seeded):
    """One dataset's part of the quick look."""

    sensors: list[Sensor]
    satellites: list[str]
    sources: list[ErrorSource]
    max_degree: int
    orientation: EarthOrientation

    def _located(self, inputs: Locator) -> Changes:
        return {"orientation": inputs.orientation(self.orientation)}


class DesignSettings(Record):
    """A solution as a design."""

    datasets: list[str]
    satellites: list[str]
    by_source: dict[str, str]  # the solution with that error source alone


class DesignsSettings(Settings):
    """The comparison of designs. Its lists are in the order of the rule's inputs."""

    days: list[str]
    designs: dict[str, DesignSettings]
    solutions: list[str]
    quick_looks: list[str]
    satellites: list[str]
    prior: ModelSource
    max_degree: int
    smoothing_km: float
    boxes: dict[str, tuple[float, float, float, float]]
    regions: dict[str, str]

    def _located(self, inputs: Locator) -> Changes:
        return {"prior": inputs.model("prior", self.prior), "regions": inputs.by_key("regions", self.regions)}
