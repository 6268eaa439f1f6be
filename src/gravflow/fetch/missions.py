"""Whole configs for public missions, with the addresses of their archives."""

from collections.abc import Callable
from datetime import date
from functools import partial

from gravflow.config.base import OR, VERSION
from gravflow.fetch.names import last_part
from gravflow.formats.periods import Period
from gravflow.formats.settings_file import built_in_spheres

Keys = dict[str, object]
_TU_GRAZ = "https://ftp.tugraz.at/pub/ITSG/satelliteOrbitProducts/operational"
_GFZ = "https://isdc-data.gfz.de"
_EDC = "https://edc.dgfi.tum.de/pub/slr"
_ESA_SWARM = "https://swarm-diss.eo.esa.int/?do=download&file=swarm%2FLevel2daily%2FLatest_baselines%2FPOD"
_STATION_TABLES = {
    "stations": "https://edc.dgfi.tum.de/media/docs/SLRF2020_POS+VEL_2026.02.05.snx",
    "eccentricities": "https://ilrs.gsfc.nasa.gov/docs/2026/slrecc.260527.ILRS.xyz.snx",
    "post_seismic": "https://itrf.ign.fr/ftp/pub/itrf/itrf2020/ITRF2020-psd-slr.snx",
}
_YEAR = "{date:%Y}"
_DAY = "{date:%Y-%m-%d}"
# The ILRS combines the orbits of these spheres. The others' are NSGF's rapid ones.
_WEEKLY_ORBITS = ("lageos1", "lageos2", "etalon1", "etalon2")
_CRD_2_SINCE = date(2022, 8, 1)  # about when the ILRS changed to it; before, only some stations sent it
_LASER_AOD1B_DEGREE = 30  # to which the spheres' orbits take it
_DEGREES_A_DAY = 5  # that one satellite determines
_ORBIT_DEGREE = 20  # above it, a month of positions says little
_RANGING_DEGREE = 60  # of the usual monthly field
_AOD1B_DEGREE = 100  # above it, the air and the ocean hardly reach the satellites
# JPL's two series of archives with ACH1B overlap, and in those years some months have only one of them.
_LAST_YEAR_OF_ACX = 2024
_FIRST_YEAR_OF_ACX2 = 2023
# The tables that grow, by their keys: where to keep each, and its address.
TABLES = {
    "eop": ("data/tables/finals2000A.all", "https://datacenter.iers.org/data/9/finals2000A.all"),
    "space_weather": ("data/tables/SW-All.txt", "https://celestrak.org/SpaceData/SW-All.txt"),
}


def degree_for(days: float, has_ranging: bool) -> int:
    """Return the degree to start with, for this many days of data."""
    highest = _RANGING_DEGREE if has_ranging else _ORBIT_DEGREE
    return min(highest, max(2, round(_DEGREES_A_DAY * days)))


def _at(files: str, url: str | list[str]) -> Keys:
    return {"files": files, "url": url}


def _aod1b(max_degree: int) -> Keys:
    url = f"{_GFZ}/grace/Level-1B/GFZ/AOD/RL07/{_YEAR}/AOD1B_{_DAY}_X_07.asc.gz"
    return _at("data/aod1b/AOD1B_*.asc.gz", url) | {"max_degree": max_degree}


def _kinematic_orbit(archived_as: str, name: str) -> Keys:
    """Return TU Graz's kinematic orbits of a satellite with their covariances, which have a folder of their own."""
    urls = [
        f"{_TU_GRAZ}/{archived_as}/{folder}/{_YEAR}/{archived_as}_{product}_{_DAY}.txt.gz"
        for folder, product in (("kinematicOrbit", "kinematicOrbit"), ("covariance", "kinematicOrbitCovariance"))
    ]
    return _at(f"data/{name}/{archived_as}_kinematicOrbit*.txt.gz", urls)


def _from_tu_graz(satellite: str, archived_as: str, name: str, period: Period) -> Keys:
    return _single_satellite(satellite, _kinematic_orbit(archived_as, name), name, period)


