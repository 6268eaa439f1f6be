"""The datasets that `gravflow init` writes for low satellites: a pair with its ranging, or each orbit alone."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from gravflow.cli.survey import Draft, FileGroup, Survey, days_of
from gravflow.config import Preprocess
from gravflow.formats.instruments import read_recording
from gravflow.formats.recording import COVARIANCE_KIND
from gravflow.formats.settings_file import built_in_identifiers
from gravflow.preprocess.cleaning import clean, is_smooth
from gravflow.workflow.daily import accelerometer_remedy

# The built-in satellite that a word in a path stands for.
_SATELLITE_WORDS = {
    "gracefo": "grace-fo",
    "grace-fo": "grace-fo",
    "grace": "grace",
    "graa": "grace",
    "grab": "grace",
    "swarm": "swarm",
    "goce": "goce",
    "taiji": "taiji-1",
}
_PAIRS = {"grace": ("A", "B"), "grace-fo": ("C", "D")}  # the satellites' letters in Level-1B
_SP3_LETTERS = {"L09": "A", "L10": "B", "L64": "C", "L65": "D"}
_TU_GRAZ_LETTERS = {"GRACE-1_": "A", "GRACE-2_": "B", "GRACEFO-1_": "C", "GRACEFO-2_": "D"}
# Of Level-1B products with the same content, the better comes first. ACH1B is the transplant for GRACE-D.
_PREFERRED_PRODUCTS = ("ACH1B", "ACT1B", "ACC1B", "GNV1B", "GNI1B")
_LINK_NAMES = {"KBR1B": "kbr", "LRI1B": "lri"}
_COMPANIONS = {
    "accelerometer": "optional; without it the surface forces are modelled",
    "attitude": "optional; without it the nominal attitude is used",
    "mass": "",
    "thrusters": "",
}
_SAMPLE = 10_000  # epochs that tell an orbit's noise
_LONGEST_NAME = 30  # characters of a file's name that a dataset is named after


@dataclass(frozen=True)
class Craft:
    """One satellite's orbit files."""

    letter: str  # in Level-1B, if it is one of a known pair
    orbits: list[FileGroup]
    approximate_orbits: list[FileGroup]

    @property
    def satellite(self) -> str | None:
        """The built-in description that the files or their paths name."""
        orbit = self.orbits[0]
        in_path = next((name for word, name in _SATELLITE_WORDS.items() if word in orbit.pattern.lower()), None)
        return built_in_identifiers().get(self.letter or orbit.satellite, in_path)


def _letter(group: FileGroup) -> str:
    """Return the letter of the GRACE or GRACE-FO satellite that the files are of, or nothing."""
    if any(group.satellite in letters for letters in _PAIRS.values()):
        return group.satellite
    name = Path(group.pattern).name
    by_name = next((letter for start, letter in _TU_GRAZ_LETTERS.items() if name.startswith(start)), "")
    return _SP3_LETTERS.get(group.satellite, by_name)


def _best_first(groups: list[FileGroup]) -> list[FileGroup]:
    """Sort by product, and then put the name that sorts last first, as of two versions."""
    ranks = {product: rank for rank, product in enumerate(_PREFERRED_PRODUCTS)}
    return sorted(groups, key=lambda group: (-ranks.get(group.product, len(ranks)), group.files), reverse=True)


