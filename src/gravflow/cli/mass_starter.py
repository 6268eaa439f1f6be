"""`gravflow init --mass-change`: a config for a centre's monthly series, whose files `gravflow fetch` can get."""

import json
from datetime import date
from pathlib import Path

import yaml

from gravflow.config import Config
from gravflow.errors import GravflowError
from gravflow.fetch.monthly import ICE_6G, SERIES, TN_14
from gravflow.fetch.names import last_part
from gravflow.formats.output import refuse_existing, write_text
from gravflow.formats.settings_file import validated

_TEMPLATE = """\
# Mass change from {title}.
# First: gravflow fetch {name}
# Then:  gravflow run {name} --cores 2
# Archives move their files now and then. If one has none of these, look up its layout and change `url`.
output: results
{period}mass_change:
  models:
    files: data/{centre}/{glob}
    url:
{models}
  degree_one:  # {degree_one_remark}
{degree_one}
  replace_c20:  # C20 and C30 from laser ranging
{replace_c20}
  gia:  # Peltier's ICE-6G rates
{gia}
  smoothing_km: 300
  # regions: {{greenland: greenland.geojson}}
{gad}"""


def _table(url: str) -> str:
    return f"    files: data/tables/{last_part(url)}\n    url: {url}"


def _config_text(centre: str, start: date | None, end: date | None, output: Path) -> str:
    series = SERIES[centre]
    degree_one_remark = "TN-13, made for these models"
    if series.degree_one_centre.lower() != centre:
        degree_one_remark = f"this series has no TN-13 of its own, so {series.degree_one_centre}'s stands in"
    gad = ""
    if series.gad:
        keys = json.dumps({"files": f"data/{centre}/GAD-2_*", "url": series.gad})
        gad = f"  # For ocean mass:\n  # gad: {keys}\n"
    return _TEMPLATE.format(
        title=series.title,
        name=" ".join(output.name.split()),
        period="".join(f"{key}: {day}\n" for key, day in (("start", start), ("end", end)) if day),
        centre=centre,
        glob=series.glob,
        models="\n".join(f"      - {url}" for url in series.models),
        degree_one_remark=degree_one_remark,
        degree_one=_table(series.tn_13),
        replace_c20=_table(TN_14),
        gia=_table(ICE_6G),
        gad=gad,
    )


def init_mass_change(centre: str, start: date | None, end: date | None, output: Path) -> int:
    """Write the config of a centre's series, and return the exit status."""
    centre = centre.lower().replace("costg", "cost-g")
    if centre not in SERIES:
        raise GravflowError(f"the centre {centre!r} is not known. Choose from {', '.join(SERIES)}.")
    text = _config_text(centre, start, end, output)
    validated(Config, yaml.safe_load(text), "The series' config")
    refuse_existing(output)
    write_text(output, text)
    print(f"Wrote {output}. Check it, then run: gravflow fetch {output}")
    return 0