def _swarm_from_esa(letter: str, name: str, period: Period) -> Keys:
    """Return the config of ESA's kinematic orbits. Their names are in UTC, where a GPS day starts the day before."""
    product = f"SW_OPER_SP3{letter}KIN_2_"
    file = f"{product}_{{day_before:%Y%m%d}}T*_{{date:%Y%m%d}}T*_{VERSION}.ZIP"
    orbit = _at(f"data/{name}/{product}_*.ZIP", f"{_ESA_SWARM}%2FKIN%2FSat_{letter}%2F{file}")
    return _single_satellite("swarm", orbit, name, period)


def _single_satellite(satellite: str, orbit: Keys, name: str, period: Period) -> Keys:
    dataset = {"method": "dynamic", "satellite": satellite, "orbit": orbit}
    return {
        "max_degree": degree_for(len(period.days), has_ranging=False),
        "datasets": {name: dataset},
        "solutions": {name: {"datasets": [name], "interval": "month"}},
    }


def _monthly_fields(name: str, period: Period, first: Keys, second: Keys, ranging: Keys | str) -> Keys:
    """Return a processing centre's recipe for a pair: de-aliased months with their Level-2 products."""
    solution = {
        "datasets": [name],
        "interval": "month",
        "tide_system": "zero_tide",
        "level2": True,
        "model_name": f"gravflow_{name}_{{year}}-{{month}}",
    }
    return {
        "max_degree": degree_for(len(period.days), has_ranging=True),
        "aod1b": _aod1b(_AOD1B_DEGREE),
        "datasets": {name: {"method": "dynamic", **first, "partner": second, "ranging": ranging}},
        "solutions": {name: solution},
    }


def _grace_fo(name: str, period: Period) -> Keys:
    """Return GRACE-FO's config. GRACE-D's accelerometer has failed, so it takes JPL's transplant product ACH1B."""
    url = f"{_GFZ}/grace-fo/Level-1B/JPL/INSTRUMENT/RL04/{_YEAR}/gracefo_1B_{_DAY}_RL04.ascii"
    archives = f"data/{name}/gracefo_1B_*.noLRI.tgz"

    def craft(letter: str, archived_as: str, accelerometer: Keys | str) -> Keys:
        return {
            "satellite": "grace-fo",
            "orbit": _kinematic_orbit(archived_as, name),
            "approximate_orbit": _at(f"{archives}/GNV1B_*_{letter}_*", f"{url}.noLRI.tgz"),
            "accelerometer": accelerometer,
            "attitude": f"{archives}/SCA1B_*_{letter}_*",
            "mass": f"{archives}/MAS1B_*_{letter}_*",
            "thrusters": f"{archives}/THR1B_*_{letter}_*",
        }

    transplant_urls = []
    if period.first.year <= _LAST_YEAR_OF_ACX:
        transplant_urls.append(f"{url}.ACX.tgz")
    if period.last.year >= _FIRST_YEAR_OF_ACX2:
        transplant_urls.append(f"{url}.ACX2.tgz")
    transplant = _at(f"data/{name}/gracefo_1B_*.ACX*.tgz/*ACH1B_*_D_*", transplant_urls)
    first = craft("C", "GRACEFO-1", f"{archives}/ACT1B_*_C_*")
    second = craft("D", "GRACEFO-2", transplant)
    return _monthly_fields(name, period, first, second, f"{archives}/KBR1B_*")


