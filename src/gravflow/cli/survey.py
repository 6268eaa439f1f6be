"""What a folder holds, for `gravflow init`; and which of it the config has taken."""

import difflib
import fnmatch
import glob
import json
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from gravflow.arrays import Epochs
from gravflow.constants import DAY
from gravflow.errors import GravflowError, OtherContentError, collected_notes
from gravflow.formats import aod1b, gnss_files, normal_points
from gravflow.formats.catalogue import Kind, identify
from gravflow.formats.instruments import read_recording
from gravflow.formats.settings_file import built_in_spheres
from gravflow.methods.slr.network import READERS
from gravflow.preprocess.overlaps import Extent, are_versions
from gravflow.unpacking import files_in, on_disk
from gravflow.workflow.index import cover

SPHERE_ORBIT = "sphere's orbit"
_NUMBERS_IN_NAME = re.compile(r"\d{4}[-_.\dT]*\d|\d{3,}|\d\d(?=\.)")  # dates and versions
_DATE_IN_FOLDER = re.compile(r"(?<!\d)(?:19|20)\d\d(?:[-_./]?\d{2,3}){0,2}(?!\d)")
_LEVEL_1B_PRODUCT = re.compile(r"Level-1B (\w+)")
_LEVEL_1B_NAME = re.compile(r"([A-Z\d]{3}1[AB])_\d{4}-")
_MEAN_OF_AOD1B = re.compile(r"GA[A-D]-2_")  # a Level-2 name
_GNSS_PRODUCTS = {
    Kind.GNSS_ORBITS: "gnss_orbits",
    Kind.GNSS_CLOCKS: "gnss_clocks",
    Kind.ANTENNAS: "gnss_antennas",
    Kind.CODE_BIASES: "gnss_biases",
}
_SINEX_TABLES = ("stations", "eccentricities", "post_seismic", "data_handling")


@dataclass
class Draft:
    """A dataset for the config."""

    name: str
    lines: list[str]  # its keys, in YAML with comments
    days: dict[str, float]  # seconds of data on each
    has_ranging: bool = False
    is_laser: bool = False


@dataclass
class FileGroup:
    """Files of one kind, satellite and product whose names differ only in their dates."""

    kind: str  # mostly the config's key for them
    satellite: str  # as the files name it
    product: str  # of Level-1B, such as KBR1B
    pattern: str
    cover: dict[str, dict[str, float]] = field(default_factory=dict)  # by file and day, the seconds of data
    extents: dict[str, Extent] = field(default_factory=dict)  # by file, where two files may be versions of one

    @property
    def files(self) -> list[str]:
        """The group's files, in order."""
        return sorted(self.cover)

    @property
    def days(self) -> dict[str, float]:
        """The seconds of data on each day."""
        days: dict[str, float] = defaultdict(float)
        for seconds_by_day in self.cover.values():
            for day, seconds in seconds_by_day.items():
                days[day] += seconds
        return days

    def globs(self, everything: list[str]) -> list[str]:
        """Return its pattern; or that with the last number, which is mostly a version; or else its files."""
        patterns = [self.pattern]
        if version := re.search(r"\d+(?=\D*$)", Path(self.files[-1]).name.partition(".")[0]):
            patterns.append(f"*{version[0]}".join(self.pattern.rsplit("*", 1)))
        for pattern in patterns:
            if fnmatch.filter(everything, pattern) == self.files:
                return [pattern]
        return self.files

    def likeness(self, other: "FileGroup") -> float:
        """Return how alike two groups' patterns are, from 0 to 1."""
        return difflib.SequenceMatcher(None, self.pattern, other.pattern).ratio()

    def version_of(self, extent: Extent) -> str | None:
        """Return a file that covers much the same time, if there is one."""
        return next((file for file, other in self.extents.items() if are_versions(extent, other)), None)


def days_of(groups: Iterable[FileGroup]) -> dict[str, float]:
    """Return the seconds of data on each day that one of the groups has."""
    return {day: seconds for group in groups for day, seconds in group.days.items()}


def sphere_names() -> dict[str, str]:
    """Return the built-in sphere that each identifier in a file stands for."""
    return {identifier: name for name, sphere in built_in_spheres().items() for identifier in sphere.identifiers}


