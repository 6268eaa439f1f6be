"""`gravflow fetch`."""

import re
import sys
from collections import defaultdict
from contextlib import suppress
from datetime import date
from pathlib import Path
from urllib.parse import quote

import numpy as np
from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

from gravflow.arrays import runs
from gravflow.cli.fetch_readers import read_as_input
from gravflow.config import Config
from gravflow.config.base import OR
from gravflow.errors import GravflowError
from gravflow.fetch.download import Downloader, new_session
from gravflow.fetch.fetcher import Fetcher, Outcome
from gravflow.fetch.growing import TABLE_ENDS, covers
from gravflow.fetch.holdings import Holdings
from gravflow.fetch.missions import TABLES
from gravflow.fetch.names import is_pattern, names_in, shown
from gravflow.fetch.wanted import Wanted, wanted_files
from gravflow.formats.settings_file import read_config
from gravflow.workflow.index import native_path


def _spans(days: list[date]) -> str:
    days = sorted(set(days))
    steps = np.diff([day.toordinal() for day in days], prepend=-np.inf)
    spans = [days[run] for run in runs(steps > 1)]
    return ", ".join(f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)


def _fetch_all(wanted: list[Wanted], holdings: Holdings) -> Outcome:
    console = Console(stderr=True)
    with new_session() as session, Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
        all_files = bars.add_task("files", total=len(wanted))
        one_file = bars.add_task("")

        def show_bytes(received: int, total: int | None) -> None:
            bars.update(one_file, completed=received, total=total)

        def announce(path: Path) -> None:
            bars.update(one_file, description=escape(path.name))
            if not console.is_terminal:
                print(f"Fetched {path}", file=sys.stderr, flush=True)

        fetcher = Fetcher(Downloader(session, holdings.folder, show_bytes), holdings, announce)
        for file in wanted:
            bars.reset(one_file, description=escape(file.path.name))
            fetcher.fetch(file)
            bars.advance(all_files)
    with suppress(OSError):  # it holds unfinished transfers
        holdings.folder.rmdir()
    return fetcher.outcome


def _tell_absent(key: str, wanted: list[Wanted], holdings: Holdings, outcome: Outcome) -> None:
    """Report what the server lacks of a key. Missing days are no error, unless all are missing."""
    absent = [(file, remote) for file, remote in outcome.absent if file.key == key and not file.is_margin]
    undated = [remote for file, remote in absent if not file.is_dated]
    if absent and not any(holdings.has(file) for file in wanted if file.key == key):
        _, example = absent[0]
        outcome.errors.append(f"{key}: the server has none of the files, such as {shown(example.url)}\nCheck `url`.")
    else:
        outcome.errors += [f"{key}: the server lacks {shown(remote.url)}\nCheck `url`." for remote in undated]
    days_by_template = defaultdict[str, list[date]](list)
    for file, _ in absent:
        if file.is_dated:
            days_by_template[file.template] += file.days
    for template, days in days_by_template.items():
        first_address = template.partition(OR)[0]
        # The codes of a date must not be taken for escapes.
        escaped = re.sub(r"\{.*?\}", lambda field: quote(field[0], safe=""), first_address)
        name = next(iter(names_in(escaped)), "its files")
        print(f"{key}: the server lacks {_spans(days)} of {name}")


def _advise_on_packaged_tables(config: Config) -> None:
    for key, (name, url) in TABLES.items():
        if config.datasets and not getattr(config, key) and not covers(key, None, config):
            print("The packaged table does not cover the period. Add to the config:")
            print(f'  {key}: {{files: {name}, url: "{url}"}}')


def _list_only(wanted: list[Wanted], holdings: Holdings) -> None:
    """Print what would be fetched, without asking any server."""
    needed = list(filter(holdings.needs_server, wanted))
    for file in needed:
        print(f"{shown(file.url)} -> {file.path}")
    patterns = sum(is_pattern(file.alternatives[0].name) for file in needed)
    remark = f" For {patterns} of them, the server's listing will tell which files match." if patterns else ""
    print(f"{len(needed)} to fetch.{remark}")


def fetch(path: Path, dry_run: bool) -> int:
    """Download what a config's inputs lack, and return the exit status."""
    config = read_config([path])
    # Whether a technical note is long enough depends on the models, so the tables come last.
    wanted = sorted(wanted_files(config), key=lambda file: file.input_name in TABLE_ENDS)
    _advise_on_packaged_tables(config)
    if not wanted:
        raise GravflowError(f"{path} has no `url`.\nAdd one beside an input's `files`; docs/data.md has examples.")
    holdings = Holdings(config, read_as_input, Path(native_path(config.output), "work/downloads"))
    if dry_run:
        _list_only(wanted, holdings)
        return 0
    outcome = _fetch_all(wanted, holdings)
    for note in outcome.notes:
        print(note)
    for key in dict.fromkeys(file.key for file, _ in outcome.absent):
        _tell_absent(key, wanted, holdings, outcome)
    for file in wanted:
        if file.input_name in TABLE_ENDS and file.path.exists() and not covers(file.input_name, file.path, config):
            print(f"{file.key}: {file.path} still lacks measured values for some of the period. Set an earlier `end`.")
    print(f"Fetched {outcome.fetched} files; {outcome.present} were there already.")
    if outcome.untried:
        outcome.errors.append(f"{outcome.untried} more files were not tried.")
    for error in outcome.errors:
        print(f"Error: {error}", file=sys.stderr)
    return 1 if outcome.errors else 0
