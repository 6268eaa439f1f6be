"""Running a config from Python."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from gravflow.api.results import Results, read_results
from gravflow.errors import FileError, GravflowError
from gravflow.formats.settings_file import read_config
from gravflow.workflow.index import native_path

_LAST_LINES = 20  # of the output, for an error that gravflow has not explained


def _plain(value: object) -> object:
    """Return a NumPy number as a number, and a path or a date as text."""
    item = getattr(value, "item", lambda: None)()
    return item if isinstance(item, int | float) and "datetime" not in type(value).__name__ else str(value)


@contextmanager
def _as_file(config: str | Path | Mapping[str, Any]) -> Iterator[Path]:
    if not isinstance(config, Mapping):
        yield Path(config)
        return
    content = json.loads(json.dumps(dict(config), default=_plain))
    read_config([], content)  # so that an error does not name the temporary file
    try:
        folder = TemporaryDirectory(prefix=".gravflow-", dir=Path.cwd())  # where a cluster's nodes see it
    except OSError as error:
        raise FileError(Path.cwd(), f"cannot be written ({error.strerror}).", "Run from another folder.") from None
    with folder:
        path = Path(folder.name, "config.yaml")
        path.write_text(yaml.safe_dump(content, sort_keys=False), "utf-8")
        yield path


def run(
    config: str | Path | Mapping[str, Any], cores: int | None = None, flags: Sequence[str] = ()
) -> dict[str, Results]:
    """Return each solution's results by name, after `gravflow run` has brought them up to date.

    `config` is a file or its keys. Without `cores`, all are used.
    `flags` go to Snakemake; if they stop it early, there are no results.
    """
    with _as_file(config) as path:
        checked = read_config([path])
        lines = []
        command = [sys.executable, "-m", "gravflow", "run", str(path.absolute()), *map(str, flags)]
        if cores:
            command += ["--cores", str(cores)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
            for line in process.stdout or ():
                print(line, end="", file=sys.stderr)  # a notebook shows only what Python prints
                lines.append(line)
    if process.returncode:
        first = next((number for number, line in enumerate(lines) if line.startswith("Error")), -_LAST_LINES)
        raise GravflowError("".join(lines[first:]).strip())
    output = Path(native_path(checked.output))
    has_stopped = any(line.startswith(("Stopped early", "Estimate:")) for line in lines)
    is_done = not flags or any(line.startswith("Done.") for line in lines)
    if not is_done and (has_stopped or not all((output / f"{name}.json").exists() for name in checked.solutions)):
        return {}
    return {name: read_results(output, name) for name in checked.solutions}
