import fcntl
import json
import shutil

import pytest
from hypothesis import HealthCheck, settings
from support import run_stages, simulated_config

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# These start first, in this order. One that started last would keep a core busy while the other waited.
# The first two share no fixture, so that neither worker begins by waiting for the other.
LONG_FILES = [
    "test_api",
    "test_noisy_orbits",
    "test_workflow",
    "test_environments",
    "test_faults",
    "test_gradiometry",
    "test_energy",
    "test_laser",
    "test_tree",
    "test_reruns",
    "test_gnss",
    "test_docs",
    "test_combination",
    "test_mass_change",
    "test_missions",
    "test_dynamic",
    "test_interruptions",
    "test_spheres",
    "test_stale_results",
    "test_true_inputs",
]


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(LONG_FILES)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of a test's name: gzip and zip hold the time, and parallel workers must agree on names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def built_once(tmp_path_factory, worker_id):
    """A function that returns the config of `build(folder)`. The first worker to ask builds it for all."""
    root = tmp_path_factory.getbasetemp()
    if worker_id != "master":
        root = root.parent

    def config_of(name, build):
        stored = root / f"{name}.json"
        with (root / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not stored.exists():
                folder = root / name
                folder.mkdir(exist_ok=True)
                stored.write_text(json.dumps(build(folder)))
        return json.loads(stored.read_text())

    return config_of


@pytest.fixture(scope="session")
def exact(built_once):
    """Three simulated days without noise, and a config that reads them as a user's files. Tests only read them."""
    return built_once("exact", lambda folder: simulated_config(folder, flaws=False))


@pytest.fixture(scope="session")
def flawed_run(built_once):
    """A config for three simulated days with all the flaws, whose jobs have run. Tests only read its output."""
    return built_once("flawed", run_with_flaws)


def run_with_flaws(folder):
    config = simulated_config(folder, flaws=True)
    config["datasets"]["beidou"] = config["datasets"]["gps"] | {
        "orbit": config["datasets"]["gps"]["orbit"].replace("pod_gps", "pod_bds")
    }
    config["solutions"] = {name: {"datasets": [name]} for name in ("gps", "beidou")} | {
        "both": {"datasets": ["gps", "beidou"], "interval": "week"}
    }
    run_stages(config)
    return config


@pytest.fixture
def folder(tmp_path):
    """Emptied afterwards, since a month at 1 Hz is over a gigabyte."""
    yield tmp_path
    shutil.rmtree(tmp_path)
