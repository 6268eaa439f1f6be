"""The command `gravflow`."""

import argparse
import io
import math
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
    from gravflow.api import compare, read_model

    a, b = (read_model(path, arguments.max_degree, arguments.epoch) for path in (arguments.a, arguments.b))
    table = compare(a, b)
    print(f"{a.name} minus {b.name}, in the constants and tide system ({a.tide_system}) of the first")
    for path, model in ((arguments.a, a), (arguments.b, b)):
        print("".join(f"{path}: {assumption}\n" for assumption in model.assumptions), end="")
    print("degree        RMS  geoid (m)  cumulative (m)  formal error A  formal error B")
    for degree, rms, geoid, total, *errors, _ in table.itertuples():
        print(
            f"{degree:6d}  {rms:9.3e}  {geoid:9.3e}  {total:14.3e}",
            *(f"{_shown(error):>14}" for error in errors),
            sep="  ",
        )
    if beyond := [degree for degree in arguments.degrees if degree not in table.index]:
        raise GravflowError(f"--degrees: the comparison stops at degree {table.index[-1]}, below {beyond[0]}.")
    for degree, row in table.loc[arguments.degrees].iterrows():
        geoid, anomaly = 100 * row.cumulative_geoid_m, row.cumulative_anomaly_mgal
        print(f"To degree {degree}: geoid {geoid:.4g} cm, gravity anomaly {anomaly:.4g} mGal")
    counts = 2 * table.index + 1
    overall = ((table**2).mul(counts, axis=0).sum(skipna=False) / sum(counts)) ** 0.5
    print(
        f"Formal errors over all coefficients: A {_shown(overall.formal_error_a)}, B {_shown(overall.formal_error_b)}"
    )
    print(f"RMS over all coefficients: {overall.rms:.3e}")
    return 0


def _inspect(arguments: argparse.Namespace) -> int:
    from gravflow.cli.inspection import Choices, inspect
    from gravflow.formats.settings_file import read_options

    pairs = [re.split("[=:]", pair, maxsplit=1) for given in arguments.columns for pair in given.strip("{}").split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise GravflowError("--columns takes our names and the file's, such as time_utc=Epoch,x=X_ECI.")
    given = {key: getattr(arguments, key) for key in _INPUT_KEYS}
    options = read_options(given | {"columns": {ours.strip(): theirs.strip() for ours, theirs in pairs}}, "The flags")
    return inspect(arguments.files, Choices(options, arguments.epoch, arguments.tide_system))


def _shown(error: float) -> str:
    return "none" if math.isnan(error) else f"{error:.3e}"


def _degree(text: str) -> int:
    if not text.isdigit() or int(text) < 2:
        raise argparse.ArgumentTypeError("give a whole number of 2 or more")
    return int(text)


def _degrees(text: str) -> list[int]:
    return [_degree(word.strip()) for word in text.split(",")]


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
    compare = commands.add_parser("compare", help="print two models' differences and formal errors by degree")
    compare.add_argument("a", help="a model file, or EGM2008")
    compare.add_argument("b", help="the model to subtract")
    compare.add_argument("--max-degree", type=_degree, help="by default the highest that both have")
    compare.add_argument(
        "--degrees", type=_degrees, default=[], metavar="N,...", help="at which to give the cumulative differences"
    )
    compare.add_argument("--epoch", type=datetime.fromisoformat, help="at which to take time-variable models")
    return parser


def _command(words: list[str]) -> int:
    """Each imports only what it needs."""
    if words[:1] == ["run"] and words[1:2] not in ([], ["-h"], ["--help"]):
        from gravflow.cli.running import run

        run(words[1:])
    arguments = parser().parse_args(words)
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
