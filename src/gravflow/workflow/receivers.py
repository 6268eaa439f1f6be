"""A satellite whose orbit is computed from raw GNSS files: which files each day takes, and what they lack."""

from pathlib import Path

import numpy as np

from gravflow.config.gnss import ESTIMATED, Gnss
from gravflow.config.satellite import GnssAntenna, SatelliteDescription
from gravflow.errors import ConfigError, FileError
from gravflow.formats import gnss_files, sp3
from gravflow.formats.gnss_observations import SYSTEMS
from gravflow.formats.recording import ReadOptions
from gravflow.formats.source import read_head
from gravflow.gnss.signals import pairs_of
from gravflow.satellite import body_axis
from gravflow.series import Series, sampling
from gravflow.stages.settings import CleanSettings, PositionSettings
from gravflow.workflow.index import Contents, cover, native_path
from gravflow.workflow.sources import Dataset, Source

FOLDER = "orbits"  # among the results
_FRAGMENT = 3600.0  # s; a product with no more of a day only ends at its midnight
_COARSE = 31.0  # s between clocks; a straight line errs by 1 cm over 30 s, and by 4 cm over 5 minutes
_SUNKEN = 0.05  # m that an antenna may lie behind the centre of mass, as seen along its boresight
_GENERATION = len("IGS20")  # letters at the start of an antenna model's name


def _first_to_last(days: list[str]) -> str:
    return days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"


def _observations(path: Path, *_: object) -> Contents:
    found = gnss_files.read_observations(path)
    letters = {name[0] for name, pair in pairs_of(found).items() if pair}
    if not letters:
        cause = f"no transmitter has code and phase on two frequencies; the signals are {', '.join(found.values)}."
        raise FileError(
            path, cause, "The ionosphere cannot be removed from one. Give a dual-frequency receiver's files."
        )
    epochs = np.unique(found.time)
    days = cover(epochs)
    of_level_1b = [found.receiver] if "GPS1B" in found.format else []
    return Contents(days=days, step=sum(days.values()) / len(epochs), sets=sorted(letters), satellites=of_level_1b)


def _product(series: dict[str, Series], model: str = "") -> Contents:
    known = {name: product.time[np.isfinite(product.values[:, 0])] for name, product in series.items()}
    known = {name: time for name, time in known.items() if len(time) > 1}
    if not known:
        return Contents()
    return Contents(
        days=cover(np.unique(np.concatenate(list(known.values())))),
        step=float(np.median([sampling(time) for time in known.values()])),
        sets=sorted({name[0] for name in known}),
        assumptions=(model,),
    )


def _orbits(path: Path, *_: object) -> Contents:
    return _product(gnss_files.read_orbits(path), sp3.antenna_model(read_head(path)))


def _clocks(path: Path, *_: object) -> Contents:
    if not (found := _product(gnss_files.read_clocks(path))).days:
        raise FileError(path, "the file has no clocks of the transmitters.", "Give RINEX clock files under `clocks`.")
    return found


def _antennas(path: Path, *_: object) -> Contents:
    return Contents(assumptions=(gnss_files.read_antennas(path, receivers=False)[-1].model,))


def _biases(path: Path, *_: object) -> Contents:
    valid = {(bias.start, bias.end) for bias in gnss_files.read_biases(path)}
    return Contents(
        valid_spans=[(min(start for start, _ in valid).isoformat(), max(end for _, end in valid).isoformat())]
    )


def _receiver_antenna(path: Path) -> Contents:
    gnss_files.read_receiver_antenna(path)
    return Contents()


def _checked_antenna(given: Gnss, description: SatelliteDescription, key: str) -> GnssAntenna:
    antenna = given.antenna or description.gnss_antenna
    if antenna is None:
        raise ConfigError(
            f"{key}: the satellite's description does not tell where its GNSS antenna is.\n"
            "Add `gnss_antenna: {offset: [x, y, z], boresight: -z}` there, or the same here as `antenna`."
        )
    boresight = body_axis(antenna.boresight)
    if boresight @ body_axis(description.nadir) > 0:
        raise ConfigError(f"{key}: the antenna's boresight {antenna.boresight} points at the Earth.\nChange its sign.")
    if (height := boresight @ antenna.offset) < -_SUNKEN:
        raise ConfigError(
            f"{key}: the antenna looks along {antenna.boresight}, but its offset puts it {-height:.2f} m to the other "
            "side of the centre of mass.\nChange the offset's sign: it points from the centre of mass to the antenna."
        )
    return antenna


def _near(source: Source, day: str, offsets: tuple[int, ...]) -> list[str]:
    days = (str(np.datetime64(day) + offset) for offset in offsets)
    return list(dict.fromkeys(file for near in days for file in source.files.get(near, [])))


