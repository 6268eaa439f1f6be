"""`gravflow init --mission`: a config whose files `gravflow fetch` can get."""

from datetime import date
from pathlib import Path

import yaml

from gravflow.config import Config
from gravflow.errors import GravflowError
from gravflow.fetch.missions import MISSIONS, mission_config
from gravflow.formats.output import refuse_existing, write_text
from gravflow.formats.settings_file import validated

_HEAD = """\
# First: gravflow fetch {name}
# Then:  gravflow run {name} --cores 2
# Archives move their files now and then. If one has none of these, look up its layout and change `url`.
"""
_FOR_PAIRS = """\
# Ranging feels more of the field than the built-in EGM2008 has: set `prior` to a recent model of degree 160 or more.
# Put your centre's name in `model_name`, and in `level2: {centre: ...}`.
"""


def init_mission(mission: str | None, start: date | None, end: date | None, folder: Path | None, output: Path) -> int:
    """Write the config of a public mission for a period, and return the exit status."""
    if not (mission and start and end) or folder:
        raise GravflowError("--mission, --start and --end go together, and without a folder.")
    mission = mission.lower()
    if mission not in MISSIONS:
        raise GravflowError(f"the mission {mission!r} is not known. Choose from {', '.join(MISSIONS)}.")
    if end < start:
        raise GravflowError(f"--end ({end}) lies before --start ({start}).")
    keys = mission_config(mission, start, end)
    validated(Config, keys, "The mission's config")
    text = yaml.safe_dump(keys, sort_keys=False, width=200)
    refuse_existing(output)
    head = _HEAD.format(name=" ".join(output.name.split()))
    if mission in ("grace", "grace-fo"):
        head += _FOR_PAIRS
    write_text(output, head + text)
    print(f"Wrote {output}. Check it, then run: gravflow fetch {output}")
    return 0
