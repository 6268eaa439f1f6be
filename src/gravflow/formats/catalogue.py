"""Which kind of file a path holds, of all that a config can name."""

import re
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path

from gravflow.earth import orientation_files
from gravflow.formats import (
    antex,
    aod1b,
    bias_sinex,
    blq,
    c20_series,
    centre_of_mass,
    ddk,
    degree_one,
    desai,
    geojson,
    gia,
    gnss_files,
    models,
    netcdf,
    normal_points,
    regions,
    rinex_clock,
    sinex,
    sp3,
    space_weather,
    store,
    tides,
)
from gravflow.formats.source import read_head


class Kind(Enum):
    """What a file may hold."""

    DAY_FILE = auto()
    CERES = auto()
    DDK_FILTER = auto()
    GNSS_OBSERVATIONS = auto()
    GNSS_ORBITS = auto()
    GNSS_CLOCKS = auto()
    ANTENNAS = auto()
    CODE_BIASES = auto()
    DEGREE_ONE = auto()
    TIDES = auto()
    OCEAN_POLE_TIDE = auto()
    GIA_RATES = auto()
    REGION = auto()
    MODEL = auto()
    NORMAL_POINTS = auto()
    SINEX = auto()
    AOD1B = auto()
    OCEAN_LOADING = auto()
    C20_SERIES = auto()
    SPACE_WEATHER = auto()
    EARTH_ORIENTATION = auto()
    CENTRE_OF_MASS = auto()
    SPHERE = auto()
    SATELLITE = auto()
    CONFIG = auto()
    INSTRUMENT = auto()  # or none at all: its reader will tell


def identify(path: Path, encoding: str | None = None) -> Kind:
    """Return the kind of a file, by its content. What no test recognises is taken as an instrument's."""
    if regions.is_gis_file(path):
        return Kind.REGION
    if store.content_of(path):
        return Kind.DAY_FILE
    if netcdf.recognises(path):
        return Kind.CERES
    if ddk.recognises(path):
        return Kind.DDK_FILTER
    head = read_head(path, encoding)
    tests: dict[Kind, Callable[[str], object]] = {
        Kind.GNSS_OBSERVATIONS: gnss_files.holds_observations,
        Kind.GNSS_ORBITS: sp3.holds_transmitters,
        Kind.GNSS_CLOCKS: rinex_clock.recognises,
        Kind.ANTENNAS: antex.recognises,
        Kind.CODE_BIASES: bias_sinex.recognises,
        Kind.DEGREE_ONE: degree_one.recognises,
        Kind.TIDES: lambda head: tides.recognises(path, head),
        Kind.OCEAN_POLE_TIDE: desai.recognises,
        Kind.AOD1B: aod1b.recognises,  # before GIA, whose rows look the same
        Kind.GIA_RATES: gia.recognises,
        Kind.REGION: geojson.recognises,
        Kind.MODEL: models.model_format,
        Kind.NORMAL_POINTS: normal_points.format_of,
        Kind.SINEX: sinex.recognises,
        Kind.OCEAN_LOADING: blq.recognises,
        Kind.C20_SERIES: c20_series.recognises,
        Kind.SPACE_WEATHER: space_weather.recognises,
        Kind.EARTH_ORIENTATION: orientation_files.recognises,
        Kind.CENTRE_OF_MASS: centre_of_mass.recognises,
        Kind.SPHERE: re.compile(r'(?m)(^|[{"]|, )ilrs_id"?\s*:').search,
        Kind.SATELLITE: re.compile(r'(?m)(^|")panels"?\s*:').search,
        Kind.CONFIG: re.compile(r'(?m)(^|")(datasets|mass_change)"?\s*:').search,
    }
    return next((kind for kind, recognises in tests.items() if recognises(head)), Kind.INSTRUMENT)
