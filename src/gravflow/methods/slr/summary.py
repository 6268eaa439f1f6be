"""What the record of a solution says of a week of laser ranges."""

from gravflow.records import Record


class SphereWeek(Record):
    """The week's steady accelerations in m/s², and the RMS distances of `starting.distances`."""

    along_track: float
    along_cosine: float
    along_sine: float
    cross_cosine: float | None = None
    cross_sine: float | None = None
    used: int
    from_starting_orbit: float | None
    from_starting_orbit_turned: float | None
    rejected: int | None = None
    residual_rms: float | None = None
    reflection: float | None = None  # the estimated coefficients
    drag_coefficient: float | None = None
    degree: int | None = None  # of the field that it was flown in
    step: float | None = None


class StationWeek(Record):
    """A station's points by `selection.FATES`; and its estimates in m, if any point was used."""

    used: int
    outlier: int
    low_elevation: int
    no_coordinates: int
    no_weather: int
    excluded: int
    data_handling: int
    no_orbit: int
    residual_rms: float | None
    core: bool
    x: float | None = None
    y: float | None = None
    z: float | None = None
    bias: float | None = None


class Geocentre(Record):
    """The centre of mass in the catalogue's frame, in m."""

    x: float
    y: float
    z: float
    x_sigma: float
    y_sigma: float
    z_sigma: float


class WeekSummary(Record):
    """A week's counts, residuals and estimates."""

    used: int = 0
    rejected: int = 0
    covers: list[str] = []  # the days with used points
    residual_rms: float | None = None
    satellites: dict[str, SphereWeek] = {}
    earth_orientation: dict[str, dict[str, float]] = {}  # by day, the corrections
    stations: dict[str, StationWeek] = {}
    residuals_by_station: dict[str, dict[str, float]] = {}  # the RMS, by sphere and station
    geocentre: Geocentre | None = None
    variance_components: dict[str, float] = {}  # their square roots
