"""The datasets that `gravflow init` writes for a receiver's raw observations."""

import json

from gravflow.cli.orbit_drafts import Craft, companion_lines, satellite_line, single_name
from gravflow.cli.survey import Draft, FileGroup, Survey
from gravflow.formats.settings_file import satellite_description

_CODE = "http://ftp.aiub.unibe.ch/CODE/{date:%Y}/"
_LONG_NAMES = "2022-11-27"  # since when the IGS's centres give them to their products
# By key, the name of CODE's final product before that day, and since.
_PRODUCTS = {
    "orbits": ("COD{week}{date:%w}.EPH.Z", "COD0OPSFIN_{date:%Y%j}0000_01D_05M_ORB.SP3.gz"),
    "clocks": ("COD{week}{date:%w}.CLK.Z", "COD0OPSFIN_{date:%Y%j}0000_01D_30S_CLK.CLK.gz"),
}
_ANTENNAS = "https://files.igs.org/pub/station/general/"
# The antenna models of the IGS, by their first day.
_ANTENNA_MODELS = {"": "igs05", "2011-04-17": "igs08", "2017-01-29": "igs14", _LONG_NAMES: "igs20"}


def _fetched(survey: Survey, key: str, first_day: str) -> str:
    """Return the value of a key whose files `gravflow fetch` is to get."""
    if key == "antennas":
        name = _ANTENNA_MODELS[max(day for day in _ANTENNA_MODELS if day <= first_day)] + ".atx"
        pattern = name
        url = _ANTENNAS + name
    else:
        short_name, long_name = _PRODUCTS[key]
        name = long_name if first_day >= _LONG_NAMES else short_name
        pattern = f"COD*{name.rpartition('}')[2]}"
        url = _CODE + name
    return json.dumps({"files": str(survey.root / "products" / pattern), "url": url}, ensure_ascii=False)


def _gnss_lines(survey: Survey, observations: FileGroup, satellite: str | None) -> list[str]:
    lines = [f"observations: {survey.take([observations])}"]
    has_orbits = bool(survey.of_kind("gnss_orbits"))
    for key in ("orbits", "clocks", "antennas", "biases"):
        if groups := survey.of_kind(f"gnss_{key}"):
            lines.append(f"{key}: {survey.take(groups)}")
        elif key == "antennas" or (key in _PRODUCTS and not has_orbits):  # clocks must be of the orbits' producer
            lines.append(f"{key}: {_fetched(survey, key, min(observations.days))}")
            survey.advice.append(f"The folder lacks the transmitters' {key}. `gravflow fetch` on the config gets them.")
    if not (satellite and satellite_description(satellite).gnss_antenna):
        lines.append("# antenna: {offset: [0, 0, -0.4], boresight: -z}  # m from the centre of mass, in the body frame")
        survey.advice.append("Please check `satellite`, and give the place of its GNSS antenna under `antenna`.")
    return lines


def gnss_drafts(survey: Survey) -> list[Draft]:
    """Return a dataset for each receiver. Level-1B has orbits of its own, so its GPS1B counts only beside products."""
    drafts = []
    for observations in survey.of_kind("gnss_observations"):
        if observations.product and not survey.of_kind("gnss_orbits"):
            survey.pass_over(observations)
            continue
        craft = Craft(observations.satellite, [observations], [])
        lines = ["method: dynamic", satellite_line(craft), "gnss:"]
        lines += [f"  {line}" for line in _gnss_lines(survey, observations, craft.satellite)]
        drafts.append(Draft(single_name(observations), lines + companion_lines(survey, craft), observations.days))
    return drafts
