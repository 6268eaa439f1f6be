"""`gravflow run`: Snakemake, with the packaged workflow."""

import os
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from urllib.parse import quote_from_bytes

from gravflow.constants import CONFIG_FILE
from gravflow.errors import FileError, GravflowError
from gravflow.resources import PIPELINE

# With one of these, the user has said how much to run at once.
_SIZING_FLAGS = ("--cores", "-c", "--jobs", "-j", "--profile", "--executor")
_TAKE_A_FILE = ("--profile", "--workflow-profile", "--configfile", "--configfiles", "--jobscript", "--report")


def _split(words: list[str]) -> tuple[Path, list[str]]:
    """Return the config and the flags.

    The config is the first word, or else the first that names a YAML or JSON file, or else the first that is a file.
    """
    candidates = {
        place: word
        for place, word in enumerate(words)
        if not word.startswith("-") and (place == 0 or words[place - 1] not in _TAKE_A_FILE)
    }
    places = [place for place, word in candidates.items() if place == 0 or _names_a_config(word)]
    places = places or [place for place, word in candidates.items() if os.path.isfile(word)]  # noqa: PTH113
    if not places:
        raise GravflowError("no config file is given.\nRun `gravflow run CONFIG`; `gravflow init` writes one.")
    config = Path(words[places[0]])
    if not config.is_file():
        raise FileError(config, "there is no such config file.", "`gravflow init` writes one.")
    return config, words[: places[0]] + words[places[0] + 1 :]


def _names_a_config(word: str) -> bool:
    return word.lower().endswith((".yaml", ".yml", ".json")) and "=" not in word


def _arguments(config: Path, user_flags: list[str]) -> list[str]:
    """Return Snakemake's arguments: the user's flags, with the packaged workflow and profiles."""
    flags = []
    for flag in user_flags:
        flags += flag.split("=", 1) if flag.startswith(("--config=", "--profile=")) else [flag]
    for index, flag in enumerate(flags[:-1]):
        packaged = PIPELINE / "profiles" / flags[index + 1]
        if flag == "--profile" and not Path(flags[index + 1]).exists() and packaged.is_dir():
            flags[index + 1] = str(packaged)
    defaults = ["--snakefile", str(PIPELINE / "Snakefile")]
    if not any(flag.startswith(_SIZING_FLAGS) for flag in flags):
        defaults += ["--cores", "all"]
    # As an argument, which every executor passes on, and quoted against YAML. Only the last --config counts.
    entry = f"{CONFIG_FILE}={quote_from_bytes(os.fsencode(config.absolute()))}"
    if config_flags := [index for index, flag in enumerate(flags) if flag in ("--config", "-C")]:
        after_last = config_flags[-1] + 1
        return [*defaults, *flags[:after_last], entry, *flags[after_last:]]
    return ["--config", entry, *defaults, *flags]


def _has_cache() -> bool:
    """Return whether Snakemake's cache folder can be written. It stops without one."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "snakemake")
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return False
    return True


def run(words: list[str]) -> None:
    """Run Snakemake, and exit with its status."""
    arguments = _arguments(*_split(words))
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with ExitStack() as stack:
        if not _has_cache():
            beside = Path.cwd() if os.access(".", os.W_OK) else None  # where a cluster's nodes see it
            os.environ["XDG_CACHE_HOME"] = stack.enter_context(TemporaryDirectory(prefix=".gravflow-", dir=beside))
        from snakemake.cli import main

        main(arguments)
