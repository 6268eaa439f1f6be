"""One file from a server: whole, or not at all."""

import hashlib
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from time import sleep

import requests
import tenacity
import urllib3
from pydantic import BaseModel

from gravflow import __version__
from gravflow.errors import FileError, GravflowError
from gravflow.fetch.answers import PassingError, RefusedError, check_status
from gravflow.fetch.content_encoding import check_size, decode
from gravflow.unpacking import HEAD, MAX_SINEX, MIB, is_archive, members, open_bytes

ATTEMPTS = 5  # without any progress
FIRST_WAIT = 1.0  # s; it doubles each time
_TIMEOUT = 15, 120  # s to connect, and between two pieces
_PIECE = 2**16  # bytes
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+|\*)")
_LAST_LINE = re.compile(rb"(?i)(\n|\r|\bEOF|\bH9|%END\w+|[>}\]])[ \t\x1a]*\Z")  # how a whole text may end
Progress = Callable[[int, int | None], None]  # bytes so far, and in all


@dataclass(frozen=True)
class Received:
    """A whole file that is not yet in its place."""

    path: Path
    head: bytes  # the start of its unpacked content
    final_url: str  # after any redirects


class _Identity(BaseModel):
    """What tells whether the server's file is still the one that a part began with."""

    validator: str  # the ETag, or else Last-Modified
    size: int | None
    encoding: str


def new_session() -> requests.Session:
    """Return a session that takes logins from ~/.netrc, after a redirect too."""
    session = requests.Session()
    # Ranges count the bytes as they are sent, so the server should not pack them on the way.
    session.headers.update({"User-Agent": f"gravflow/{__version__}", "Accept-Encoding": "identity"})
    return session


def short_hash(url: str) -> str:
    """Return a digest of an address, to name its files by."""
    return hashlib.sha256(url.encode()).hexdigest()[:32]


def _identity(response: requests.Response) -> _Identity:
    headers = response.headers
    tag = headers.get("ETag", "")
    validator = tag if tag and not tag.startswith("W/") else headers.get("Last-Modified", "")
    size = headers.get("Content-Length", "")
    if response.status_code == HTTPStatus.PARTIAL_CONTENT:
        size = headers.get("Content-Range", "").rpartition("/")[2]
    encoding = headers.get("Content-Encoding", "").strip().lower()
    return _Identity(validator=validator, size=int(size) if size.isdecimal() else None, encoding=encoding)


def _unpacked_head(path: Path) -> bytes:
    """Return the start of the content, after the checksums of any compression have been tested."""
    try:
        if is_archive(path):
            members(path)
            with path.open("rb") as packed:
                return packed.read(HEAD)
        with open_bytes(path, MAX_SINEX) as stream:
            head = stream.read(HEAD)
            while stream.read(MIB):
                pass
    except FileError:
        raise PassingError("the file arrives damaged") from None
    return head


def _ends_within_a_line(path: Path) -> bool:
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _PIECE))
        tail = stream.read()
    is_text = tail.isascii() and b"\0" not in tail and b"\n" in tail
    return is_text and not _LAST_LINE.search(tail)