def _pattern(file: str, root: Path) -> str:
    """Return a file's glob. Dates become stars in its name, its archive's, and the folders below the root."""
    folder = on_disk(file).parent
    below = glob.escape(folder.relative_to(root).as_posix())
    below = _DATE_IN_FOLDER.sub(lambda date: "*" + "/*" * date[0].count("/"), below)
    name = glob.escape(Path(file).relative_to(folder).as_posix())
    return str(Path(glob.escape(str(root)), below, _NUMBERS_IN_NAME.sub("*", name)))


def _laser_table(path: Path) -> str:
    """Return the key of a laser dataset that takes this SINEX file."""
    for key in _SINEX_TABLES:
        try:
            READERS[key](path)
        except OtherContentError:
            continue
        return key
    raise OtherContentError(path, "it is SINEX without laser stations.", "Normal equations go under `method: sinex`.")


@dataclass
class Survey:
    """A folder's files in groups. Whatever is not taken for the config is named in the `remarks`."""

    root: Path = Path()
    files: list[str] = field(default_factory=list)
    groups: list[FileGroup] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)  # on what the folder lacks
    _other_products: set[str] = field(default_factory=set)
    _taken: set[str] = field(default_factory=set)
    _left_out: dict[str, str] = field(default_factory=dict)  # by file, a message that names it

    @classmethod
    def of(cls, folder: Path) -> Self:
        """Read every file. Of two versions of one, that whose name sorts last is kept."""
        survey = cls(folder)
        for path in folder.rglob("[!.]*"):
            try:
                if path.is_file():
                    survey.files += map(str, files_in(path))
            except GravflowError as error:
                survey._left_out[str(path)] = str(error)
        survey.files.sort()
        for file in reversed(survey.files):
            try:
                with collected_notes():  # the run will tell of a file's oddities
                    survey._read(file)
            except GravflowError as error:
                survey._note_unread(file, error)
        survey.groups.sort(key=lambda group: group.files)
        survey.models.sort()
        return survey

    def _note_unread(self, file: str, error: GravflowError) -> None:
        """Note why a file is not read. The dozens of unused products of Level-1B share one line."""
        name = Path(file).name
        if isinstance(error, OtherContentError) and (product := _LEVEL_1B_NAME.match(name)):
            self._other_products.add("the reports *.rpt" if name.endswith(".rpt") else product[1])
        else:
            self._left_out[file] = " ".join(str(error).splitlines())

    def _read(self, file: str) -> None:
        path = Path(file)
        match kind := identify(path):
            case Kind.INSTRUMENT:
                self._read_instrument(file)
            case Kind.MODEL if _MEAN_OF_AOD1B.match(path.name):
                self.leave_out(file, "it is a mean of AOD1B, and no whole field to compare with.")
            case Kind.MODEL:
                self.models.append(file)
            case Kind.NORMAL_POINTS:
                self._read_normal_points(file)
            case Kind.AOD1B:
                self._add_series(file, "aod1b", aod1b.read(path, 0)[0])
            case Kind.SINEX:
                self._group(file, _laser_table(path)).cover[file] = {}
            case Kind.OCEAN_LOADING:
                self._group(file, "ocean_loading").cover[file] = {}
            case Kind.GNSS_OBSERVATIONS:
                self._read_observations(file)
            case _ if kind in _GNSS_PRODUCTS:
                self._group(file, _GNSS_PRODUCTS[kind]).cover[file] = {}
            case _:
                self.leave_out(file, f"it holds {kind.name.lower().replace('_', ' ')}, which `init` does not enter.")

    def _read_instrument(self, file: str) -> None:
        recording = read_recording(Path(file))
        time = recording.series.time
        if not len(time):
            remedy = " For GRACE-D, take the transplant product ACH1B." if "ACT1B" in recording.format else ""
            self.leave_out(file, f"this {recording.kind} file has no records.{remedy}")
        elif recording.kind == "orbit" and recording.satellite in sphere_names():
            self._group(file, SPHERE_ORBIT).cover[file] = cover(time)  # without extents: predictions overlap
        else:
            product = "".join(_LEVEL_1B_PRODUCT.findall(recording.format))
            self._add_series(file, recording.kind, time, recording.satellite, product)

    def _read_observations(self, file: str) -> None:
        found = gnss_files.read_observations(Path(file))
        product = "".join(_LEVEL_1B_PRODUCT.findall(found.format))
        self._add_series(file, "gnss_observations", np.unique(found.time), found.receiver if product else "", product)

    def _read_normal_points(self, file: str) -> None:
        points, _ = normal_points.read(Path(file))
        if not len(points):
            self.leave_out(file, "it has no normal points.")
            return
        satellites = " ".join(map(str, np.unique(points["satellite"])))
        self._group(file, "normal_points", satellites).cover[file] = dict.fromkeys(cover(points["time"]), DAY)

    def _group(self, file: str, kind: str, satellite: str = "", product: str = "") -> FileGroup:
        """Return the group that the file belongs to, which may be a new one."""
        key = (kind, satellite, product, _pattern(file, self.root))
        for group in self.groups:
            if (group.kind, group.satellite, group.product, group.pattern) == key:
                return group
        self.groups.append(FileGroup(*key))
        return self.groups[-1]

    def _add_series(self, file: str, kind: str, time: Epochs, satellite: str = "", product: str = "") -> None:
        group = self._group(file, kind, satellite, product)
        extent = (time.min(), time.max())
        if later := group.version_of(extent):
            self.leave_out(file, f"{later} covers the same time, and seems a later version.")
            return
        group.cover[file] = cover(time)
        group.extents[file] = extent

    def of_kind(self, kind: str) -> list[FileGroup]:
        """Return the groups of one kind."""
        return [group for group in self.groups if group.kind == kind]

    def is_free(self, group: FileGroup) -> bool:
        """Return whether the group's files are neither in the config nor left out."""
        return not any(file in self._taken or file in self._left_out for file in group.cover)

    def complementary(self, groups: list[FileGroup]) -> list[FileGroup]:
        """Return the first group, and of each further one the files whose time no earlier one covers."""
        chosen: list[FileGroup] = []
        for group in groups:
            kept = {}
            for file, extent in group.extents.items():
                if preferred := next(filter(None, (earlier.version_of(extent) for earlier in chosen)), None):
                    self.leave_out(file, f"{preferred} is taken for the same time.")
                else:
                    kept[file] = extent
            if kept:
                chosen.append(replace(group, extents=kept, cover={file: group.cover[file] for file in kept}))
        return chosen

    def take(self, groups: list[FileGroup]) -> str:
        """Return the groups' globs as a value in YAML, and count their files as used."""
        self._taken.update(file for group in groups for file in group.cover)
        globs = list(dict.fromkeys(pattern for group in groups for pattern in group.globs(self.files)))
        return json.dumps(globs[0] if len(globs) == 1 else globs, ensure_ascii=False)

    def pass_over(self, group: FileGroup) -> None:
        """Name a product of Level-1B in the one line for all that are not used."""
        self._other_products.add(group.product)
        self.groups.remove(group)

    def leave_out(self, file: str, reason: str) -> None:
        """Note why the config does not use a file."""
        self._left_out[file] = f"{file}: {reason}"

    def leave_out_groups(self, groups: list[FileGroup], reason: str) -> None:
        """Note why the config does not use these groups' files."""
        for group in groups:
            for file in group.cover:
                self.leave_out(file, reason)

    def remarks(self) -> list[str]:
        """Return a line for each set of like files that the config does not use, and then the advice."""
        messages = {
            file: f"{file}: no dataset takes this {group.kind.replace('_', ' ')} file."
            for group in self.groups
            for file in group.cover
        }
        alike = defaultdict(list)
        for file, message in sorted((messages | self._left_out).items()):
            if file not in self._taken:
                alike[_pattern(file, self.root), re.sub(r"\d+", "", message)].append(message)
        lines = []
        if self._other_products:
            lines.append(f"Left out what gravflow does not use of Level-1B: {', '.join(sorted(self._other_products))}.")
        for first, *others in alike.values():
            lines.append(f"Left out {first} And {len(others)} more like it." if others else f"Left out {first}")
        return lines + self.advice
