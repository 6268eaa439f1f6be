"""The command `gravflow`."""

import argparse
import io
import os
import re
import sys
from datetime import date, datetime
from pathlib import Path

from gravflow import __version__
from gravflow.errors import GravflowError

_INTERRUPTED = 130  # the shell's status for Ctrl-C
_INPUT_KEYS = {
    "units": "of a table's values, such as km",
    "velocity_units": "of an orbit's velocities, such as km/s",
    "frame": "of an orbit: itrf, gcrf, eme2000, mod, tod or teme",
    "time_scale": "overrides the file's: utc, gps, tai, tt or bdt",
    "time_format": "mjd, gps_seconds, j2000_seconds, unix_seconds, or a pattern for strptime",
    "encoding": "of a table, such as gbk",
    "satellite_id": "which satellite of a file with several",
    "product": "which of GOCE's orbits: kinematic or reduced_dynamic",
}


def _compare(arguments: argparse.Namespace) -> int:
    from gravflow.cli.comparing import CompareFlags, compare_models

    flags = CompareFlags(arguments.max_degree, arguments.degrees, arguments.epoch, arguments.labels, arguments.figure)
    return compare_models(arguments.models, flags)


def _inspect(arguments: argparse.Namespace) -> int:
    from gravflow.cli.inspection import Choices, inspect
    from gravflow.formats.settings_file import read_options

    pairs = [re.split("[=:]", pair, maxsplit=1) for flag in arguments.columns for pair in flag.strip("{}").split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise GravflowError("--columns takes our names and the file's, such as time_utc=Epoch,x=X_ECI.")
    keys = {key: getattr(arguments, key) for key in _INPUT_KEYS}
    keys["columns"] = {ours.strip(): theirs.strip() for ours, theirs in pairs}
    options = read_options(keys, "The flags")
    return inspect(arguments.files, Choices(options, arguments.epoch, arguments.tide_system))


def _degree(text: str) -> int:
    if not text.isdigit() or int(text) < 2:
        raise argparse.ArgumentTypeError("give a whole number of 2 or more")
    return int(text)


def _degrees(text: str) -> list[int]:
    return [_degree(word.strip()) for word in text.split(",")]


def _labels(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def parser() -> argparse.ArgumentParser:
    """Return the parser of all the commands."""
    parser = argparse.ArgumentParser("gravflow", description="Earth's gravity field from a satellite's daily files.")
    parser.add_argument("--version", action="version", version=f"gravflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        help="bring a config's results up to date",
        description="Flags may stand before or after the config. All go to Snakemake, which has many more.",
    )
    run.add_argument("config", help="a YAML file, as `gravflow init` writes")
    run.add_argument("-c", "--cores", metavar="N", help="how many to use; by default all")
    run.add_argument("-n", "--dry-run", action="store_true", help="list the jobs that would run")
    run.add_argument("--until", metavar="RULE", help="stop after a stage, such as clean or normals")
    run.add_argument("--profile", metavar="NAME", help="slurm, workstation, or a profile of your own")
    run.add_argument("--verbose", action="store_true", help="show Snakemake's own output")
    inspect = commands.add_parser(
        "inspect", help="print what files hold", description="Each flag does what the config's key of that name does."
    )
    inspect.add_argument("files", type=Path, nargs="+", help="any that a config can name, or day files from work/")
    for key, text in _INPUT_KEYS.items():
        inspect.add_argument(f"--{key.replace('_', '-')}", help=text)
    inspect.add_argument(
        "--columns",
        action="append",
        default=[],
        metavar="OURS=THEIRS,...",
        help="of a table, as time_utc=Epoch,x=X_ECI",
    )
    inspect.add_argument("--epoch", type=datetime.fromisoformat, help="at which to take a time-variable model")
    inspect.add_argument("--tide-system", choices=["tide_free", "zero_tide", "mean_tide"], help="overrides a model's")
    init = commands.add_parser("init", help="write a commented config")
    init.add_argument("folder", type=Path, nargs="?", help="of data files, to fill the config in from")
    init.add_argument(
        "-o", "--output", type=Path, default=Path("config.yaml"), help="the file to write; by default %(default)s"
    )
    init.add_argument("--mission", metavar="NAME", help="in place of a folder: swarm-a, grace-fo, spheres, and others")
    init.add_argument(
        "--mass-change", metavar="CENTRE", help="in place of a folder: the months of csr, jpl, gfz, itsg or cost-g"
    )
    init.add_argument("--start", type=date.fromisoformat, metavar="DAY", help="for either, the first day: 2019-09-01")
    init.add_argument("--end", type=date.fromisoformat, metavar="DAY", help="the last day")
    fetch = commands.add_parser("fetch", help="download the missing files of each input that has a `url`")
    fetch.add_argument("config", type=Path, help="a YAML file, as `gravflow init --mission` writes")
    fetch.add_argument("-n", "--dry-run", action="store_true", help="list the files that would be fetched")
    compare = commands.add_parser("compare", help="print models' differences from one reference, and draw them")
    compare.add_argument(
        "models",
        nargs="+",
        metavar="MODEL",
        help="a model file, or EGM2008. The last is subtracted from the others; from a single one, EGM2008 is",
    )
    compare.add_argument("--max-degree", type=_degree, help="by default the highest that both have")
    compare.add_argument(
        "--degrees", type=_degrees, default=[], metavar="N,...", help="at which to give the cumulative differences"
    )
    compare.add_argument("--epoch", type=datetime.fromisoformat, help="at which to take time-variable models")
    compare.add_argument("--labels", type=_labels, default=[], metavar="NAME,...", help="a short name for each model")
    compare.add_argument("--figure", type=Path, metavar="FILE", help="draw curves, triangles and maps: PNG, PDF or SVG")
    return parser


def _parsed(words: list[str]) -> argparse.Namespace:
    """Return the arguments. The flags of `compare` may stand between its models, which argparse does not allow."""
    arguments, others = parser().parse_known_args(words)
    if arguments.command == "compare" and not any(word.startswith("-") for word in others):
        arguments.models += others
        return arguments
    return parser().parse_args(words)


def _command(words: list[str]) -> int:
    """Return a command's exit status. Each command imports only what it needs."""
    if words[:1] == ["run"] and words[1:2] not in ([], ["-h"], ["--help"]):
        from gravflow.cli.running import run

        run(words[1:])
    arguments = _parsed(words)
    match arguments.command:
        case "inspect":
            return _inspect(arguments)
        case "fetch":
            from gravflow.cli.fetching import fetch

            return fetch(arguments.config, arguments.dry_run)
        case "init" if arguments.mass_change is not None:
            from gravflow.cli.mass_starter import init_mass_change

            if arguments.mission or arguments.folder:
                raise GravflowError("--mass-change goes with neither --mission nor a folder.")
            return init_mass_change(arguments.mass_change, arguments.start, arguments.end, arguments.output)
        case "init" if arguments.mission or arguments.start or arguments.end:
            from gravflow.cli.missions import init_mission

            return init_mission(arguments.mission, arguments.start, arguments.end, arguments.folder, arguments.output)
        case "init":
            from gravflow.cli.starter import init

            return init(arguments.folder, arguments.output)
    return _compare(arguments)


def main(words: list[str] | None = None) -> int:
    """Return the exit status of a command. A user's error becomes a message."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may know ASCII only
    try:
        return _command(sys.argv[1:] if words is None else words)
    except GravflowError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # the output went to `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