def _grace(name: str, period: Period) -> Keys:
    """Return GRACE's config. RL03 has the ranging and the attitude anew, in monthly archives. The rest is RL02's."""
    url = f"{_GFZ}/grace/Level-1B/JPL/INSTRUMENT"
    daily = f"data/{name}/grace_1B_*_02.tar.gz"
    monthly = f"data/{name}/grace_1B_*_03.tar.gz"

    def craft(letter: str, archived_as: str) -> Keys:
        return {
            "satellite": "grace",
            "orbit": _kinematic_orbit(archived_as, name),
            "approximate_orbit": _at(f"{daily}/*GNV1B_*_{letter}_*", f"{url}/RL02/{_YEAR}/grace_1B_{_DAY}_02.tar.gz"),
            "accelerometer": f"{daily}/*ACC1B_*_{letter}_*",
            "attitude": f"{monthly}/*SCA1B_*_{letter}_*",
            "mass": f"{daily}/*MAS1B_*_{letter}_*",
            "thrusters": f"{daily}/*THR1B_*_{letter}_*",
        }

    ranging = _at(f"{monthly}/*KBR1B_*", f"{url}/RL03/grace_1B_{{date:%Y-%m}}_03.tar.gz")
    return _monthly_fields(name, period, craft("A", "GRACE-1"), craft("B", "GRACE-2"), ranging)


def _orbit_url(sphere: str) -> str:
    """Return the address of a sphere's weekly orbits. Their version changes over the years, and within some."""
    kind = "TRF" if sphere in _WEEKLY_ORBITS else "rapid"
    centre = "ilrsa" if sphere in _WEEKLY_ORBITS else "nsgf"
    week = "{saturday:%y%m%d}"
    folder = f"{_EDC}/products/orbits/{kind}/{sphere}/{{saturday:%Y}}/{week}"
    return f"{folder}/{centre}.orb.{sphere}.{week}.v{VERSION}.sp3.gz"


def _normal_points_url(sphere: str, first_day: date) -> str:
    """Return the addresses of both versions of CRD, with that of the period's start first."""
    file = f"{sphere}/{_YEAR}/{sphere}_{{date:%Y%m%d}}"
    urls = [f"{_EDC}/data/npt_crd_v2/{file}.np2", f"{_EDC}/data/npt_crd/{file}.npt"]
    if first_day < _CRD_2_SINCE:
        urls.reverse()
    return OR.join(urls)


def laser_inputs(name: str, spheres: list[str], first_day: date = _CRD_2_SINCE) -> Keys:
    """Return the inputs of a laser dataset of these built-in spheres, with their addresses."""
    points = [_normal_points_url(sphere, first_day) for sphere in spheres]
    return {
        "normal_points": _at(f"data/{name}/normal-points/*.np[2t]", points),
        "orbit": _at(f"data/{name}/orbits/*.sp3.gz", list(map(_orbit_url, spheres))),
        **{key: _at(f"data/stations/{last_part(url)}", url) for key, url in _STATION_TABLES.items()},
    }


def _laser(name: str, period: Period) -> Keys:
    spheres = [sphere for sphere in built_in_spheres() if name == "spheres" or sphere.startswith(name)]
    dataset = {"method": "slr", **laser_inputs(name, spheres, period.first)}
    selection = {"coefficients": ["C20", "C21", "S21"]} if name == "lageos" else {}
    return {
        "max_degree": 5,
        "aod1b": _aod1b(_LASER_AOD1B_DEGREE),
        "datasets": {name: dataset},
        "solutions": {name: {"datasets": [name], "interval": "month", **selection}},
    }


MISSIONS: dict[str, Callable[[str, Period], Keys]] = {
    **{f"swarm-{letter}": partial(_from_tu_graz, "swarm", f"Swarm-{n}") for n, letter in enumerate("abc", 1)},
    **{f"swarm-{letter}-esa": partial(_swarm_from_esa, letter.upper()) for letter in "abc"},
    **{f"grace-{letter}": partial(_from_tu_graz, "grace", f"GRACE-{n}") for n, letter in enumerate("ab", 1)},
    **{f"grace-fo-{letter}": partial(_from_tu_graz, "grace-fo", f"GRACEFO-{n}") for n, letter in enumerate("cd", 1)},
    "grace": _grace,
    "grace-fo": _grace_fo,
    "lageos": _laser,
    "spheres": _laser,
}


def mission_config(name: str, start: date, end: date) -> Keys:
    """Return the config of one of `MISSIONS` for a period."""
    tables = {key: _at(*where) for key, where in TABLES.items()}
    return {"output": "results", "start": start, "end": end, **MISSIONS[name](name, Period(start, end)), **tables}
