"""What an instrument file's reader is told, and what it gives."""

from dataclasses import dataclass, field

from gravflow.series import Series

# These stand in the names of formats.
LASER_RANGING = "LRI1B"
MICROWAVE_RANGING = "KBR1B"
GRADIENT_FORMAT = "GOCE EGG_NOM_2"  # the one format whose gradients come with the tides taken out
COVARIANCE_KIND = "covariance"  # of an orbit that another file holds


@dataclass(frozen=True)
class ReadOptions:
    """An input's settings; `config.Input` describes them."""

    columns: dict[str, str] = field(default_factory=dict)
    units: str | None = None
    velocity_units: str | None = None
    frame: str | None = None
    time_scale: str | None = None
    time_format: str | None = None
    encoding: str | None = None
    satellite_id: str | None = None
    product: str | None = None


@dataclass
class Recording:
    """One file's series, in SI units and GPS time, and how the file had it."""

    kind: str
    series: Series
    format: str
    time_scale: str
    # One of `earth.frames.FRAMES` for an orbit, and for an attitude that does not start from the GCRF; body; or none.
    frame: str
    notes: list[str] = field(default_factory=list)  # oddities that did not stop the reading
    satellite: str = ""
    gas_only: bool = False  # a mass without the satellite's dry mass