def _is_noisy(orbit: FileGroup) -> bool:
    """Judge by the middle file, which is less often a fragment than the first."""
    if not orbit.extents:
        return False
    series = read_recording(Path(orbit.files[len(orbit.files) // 2])).series
    series, noise = clean("orbit", [series[:_SAMPLE]], Preprocess().outlier_sigma, [], [], [])
    return len(series) > 1 and not is_smooth(max(noise[:3]), series.step)


def _lettered_craft(survey: Survey, letter: str) -> Craft | None:
    """Return a GRACE satellite. Beside a kinematic orbit, a reduced-dynamic one only bridges the gaps."""
    orbits = _best_first([group for group in survey.of_kind("orbit") if _letter(group) == letter])
    kinematic = [group for group in orbits if not group.product and _is_noisy(group)]
    smooth = survey.complementary([group for group in orbits if group not in kinematic])
    if kinematic:
        return Craft(letter, survey.complementary(kinematic), smooth)
    return Craft(letter, smooth, []) if smooth else None


def _companions(survey: Survey, craft: Craft, kind: str) -> list[FileGroup]:
    """Return the files that name the satellite; or else those, of no other satellite, most like its orbit's."""
    groups = survey.of_kind(kind)
    if craft.letter and (level_1b := [group for group in groups if group.satellite == craft.letter]):
        return survey.complementary(_best_first(level_1b))
    orbit = craft.orbits[0]
    fitting = [
        group for group in groups if group.satellite in ("", orbit.satellite) and _letter(group) in ("", craft.letter)
    ]
    return [max(fitting, key=orbit.likeness)] if fitting else []


def _covariances(survey: Survey, craft: Craft) -> list[FileGroup]:
    patterns = {orbit.pattern for orbit in craft.orbits}
    orbits = survey.of_kind("orbit")
    return [group for group in survey.of_kind(COVARIANCE_KIND) if max(orbits, key=group.likeness).pattern in patterns]


def satellite_line(craft: Craft) -> str:
    """Return the key `satellite`."""
    remark = "" if craft.satellite else "ASSUMED, please check: "
    return f"satellite: {craft.satellite or 'taiji-1'}  # {remark}taiji-1, swarm, grace, grace-fo, goce, or a file"


def _craft_lines(survey: Survey, craft: Craft, other_craft: Craft | None = None) -> list[str]:
    """Return one satellite's keys."""
    lines = [satellite_line(craft)]
    covariances = _covariances(survey, craft)
    lines.append(f"orbit: {survey.take([*craft.orbits, *covariances])}")
    if covariances:
        lines[-1] += "  # with its covariances"
    if craft.approximate_orbits:
        lines.append(f"approximate_orbit: {survey.take(craft.approximate_orbits)}  # only bridges the gaps")
    return lines + companion_lines(survey, craft, other_craft)


def companion_lines(survey: Survey, craft: Craft, other_craft: Craft | None = None) -> list[str]:
    """Return the keys beside the orbit. In a pair, a file that is more like the `other_craft`'s is not its own."""
    lines = []
    for kind, comment in _COMPANIONS.items():
        groups = _companions(survey, craft, kind)
        if other_craft:
            groups = [group for group in groups if not _belongs_to(other_craft, craft, group)]
        if groups:
            lines.append(f"{kind}: {survey.take(groups)}" + (f"  # {comment}" if comment else ""))
        elif comment:
            lines.append(f"# {kind}: data/{kind}_*.csv  # {comment}")
        if kind == "accelerometer" and other_craft and not groups:
            whose = f"satellite {craft.letter}" if craft.letter else craft.orbits[0].pattern
            remedy = accelerometer_remedy(craft.satellite or "")
            survey.advice.append(f"There are no accelerometer readings for {whose}. {remedy}")
    return lines


def _belongs_to(other_craft: Craft, craft: Craft, group: FileGroup) -> bool:
    """Return whether files that name no satellite are more like the other one's orbit than this one's."""
    return not _letter(group) and other_craft.orbits[0].likeness(group) > craft.orbits[0].likeness(group)


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _links(survey: Survey, crafts: tuple[Craft, Craft]) -> dict[str, list[FileGroup]]:
    """Return by instrument the range rates on days that both satellites have."""
    days = days_of(crafts[0].orbits).keys() & days_of(crafts[1].orbits).keys()
    by_instrument = defaultdict(list)
    for group in _best_first(survey.of_kind("ranging")):
        if survey.is_free(group) and days & group.days.keys():
            by_instrument[_LINK_NAMES.get(group.product, "link")].append(group)
    return {name: survey.complementary(groups) for name, groups in sorted(by_instrument.items())}


def _pair_draft(survey: Survey, first: Craft, second: Craft) -> list[Draft]:
    """Return the pair's dataset, if there is ranging between the two. Two instruments need the long form."""
    links = _links(survey, (first, second))
    if not links:
        return []
    first_lines = _craft_lines(survey, first, second)
    second_lines = _craft_lines(survey, second, first)
    lines = ["method: dynamic  # ranging needs a `prior` of degree 160 or more, and a recent one"]
    if len(links) == 1:
        (ranging,) = links.values()
        lines += [*first_lines, "partner:", *_indented(second_lines), f"ranging: {survey.take(ranging)}"]
    else:
        first_name = first.letter.lower() or "a"
        second_name = second.letter.lower() or "b"
        satellites = [f"{first_name}:", *_indented(first_lines), f"{second_name}:", *_indented(second_lines)]
        lines += ["satellites:", *_indented(satellites), "links:"]
        for name, ranging in links.items():
            lines.append(f"  {name}: {{between: [{first_name}, {second_name}], ranging: {survey.take(ranging)}}}")
    return [Draft(first.satellite or "pair", lines, days_of(first.orbits), has_ranging=True)]


def pair_drafts(survey: Survey) -> list[Draft]:
    """Return a dataset for GRACE and for GRACE-FO; or for a folder's only two orbits, if it has range rates."""
    if not survey.of_kind("ranging"):
        return []
    drafts = []
    for letters in _PAIRS.values():
        first, second = (_lettered_craft(survey, letter) for letter in letters)
        if first and second:
            drafts += _pair_draft(survey, first, second)
    orbits = survey.of_kind("orbit")
    if len(orbits) == 2 and not any(map(_letter, orbits)):
        drafts += _pair_draft(survey, Craft("", orbits[:1], []), Craft("", orbits[1:], []))
    unused = [group for group in survey.of_kind("ranging") if survey.is_free(group)]
    survey.leave_out_groups(unused, "ranging needs the orbits of its two satellites. Add them, or set `partner`.")
    return drafts


def single_name(orbit: FileGroup) -> str:
    """Return a name for one orbit's dataset: that of its satellite, or else that of its files."""
    stem = re.sub(r"[\W_]+", "_", Path(orbit.pattern).name.partition(".")[0]).strip("_")
    return built_in_identifiers().get(orbit.satellite) or stem[:_LONGEST_NAME].lower() or "orbit"


def single_drafts(survey: Survey) -> list[Draft]:
    """Return a dataset for each orbit that no pair has. GNV1B and GNI1B are one orbit in two frames, and count once."""
    drafts = []
    for orbit in survey.of_kind("orbit"):
        orbits = [orbit]
        if orbit.product:
            same_satellite = [
                group for group in survey.of_kind("orbit") if group.product and group.satellite == orbit.satellite
            ]
            orbits = survey.complementary(_best_first(same_satellite))
        if not all(map(survey.is_free, orbits)):
            continue
        method = "energy"
        if _is_noisy(orbits[0]):
            method = "dynamic  # the more accurate for noisy positions; `energy` is faster"
        lines = [f"method: {method}", *_craft_lines(survey, Craft(_letter(orbit), orbits, []))]
        drafts.append(Draft(single_name(orbit), lines, days_of(orbits)))
    return drafts
