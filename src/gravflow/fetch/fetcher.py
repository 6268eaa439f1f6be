"""Getting the wanted files: trying their versions and addresses, and going on past those that fail."""

import filecmp
import shutil
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import urlsplit

from gravflow.errors import FileError, GravflowError
from gravflow.fetch.answers import (
    AbsentError,
    ForbiddenError,
    RefusedError,
    UnreadableError,
    is_excuse,
    refuse_login_page,
)
from gravflow.fetch.download import Downloader, Received
from gravflow.fetch.growing import check_mark, ends_earlier
from gravflow.fetch.holdings import Holdings
from gravflow.fetch.listing import Listings, sibling
from gravflow.fetch.names import is_pattern, shown, versions_by_file
from gravflow.fetch.wanted import Remote, Wanted
from gravflow.formats.output import atomic

_FAILURES_IN_A_ROW = 3  # of one server, after which it is given up
_FORBIDDEN_AT_FIRST = 10  # answers of 403 before any file, after which they mean the login and not missing days


@dataclass
class Outcome:
    """What has become of the files."""

    fetched: int = 0
    present: int = 0
    untried: int = 0
    absent: list[tuple[Wanted, Remote]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def _host(remote: Remote) -> str:
    return urlsplit(remote.url).netloc


class Fetcher:
    """Fetches one wanted file after the other, and gives up a server that keeps failing."""

    def __init__(self, downloader: Downloader, holdings: Holdings, announce: Callable[[Path], None]) -> None:
        self.outcome = Outcome()
        self._downloader = downloader
        self._holdings = holdings
        self._announce = announce
        self._listings = Listings(downloader)
        self._failures = Counter[str]()
        self._forbidden = Counter[str]()
        self._serving: set[str] = set()

    def fetch(self, wanted: Wanted) -> None:
        """Get the file from the first of its addresses that has it, and enter the result in `outcome`."""
        if not self._holdings.needs_server(wanted):
            self.outcome.present += 1
            return
        # A file that is renewed must come from where it came before, or its data would be there twice.
        origins = [remote for remote in wanted.alternatives if self._holdings.copies(wanted, remote)]
        failures: list[tuple[Remote, GravflowError]] = []
        for remote in origins[:1] or wanted.alternatives:
            if self._is_given_up(remote):
                self.outcome.untried += 1
                return
            error = self._attempt(self._fetch_address, wanted, remote)
            if error is None:
                return
            failures.append((remote, error))
            if not isinstance(error, AbsentError | ForbiddenError | UnreadableError):
                break  # a passing fault is no reason to settle for the second choice
        informative = [failure for failure in failures if not isinstance(failure[1], AbsentError)]
        self._report(wanted, *(informative or failures)[0])

    def _attempt(self, step: Callable[[Wanted, Remote], None], wanted: Wanted, remote: Remote) -> GravflowError | None:
        """Return the server's fault, if the step meets one. A disk that cannot be written ends the command."""
        try:
            step(wanted, remote)
        except FileError:
            raise
        except GravflowError as error:
            self._count(remote, error)
            return error
        return None

    def _is_given_up(self, remote: Remote) -> bool:
        host = _host(remote)
        wants_login = host not in self._serving and self._forbidden[host] >= _FORBIDDEN_AT_FIRST
        return wants_login or self._failures[host] >= _FAILURES_IN_A_ROW

    def _count(self, remote: Remote, error: GravflowError) -> None:
        if isinstance(error, RefusedError):
            self._failures[_host(remote)] = _FAILURES_IN_A_ROW
        elif isinstance(error, ForbiddenError):
            self._forbidden[_host(remote)] += 1
        elif not isinstance(error, AbsentError | UnreadableError):
            self._failures[_host(remote)] += 1

    def _report(self, wanted: Wanted, remote: Remote, error: GravflowError) -> None:
        message = f"{wanted.key}: {shown(remote.url)}: {error}"
        if isinstance(error, AbsentError):
            self.outcome.absent.append((wanted, remote))
        elif wanted.is_margin and isinstance(error, ForbiddenError | UnreadableError):
            cause = message.partition("\n")[0]
            self.outcome.notes.append(f"{cause} That file lies outside the period.")
        else:
            self.outcome.errors.append(message)

    def _fetch_address(self, wanted: Wanted, remote: Remote) -> None:
        if not is_pattern(remote.name):
            self._fetch_file(wanted, remote)
            return
        groups = versions_by_file(remote.name, self._listings.names_beside(remote.url))
        if not groups:
            raise AbsentError("the server lists no such file")
        if len(groups) > 1 and not is_pattern(remote.path.name):
            raise GravflowError(f"{len(groups)} files match, but the input is one.\nNarrow the pattern.")
        copies = self._holdings.copies(wanted, remote)
        for names in groups:
            versions = [
                replace(remote, url=sibling(remote.url, name), name=name, path=remote.path_of(name)) for name in names
            ]
            self._fetch_versions(wanted, self._worth_trying(wanted, remote, versions, copies))

    def _worth_trying(
        self, wanted: Wanted, pattern: Remote, versions: list[Remote], copies: list[Path]
    ) -> list[Remote]:
        """Return the versions to try. Beside one that is on disk, no other is fetched: a run would find both."""
        if not is_pattern(pattern.path.name):
            return versions
        newest = versions[0].name
        copies_by_name = {path.name: path for path in copies}
        copies_by_name |= {path.name + pattern.path.suffix: path for path in copies}  # as named before it was unpacked
        groups = versions_by_file(pattern.name, {newest, *copies_by_name})
        same_file = next(group for group in groups if newest in group)
        copy_name = next((name for name in same_file if name in copies_by_name), None)
        if copy_name is None:
            return versions
        path = copies_by_name[copy_name]
        if copy_name != same_file[0]:
            self.outcome.notes.append(f"{wanted.key}: the server also has {newest}. To get it, delete {path}.")
        renewed = [version for version in versions if version.path == path]
        if renewed and self._holdings.is_stale(wanted, path):
            return renewed
        self.outcome.present += 1
        return []

    def _fetch_versions(self, wanted: Wanted, versions: list[Remote]) -> None:
        """Keep the newest version that can be read. A passing fault is no reason to settle for an older one."""
        for version in versions:
            if self._is_given_up(version):
                self.outcome.untried += 1
                return
            error = self._attempt(self._fetch_file, wanted, version)
            if error is None:
                return
            if version is versions[-1] or not isinstance(error, AbsentError | UnreadableError):
                self._report(wanted, version, error)
                return
            cause = str(error).partition("\n")[0].rstrip(".")
            self.outcome.notes.append(f"{wanted.key}: {version.name}: {cause}. The version before it is tried.")

    def _check(self, wanted: Wanted, remote: Remote, received: Received) -> None:
        """Raise unless the input's reader takes the file, and it may stand in place of the one on disk."""
        try:
            self._holdings.read(wanted, remote, received.path)
        except FileError as error:
            refuse_login_page(received.head, remote.url, received.final_url)
            if is_excuse(received.head):
                raise AbsentError("the server sends an error page or nothing") from None
            cause = str(error).replace(str(received.path), received.path.name).partition("\n")[0]
            remedy = "Check `url` and the input's other keys. If they are right, the server's file is at fault."
            raise UnreadableError(f"it is not kept, as it cannot be read. {cause}\n{remedy}") from None
        if ends_earlier(wanted.input_name, received.path, remote.path):
            remedy = "Try again later; or, to take it all the same, delete that file."
            raise UnreadableError(f"it is not kept, as it ends before {remote.path} does.\n{remedy}")

    def _fetch_file(self, wanted: Wanted, remote: Remote) -> None:
        if not remote.path.exists() and self._holdings.copies(wanted, remote):  # the user has unpacked it
            self.outcome.present += 1
            return
        with self._downloader.receive(remote.url, remote.path.name) as received:
            self._check(wanted, remote, received)
            self._failures[_host(remote)] = 0
            self._serving.add(_host(remote))
            if remote.path.exists() and filecmp.cmp(received.path, remote.path, shallow=False):
                self.outcome.present += 1
                if wanted.is_dated:
                    check_mark(wanted, self._downloader.folder).touch()
                return
            with atomic(remote.path) as partial:
                shutil.move(received.path, partial)
        self.outcome.fetched += 1
        self._announce(remote.path)
