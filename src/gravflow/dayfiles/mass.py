"""What the rules of mass change store."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from gravflow.arrays import Floats, Integers
from gravflow.formats.store import StoredRecord
from gravflow.records import Numbered, Record


@dataclass(frozen=True)
class RegionKernels:
    """A region's mass in Gt per unit of each Stokes coefficient."""

    area: float  # m²
    smoothed: Floats
    restored: Floats
    scale: float  # that `restored` has been given after the forward modelling
    of_gad: Floats | None = None  # for a region at sea
    outline: Floats | None = None  # longitudes and latitudes, with NaN between the rings


@dataclass(frozen=True)
class StoredFilter:
    """A filter's matrix in compressed sparse rows."""

    values: Floats
    columns: Integers
    row_starts: Integers


class KernelsFile(StoredRecord):
    """The regions' kernels, and the filters that they belong to."""

    content: ClassVar[str] = "kernels"
    names: list[str]
    kernels: Numbered[RegionKernels] = []
    our_filter: StoredFilter | None = None
    producer_filter: StoredFilter | None = None
    warnings: list[str] = []


class MassRow(NamedTuple):
    """A line of `mass_change.csv`."""

    start: str
    end: str
    region: str
    smoothed_gt: float
    mass_gt: float
    sigma_gt: float | None


class Term(Record):
    """A term of a region's mass, in Gt and years; a phase is in days."""

    value: float
    sigma: float


class RegionRecord(Record):
    """A region in `mass_change.json`."""

    area_km2: float
    scale_factor: float
    trend_gt_per_year: float | None = None
    annual_amplitude_gt: float | None = None
    smoothed_trend_gt_per_year: float | None = None
    smoothed_annual_amplitude_gt: float | None = None
    errors_from: str
    terms: dict[str, Term] = {}
    gia_trends_gt_per_year: dict[str, float] = {}  # by GIA model, if there are several
    gia_spread_gt_per_year: float | None = None  # their standard deviation
    is_global_ocean: bool = False
    gad_restored: bool = False

    @property
    def cm_per_gt(self) -> float:
        """The height of a gigatonne of water that covers the region evenly."""
        return 1e5 / self.area_km2  # a gigatonne is a cubic kilometre


class MassRecord(Record):
    """`mass_change.json`."""

    simulated: bool
    start: str
    end: str
    models: int
    max_degree: int
    smoothing_km: float
    destriping: bool
    decorrelation: str | None = None
    already_filtered: str | None = None
    baseline: tuple[str, str] | None = None  # the first and the last day of the models in it
    left_out: list[str] = []  # the first day of each model
    ocean_buffer_km: float | None = None
    corrections: dict[str, str]  # by key, the file
    regions: dict[str, RegionRecord]
    open_ocean_rms_m: float
    warnings: list[str]
    inputs: dict[str, str]
    versions: dict[str, str]

    @property
    def filters(self) -> str:
        """All filters in words."""
        applied = []
        if self.already_filtered:
            applied.append(f"the producer's {self.already_filtered}")
        if self.destriping:
            applied.append("destriping")
        if self.decorrelation:
            applied.append(self.decorrelation)
        if self.smoothing_km:
            applied.append(f"Gaussian filter of {self.smoothing_km:g} km")
        return "; ".join(applied) or "no filter"


class MassFile(StoredRecord):
    """What the report shows. Water heights are in m."""

    content: ClassVar[str] = "mass_change"
    record: MassRecord
    rows: list[MassRow]
    middles: list[str]
    open_ocean_rms: Floats
    trend: Floats | None = None
    trend_sigma: Floats | None = None
    annual_amplitude: Floats | None = None
    annual_phase: Floats | None = None  # in days from 1 January
    outlines: Numbered[Floats] = []
