"""The datasets that follow from a mission's description, so that its user writes no globs."""

from dataclasses import dataclass
from pathlib import Path

from gravflow.config.mission import Mission
from gravflow.errors import ConfigError
from gravflow.simulate import schedule
from gravflow.simulate.schedule import ANY_DAY, Sensor, file_name

Keys = dict[str, object]  # of a config
LASER = "laser"  # the name of the spheres' dataset
_KEY_OF_KIND = {"accelerometer": "accelerometer", "star_camera": "attitude"}


@dataclass(frozen=True)
class MissionDataset:
    """The sensors that are processed together."""

    method: str
    sensors: list[Sensor]

    @property
    def satellites(self) -> list[str]:
        """Those that carry the sensors."""
        return list(dict.fromkeys(name for sensor in self.sensors for name in sensor.satellites))

    def of_kind(self, kind: str) -> list[Sensor]:
        """Return the sensors of one kind."""
        return [sensor for sensor in self.sensors if sensor.kind == kind]


def _chains(links: list[Sensor]) -> list[list[Sensor]]:
    """Return the links in groups that share no satellite."""
    chains: list[list[Sensor]] = []
    for link in links:
        joined = [chain for chain in chains if any(set(link.satellites) & set(other.satellites) for other in chain)]
        chains = [chain for chain in chains if chain not in joined]
        chains.append([*(other for chain in joined for other in chain), link])
    return chains


def _first_of_each_kind(sensors: list[Sensor], satellite: str, kinds: tuple[str, ...]) -> list[Sensor]:
    on_board = [sensor for sensor in sensors if sensor.satellites == [satellite]]
    found = (next((sensor for sensor in on_board if sensor.kind == kind), None) for kind in kinds)
    return [sensor for sensor in found if sensor]


def _with(
    sensors: list[Sensor], satellite: str, needed: tuple[str, ...], optional: tuple[str, ...] = ()
) -> list[Sensor]:
    found = _first_of_each_kind(sensors, satellite, (*needed, *optional))
    for kind in needed:
        if not any(sensor.kind == kind for sensor in found):
            raise ConfigError(
                f"simulate.mission: the satellite {satellite} cannot be processed without a {kind}.\n"
                "Add one under `instruments`."
            )
    return found


def datasets_of(mission: Mission, sensors: list[Sensor]) -> dict[str, MissionDataset]:
    """Return a dataset for each chain of links, each other receiver and each gradiometer, and one of all spheres."""
    found: list[tuple[str, MissionDataset]] = []
    aids = tuple(_KEY_OF_KIND)
    linked: list[str] = []
    for links in _chains([sensor for sensor in sensors if sensor.kind == "link"]):
        satellites = MissionDataset("dynamic", links).satellites
        on_board = [sensor for satellite in satellites for sensor in _with(sensors, satellite, ("receiver",), aids)]
        found.append(("-".join(link.name for link in links), MissionDataset("dynamic", on_board + links)))
        linked += satellites
    of_spheres = []
    for sensor in sensors:
        satellite = sensor.satellites[0]
        if sensor.kind == "receiver" and satellite not in linked:
            method = mission.satellites[satellite].method
            found.append((sensor.name, MissionDataset(method, [sensor, *_with(sensors, satellite, (), aids)])))
        elif sensor.kind == "gradiometer":
            on_board = _with(sensors, satellite, ("receiver", "star_camera"))
            found.append((sensor.name, MissionDataset("gradiometry", [sensor, *on_board])))
        elif sensor.kind == "laser_ranges":
            of_spheres += [sensor, *_with(sensors, satellite, ("prediction",))]
    if of_spheres:
        found.append((LASER, MissionDataset("slr", of_spheres)))
    if not found:
        raise ConfigError("simulate.mission: nothing in it measures the field.\nAdd a receiver under `instruments`.")
    return dict(found)


def _glob(folder: Path, sensor: Sensor) -> str:
    return str(folder / sensor.file_name(ANY_DAY))


def _raw_gnss(folder: Path) -> Keys:
    keys: Keys = {name: str(folder / file_name(name, ANY_DAY)) for name in schedule.RAW_GNSS}
    true_orbit = folder / file_name(schedule.TRUE_ORBIT, ANY_DAY)
    return keys | {"antennas": str(folder / schedule.ANTENNAS), "reference_orbit": str(true_orbit)}


def _spacecraft(mission: Mission, dataset: MissionDataset, satellite: str, folder: Path, is_raw: bool) -> Keys:
    keys: Keys = {"satellite": mission.satellites[satellite].body}
    for sensor in dataset.sensors:
        if sensor.satellites != [satellite]:
            continue
        if sensor.kind == "receiver":
            keys |= {"gnss": _raw_gnss(folder)} if is_raw else {"orbit": _glob(folder, sensor)}
        else:
            keys[_KEY_OF_KIND.get(sensor.kind, "gradients")] = _glob(folder, sensor)
    return keys


def config_keys(mission: Mission, dataset: MissionDataset, folder: Path, is_raw: bool) -> Keys:
    """Return the dataset as a user would write it, for the files in a folder."""
    keys: Keys = {"method": dataset.method}
    if dataset.method == "slr":
        keys["normal_points"] = [_glob(folder, sensor) for sensor in dataset.of_kind("laser_ranges")]
        keys["orbit"] = [_glob(folder, sensor) for sensor in dataset.of_kind("prediction")]
        keys["stations"] = str(folder / schedule.STATIONS)
        spheres = dict.fromkeys(str(mission.satellites[name].sphere) for name in dataset.satellites)
        return keys | {"spheres": [sphere for sphere in spheres if Path(sphere).is_file()] or None}
    crafts = {name: _spacecraft(mission, dataset, name, folder, is_raw) for name in dataset.satellites}
    if links := dataset.of_kind("link"):
        ranging = {link.name: {"between": link.satellites, "ranging": _glob(folder, link)} for link in links}
        return keys | {"satellites": crafts, "links": ranging}
    return keys | crafts[dataset.satellites[0]]
