"""`gravflow init`: a commented config to start from."""

import json
import sys
from pathlib import Path

from gravflow.cli.gnss_draft import gnss_drafts
from gravflow.cli.laser_draft import laser_draft
from gravflow.cli.orbit_drafts import pair_drafts, single_drafts
from gravflow.cli.survey import Draft, FileGroup, Survey
from gravflow.constants import DAY
from gravflow.errors import FileError
from gravflow.fetch.missions import degree_for
from gravflow.formats.output import refuse_existing, write_text

_FRAGMENT = 600.0  # s; a day with no more than this is the spill of its neighbour's file
_DEFAULT_DEGREE = 20
_TEMPLATE = """\
# Run with: gravflow run {name} --cores 2
# Relative paths start at the working directory. docs/config.md lists every key.
output: results
start: {start}  # both days are included
end: {end}
max_degree: {degree}  # degrees 2 to this are estimated; allow a day of data for every 5 degrees
prior: {{model: EGM2008, max_degree: 120}}  # built in; or the path of a model file
references: {references}  # models to compare with
{aod1b}
datasets:
{datasets}
# By default each dataset gets an unconstrained solution. To combine or constrain:
# solutions:
#   combined: {{datasets: [{names}], regularization: kaula}}
"""


def _days(drafts: list[Draft]) -> list[str]:
    """Return the days that the datasets have, without fragments unless there is nothing else."""
    whole = {day for draft in drafts for day, seconds in draft.days.items() if seconds > _FRAGMENT}
    return sorted(whole or {day for draft in drafts for day in draft.days})


def _degree(drafts: list[Draft]) -> int:
    """Return the degree that the data allow. Laser ranges alone get the default, and so solve for C20."""
    low_orbits = [draft for draft in drafts if not draft.is_laser]
    degrees = [degree_for(sum(draft.days.values()) / DAY, draft.has_ranging) for draft in low_orbits]
    return max(degrees, default=_DEFAULT_DEGREE)


def _distinct_names(drafts: list[Draft]) -> list[str]:
    names: list[str] = []
    for number, draft in enumerate(drafts, 1):
        names.append(f"{draft.name}_{number}" if draft.name in names else draft.name)
    return names


def _aod1b_line(survey: Survey, days: list[str]) -> str:
    """Return the key `aod1b`, if the files have all the days. A run would refuse them otherwise."""
    groups = survey.complementary(survey.of_kind("aod1b"))
    if not groups:
        return ""
    covered = {day for group in groups for day, seconds in group.days.items() if seconds >= DAY}
    if lacking := [day for day in days if day not in covered]:
        survey.leave_out_groups(groups, f"AOD1B does not cover {lacking[0]}. Add that day's file, and the key `aod1b`.")
        return ""
    return f"aod1b: {survey.take(groups)}\n"


def _config_text(survey: Survey, drafts: list[Draft], output: Path) -> str:
    days = _days(drafts)
    names = _distinct_names(drafts)
    lines = []
    for name, draft in zip(names, drafts, strict=True):
        lines.append(f"  {json.dumps(name)}:\n")
        lines += [f"    {line}\n" for line in draft.lines]
    return _TEMPLATE.format(
        name=" ".join(output.name.split()),
        start=days[0],
        end=days[-1],
        degree=_degree(drafts),
        references=json.dumps(survey.models, ensure_ascii=False),
        aod1b=_aod1b_line(survey, days),
        datasets="".join(lines),
        names=", ".join(names),
    )


def _example() -> Survey:
    """Return a month of orbits that are not there, for a config without a folder."""
    orbits = FileGroup("orbit", "", "", "data/orbit_*.csv")
    orbits.cover[orbits.pattern] = {f"2019-11-{day:02d}": DAY for day in range(1, 31)}
    return Survey(groups=[orbits])


def init(folder: Path | None, output: Path) -> int:
    """Write a config for the folder's files, and name those that it does not use."""
    refuse_existing(output)
    if folder is not None and not folder.is_dir():
        remedy = "Give the folder with the data; name the config with --output."
        raise FileError(folder, "this is not a folder.", remedy)
    survey = _example() if folder is None else Survey.of(folder)
    drafts = pair_drafts(survey)
    drafts += gnss_drafts(survey)
    drafts += single_drafts(survey)
    drafts += laser_draft(survey)
    text = _config_text(survey, drafts, output) if drafts else None
    for remark in survey.remarks():
        print(remark, file=sys.stderr)
    if text is None:
        cause = "holds neither a low satellite's orbit nor normal points that can be read."
        raise FileError(folder or "", cause, "`gravflow inspect FILE` says what a file holds.")
    write_text(output, text)
    print(f"Wrote {output}. Check it, then run: gravflow run {output} --cores 2")
    return 0
