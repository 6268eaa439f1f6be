"""What a server's answer means, when it is not the file."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from urllib.parse import urlsplit

import requests

from gravflow.errors import GravflowError

_LONGEST_WAIT = 900.0  # s; a server that asks for more is down for maintenance
_RATE_LIMIT_WAIT = 30.0  # s, where a server limits the rate without naming a time; most count requests by the minute
_LONGEST_EXCUSE = 1000  # bytes of plain text
_PAGE_TAGS = rb"!doctype\s+html|html|head|body|title|meta|link|script|style|div|form|center|pre|p|br|h[1-6]|error"
_PAGE = re.compile(rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(%b)\b" % _PAGE_TAGS)
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*["{\]])')
_EXCUSE = re.compile(rb"(?i)\b(error|not found|denied|forbidden|unauthori[sz]ed|unavailable|no such|maintenance)\b")
_LOGIN_PAGE = re.compile(
    rb"(?i)type\s*=\s*.?password|SAMLRequest|\bsign[ -]?(in|on)\b|earthdata login|<title>[^<]*\blog ?(in|on)\b"
    rb"|(log ?in|authentication) (is )?required|(please|must) log ?in"
)
_LOGIN_PATH = re.compile(r"(?i)log-?[io]n|sign-?[io]n|\b(sso|saml\w*|oauth2?|authorize|idp|cas)\b")


class AbsentError(GravflowError):
    """The server does not have the file."""


class ForbiddenError(GravflowError):
    """The server withholds this file, but may give others."""


class RefusedError(GravflowError):
    """Other files of that server will fare no better."""


class UnreadableError(GravflowError):
    """The file has arrived whole, but the input's reader does not take it."""


class PassingError(GravflowError):
    """The request is worth another try, at the earliest after `wait` seconds."""

    def __init__(self, cause: str, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.wait = wait


def _login_remedy(url: str) -> str:
    return f"Put your login into ~/.netrc, as `machine {urlsplit(url).hostname} login NAME password SECRET`."


def _requested_wait(response: requests.Response) -> float:
    """Return the seconds of Retry-After, which holds either those or a date."""
    retry_after = response.headers.get("Retry-After", "").strip()
    if retry_after.isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(retry_after)
        moment = moment.replace(tzinfo=moment.tzinfo or UTC)
        return (moment - datetime.now(UTC)).total_seconds()
    return _RATE_LIMIT_WAIT if response.status_code == HTTPStatus.TOO_MANY_REQUESTS else 0.0


def check_status(response: requests.Response) -> None:
    """Raise the error that the status stands for. After a redirect, it names the host that answered."""
    status = response.status_code
    server = urlsplit(response.url).hostname if response.history else "the server"
    cause = f"{server} answers {status}"
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE):
        raise AbsentError(cause)
    if status == HTTPStatus.UNAUTHORIZED:
        raise RefusedError(f"{cause}.\n{_login_remedy(response.url)}")
    if status == HTTPStatus.FORBIDDEN:
        raise ForbiddenError(f"{cause}.\nThe file may be absent, or need a login. {_login_remedy(response.url)}")
    is_busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    if is_busy or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        wait = _requested_wait(response)
        if wait > _LONGEST_WAIT:
            raise RefusedError(f"{cause}, and asks to wait for {wait / 60:.0f} minutes.\nFetch again then.")
        raise PassingError(cause, wait)
    if status not in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        raise GravflowError(f"{cause}.\nCheck the address.")


def refuse_login_page(head: bytes, url: str, final_url: str) -> None:
    """Raise if the content is a page that asks for a login. `final_url` is where any redirects have led."""
    if not (_PAGE.match(head) or _JSON.match(head)):
        return
    final_path = urlsplit(final_url).path
    is_sent_to_login = final_path != urlsplit(url).path and _LOGIN_PATH.search(final_path)
    if is_sent_to_login or _LOGIN_PAGE.search(head):
        raise RefusedError(
            f"{urlsplit(final_url).hostname} sends a login page.\n{_login_remedy(final_url)} "
            "If it takes logins only through its form, download the files with a browser."
        )


def is_excuse(head: bytes) -> bool:
    """Return whether content that is no data is a page or a message, which some archives send for a missing file."""
    is_message = len(head) < _LONGEST_EXCUSE and _EXCUSE.search(head)
    return bool(not head.strip() or _PAGE.match(head) or _JSON.match(head) or is_message)
