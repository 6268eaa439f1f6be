"""Where the files that come with gravflow, and with its dependencies, lie."""

from importlib.util import find_spec
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
DATA = PACKAGE / "data"
# A wheel carries the workflow inside the package; a checkout keeps it at the top.
PIPELINE = PACKAGE.parents[1] if (PACKAGE.parents[1] / "Snakefile").exists() else PACKAGE / "pipeline"
SATELLITES = PIPELINE / "config" / "satellites"
SPHERES = PIPELINE / "config" / "spheres"
MISSIONS = PIPELINE / "config" / "missions"
NOISE_MODELS = PIPELINE / "config" / "noise" / "models.yaml"


def packaged_file(package: str, name: str) -> Path:
    """Return a dependency's data file, without the import, which may be slow or reach for the network."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"The package {package} is missing. Install gravflow again.")
    return Path(spec.origin).parent / "data" / name