class _Transfer:
    """One file's transfer. Its part lies in a folder of its own until it is whole, so that a later call can go on."""

    def __init__(self, session: requests.Session, url: str, folder: Path, progress: Progress, limit: int) -> None:
        self.session = session
        self.url = url
        self.progress = progress
        self.limit = limit
        self.part = folder / f"{short_hash(url)}.part"
        self.identity_file = self.part.with_suffix(".version")
        self.identity: _Identity | None = None
        with suppress(OSError, ValueError):
            self.identity = _Identity.model_validate_json(self.identity_file.read_bytes())
        self._unconfirmed_size: int | None = None
        self._furthest = self.size
        self._tries = 0

    @property
    def size(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def discard(self) -> None:
        self.part.unlink(missing_ok=True)
        self.identity_file.unlink(missing_ok=True)
        self.identity = None

    def _request_headers(self) -> dict[str, str]:
        """Return the headers that ask for the rest. A part that cannot be tied to the server's file is dropped."""
        if self.size and self.identity and self.identity.validator and self.identity.size:
            return {"Range": f"bytes={self.size}-", "If-Range": self.identity.validator}
        self.discard()
        # The answer to a range states the file's size.
        return {"Range": "bytes=0-"} if self._unconfirmed_size else {}

    def _join(self, response: requests.Response) -> _Identity:
        """Return what the answer is a piece of, and keep the part only if the answer continues it."""
        if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            self.discard()
            raise PassingError("the server cannot resume")
        check_status(response)
        identity = _identity(response)
        if response.status_code == HTTPStatus.PARTIAL_CONTENT:
            span = _CONTENT_RANGE.match(response.headers.get("Content-Range", ""))
            if not span or int(span[1]) != self.size or (self.size and identity != self.identity):
                self.discard()
                raise PassingError("the server cannot resume")
        else:
            self.discard()
        self.identity = identity
        self.identity_file.write_text(identity.model_dump_json(), "utf-8")
        return identity

    def _confirm_size(self) -> None:
        """Raise unless a file of no stated length seems whole.

        Without a length, a cut looks like the end. So the size must come twice, and a text must end as one does.
        """
        previous_size = self._unconfirmed_size
        self._unconfirmed_size = self.size
        if self.size and (self.size != previous_size or _ends_within_a_line(self.part)):
            raise PassingError("the server states no length, and the transfer seems to break off")

    def _receive(self, target: Path) -> Received:
        headers = self._request_headers()
        with self.session.get(self.url, headers=headers, stream=True, timeout=_TIMEOUT) as response:
            identity = self._join(response)
            with self.part.open("ab") as stream:
                for piece in response.raw.stream(_PIECE, decode_content=False):
                    stream.write(piece)
                    check_size(stream.tell(), self.limit)
                    self.progress(stream.tell(), identity.size)
        is_chunked = "chunked" in response.headers.get("Transfer-Encoding", "").lower()
        if identity.size is None and not is_chunked:
            self._confirm_size()
        if identity.size not in (None, self.size):
            raise PassingError("the transfer broke off")
        try:
            decode(self.part, identity.encoding, target, self.limit)
        finally:
            self.discard()
        return Received(target, _unpacked_head(target), response.url)

    def _wait(self, state: tenacity.RetryCallState) -> float:
        """Return the seconds until the next try, and count the tries since the last progress."""
        self._tries = 1 if self.size > self._furthest else self._tries + 1
        self._furthest = max(self._furthest, self.size)
        error = state.outcome.exception() if state.outcome else None
        requested = error.wait if isinstance(error, PassingError) else 0.0
        return max(requested, FIRST_WAIT * 2.0 ** (self._tries - 1))

    def complete(self, target: Path) -> Received:
        passing = PassingError, requests.ConnectionError, requests.Timeout, urllib3.exceptions.HTTPError
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(passing),
            stop=lambda state: self._tries >= ATTEMPTS,
            wait=self._wait,
            sleep=sleep,
            reraise=True,
        )
        try:
            return retrying(self._receive, target)
        except (requests.ConnectionError, requests.Timeout) as error:
            raise RefusedError(f"the server cannot be reached ({type(error).__name__}).\nCheck the network.") from None
        except PassingError as error:
            raise GravflowError(f"{error}.\nTry again later.") from None
        except (urllib3.exceptions.HTTPError, requests.RequestException, ValueError) as error:
            # A ValueError comes from a redirect to something that is no address.
            raise GravflowError(f"the transfer fails ({type(error).__name__}).\nTry again later.") from None
        except RefusedError:
            raise
        except GravflowError:
            self.discard()
            raise


@dataclass(frozen=True)
class Downloader:
    """Transfers files into `folder`, where they stay until they are whole and checked."""

    session: requests.Session
    folder: Path
    progress: Progress

    @contextmanager
    def receive(self, url: str, name: str, limit: int = MAX_SINEX) -> Iterator[Received]:
        """Yield the server's file under that name, which some readers go by. It is gone after the block."""
        staging = self.folder / f"{short_hash(url)}.whole"
        try:
            staging.mkdir(parents=True, exist_ok=True)
            yield _Transfer(self.session, url, self.folder, self.progress, limit).complete(staging / name)
        except OSError as error:
            cause = f"cannot be written ({error.strerror})."
            raise FileError(self.folder, cause, "Check the space and permissions.") from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)