class PlannedReceiver:
    """`ending` tells the satellite's files from those of the dataset's others. `place` is its key in the dataset."""

    def __init__(
        self, dataset: Dataset, given: Gnss, description: SatelliteDescription, place: str, ending: str
    ) -> None:
        self.dataset = dataset
        self.ending = ending
        self._given = given
        self._description = description
        self._key = f"datasets.{dataset.name}.{place}"
        self._antenna = _checked_antenna(given, description, self._key)
        self.observations = dataset.find("observations", given.observations, _observations, f"{place}.observations")
        self._orbits = dataset.find("orbits", given.orbits, _orbits, f"{place}.orbits")
        self._clocks = dataset.find(
            "clocks", given.clocks or given.orbits, _clocks, f"{place}.{'clocks' if given.clocks else 'orbits'}"
        )
        index = dataset.index
        self._antennas = index.find_sound(given.antennas.files, f"{self._key}.antennas", _antennas)
        self._biases = index.find_sound(given.biases.files, f"{self._key}.biases", _biases) if given.biases else {}
        self.estimates_map = given.phase_centre_map == ESTIMATED
        self._map = None
        if given.phase_centre_map and not self.estimates_map:
            key = f"{self._key}.phase_centre_map"
            self._map = list(index.find_sound([given.phase_centre_map], key, _receiver_antenna))[-1]
        self._check_systems()
        self._warn_of_products()
        self.lacking = dataset.lacking_days(self.observations)
        for product in (self._orbits, self._clocks):
            self._note_lacking(product)

    def _check_systems(self) -> None:
        """Check that the files hold the systems that are asked for. One that is yet to be simulated tells of none."""
        wanted = {SYSTEMS[system] for system in self._given.systems}
        for source in (self.observations, self._orbits, self._clocks):
            in_files = {letter for contents in source.contents.values() for letter in contents.sets}
            if in_files and not in_files & wanted:
                names = [system for system, letter in SYSTEMS.items() if letter in wanted]
                raise ConfigError(f"{source.key}: the files lack {' and '.join(names)}.\nChange them, or `systems`.")
            wanted &= in_files or wanted
        if (
            len(receivers := {name for contents in self.observations.contents.values() for name in contents.satellites})
            > 1
        ):
            cause = f"{self.observations.key}: the files are of the satellites {', '.join(sorted(receivers))}."
            raise ConfigError(f"{cause}\nNarrow the glob to one, as in `*.tgz/GPS1B_*_C_*`.")

    def _warn_of_products(self) -> None:
        warn = self.dataset.background.warn
        if (step := max((contents.step for contents in self._clocks.contents.values()), default=0)) > _COARSE:
            warn(
                f"{self._clocks.key}: the transmitters' clocks are {step:.0f} s apart, which costs centimetres to "
                "decimetres. Give clocks at 30 s or less under `clocks`."
            )
        used = {
            name[:_GENERATION].upper()
            for contents in self._orbits.contents.values()
            for name in contents.assumptions
            if name
        }
        generations = {
            name[:_GENERATION].upper() for contents in self._antennas.values() for name in contents.assumptions if name
        }
        if used and generations and used != generations:
            warn(
                f"{self._key}: the orbits were made with the antennas of {', '.join(sorted(used))}, but `antennas` has "
                f"{', '.join(sorted(generations))}. That costs centimetres. Give the same model."
            )

    def _note_lacking(self, product: Source) -> None:
        days = [day for day in self.dataset.config.days if day not in self.lacking]
        lacking = [day for day in days if product.cover[day] <= _FRAGMENT]
        if lacking == days:
            covered_days = sorted(day for day, seconds in product.cover.items() if seconds > _FRAGMENT) or ["no day"]
            raise ConfigError(
                f"{product.key}: the files are of {_first_to_last(covered_days)}, but the "
                f"observations of {_first_to_last(days)}.\nGive the products of those days."
            )
        self.lacking |= dict.fromkeys(lacking, f"no GNSS {product.name}")

    @property
    def _folder(self) -> Path:
        return Path(native_path(self.dataset.config.output), FOLDER, self.dataset.name)

    @property
    def map_file(self) -> str:
        """The file of its estimated phase-centre map."""
        return str(self._folder / f"antenna{self.ending}.atx")

    def orbit_source(self, name: str) -> Source:
        """Return the files that the rule `positions` will write, as the satellite's `orbit`."""
        contents = {}
        for day in self.dataset.config.days:
            if day not in self.lacking:
                seconds = self.observations.cover[day]
                file = str(self._folder / f"{day}{self.ending}.kinematic.sp3")
                contents[file] = Contents(days={day: seconds}, step=seconds / self.observations.epochs(day))
        return Source(name, ReadOptions(), contents, self._key)

    def settings(
        self, day: str, attitude: CleanSettings | None, reference: CleanSettings | None, is_first_pass: bool = False
    ) -> PositionSettings:
        """Return the settings of a day's job. The first pass, for the map, takes no map and no reference."""
        background = self.dataset.background
        spans = {file: contents.valid_spans or [] for file, contents in self._biases.items()}
        settings = PositionSettings(
            name=self.dataset.name + self.ending,
            day=day,
            observations=self.observations.files[day],
            orbits=_near(self._orbits, day, (-1, 0, 1)),
            clocks=_near(self._clocks, day, (0, 1)) if self._given.clocks else [],
            antennas=list(self._antennas),
            biases=[file for file in spans if any(start <= f"{day}T12" <= end for start, end in spans[file])],
            phase_centre_map=self.map_file if self.estimates_map and not is_first_pass else self._map,
            systems=list(self._given.systems),
            elevation_cutoff_deg=self._given.elevation_cutoff_deg,
            satellite=self._description,
            antenna=self._antenna,
            attitude=attitude,
            reference=None if is_first_pass else reference,
            orientation=background.orientation,
            packaged=background.packaged(day, day),
        )
        files = (file for files in settings.user_files().values() for file in files)
        settings.checksums = self.dataset.index.checksums(*files)
        return settings
