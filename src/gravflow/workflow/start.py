"""The Snakefile's first steps, which come before the slow imports."""

import gc
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from logging import Logger
from pathlib import Path
from urllib.parse import unquote_to_bytes

from gravflow.config import Config
from gravflow.constants import CONFIG_FILE
from gravflow.errors import FileError, GravflowError
from gravflow.formats.settings_file import read_config
from gravflow.resources import PIPELINE


def say(logger: Logger, message: str, interrupted: bool = False) -> None:
    """Tell the user through Snakemake's log, marked for gravflow's logger plugin."""
    logger.warning(message, extra={"from_gravflow": True, "interrupted": interrupted})


@contextmanager
def explained(logger: Logger) -> Iterator[None]:
    """End the run with the message of an error, which Snakemake would bury under its own traceback."""
    try:
        yield
    except (GravflowError, KeyboardInterrupt) as error:
        say(logger, f"Error: {error}" if isinstance(error, GravflowError) else "Interrupted.")
        sys.exit(1)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """Pause the garbage collector for large imports, where it would take a third of their time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def check_writable(path: Path, remedy: str) -> None:
    """Refuse a path that can be neither written nor made."""
    existing = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    if not os.access(existing, os.W_OK):
        raise FileError(path, "cannot be written.", remedy)


def config_of(files: Sequence[str | Path], values: Mapping[str, object], is_module: bool) -> Config:
    """Return the config of the files, with `values` on top. Without files it is the default, but not in a module."""
    files = [os.fsdecode(unquote_to_bytes(str(values[CONFIG_FILE]))), *files] if CONFIG_FILE in values else files
    overrides = {key: value for key, value in values.items() if key not in (CONFIG_FILE, "pathvars")}
    return read_config(files or ([] if is_module else [PIPELINE / "config/config.yaml"]), overrides)
