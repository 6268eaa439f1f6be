"""Which files a server's folder holds: from an HTML index, ICGEM's page of a series, or ESA's JSON listing."""

import json
from html.parser import HTMLParser
from urllib.parse import parse_qsl, quote, unquote, urlencode, urljoin, urlsplit

from gravflow.errors import GravflowError
from gravflow.fetch.answers import AbsentError, refuse_login_page
from gravflow.fetch.download import Downloader
from gravflow.fetch.names import is_file_name, last_part
from gravflow.unpacking import MIB

PAGE_LENGTH = 10_000  # entries to ask ESA for at once; a satellite's folder has about 6000
_LARGEST = 64 * MIB  # of a listing; 10 000 entries take 3 MiB
_NO_PATTERN = "Give an address without `*` and `{version}`, or the one that the server has moved to."


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.targets: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        target = dict(attrs).get("href")
        if tag == "a" and target:
            self.targets.append(target)


def _folder_in_query(url: str) -> str | None:
    """Return the folder of an address like those of ESA's Swarm archive: `?do=download&file=FOLDER/NAME`."""
    query = dict(parse_qsl(urlsplit(url).query))
    if query.get("do") != "download" or "file" not in query:
        return None
    return query["file"].rpartition("/")[0]


def _with_query(url: str, **changes: str | int) -> str:
    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query)) | changes
    return parts._replace(query=urlencode(query, quote_via=quote)).geturl()


def sibling(url: str, name: str) -> str:
    """Return the address of the file of that name in the same folder."""
    folder = _folder_in_query(url)
    if folder is not None:
        return _with_query(url, file=f"{folder}/{name}" if folder else name)
    parts = urlsplit(url)
    return parts._replace(path=f"{parts.path.rpartition('/')[0]}/{quote(name, safe='+')}").geturl()


def _names_in_json(text: str) -> list[str]:
    """Return the entries' names. ESA has them under `results`; nginx and Caddy give the bare list."""
    try:
        content = json.loads(text)
        entries = content["results"] if isinstance(content, dict) else content
        return [str(entry["name"]) for entry in entries]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise GravflowError(f"the server's listing of the folder cannot be read.\n{_NO_PATTERN}") from None


def _names_in_page(text: str, page_url: str, folder_url: str) -> list[str]:
    """Return the names of the links into the folder. A page may link to other folders' files of the same names."""
    links = _Links()
    links.feed(text)
    folders = {unquote(urlsplit(url).path).rpartition("/")[0] for url in (page_url, folder_url)}
    names = []
    for target in links.targets:
        try:
            path = unquote(urlsplit(urljoin(page_url, target)).path)
        except ValueError:  # the link is no address
            continue
        if path.rpartition("/")[0] in folders:
            names.append(last_part(path))
    return names


class Listings:
    """Reads each folder's listing once."""

    def __init__(self, downloader: Downloader) -> None:
        self._downloader = downloader
        self._names: dict[str, list[str]] = {}

    def names_beside(self, url: str) -> list[str]:
        """Return the names of the files in the address's folder."""
        folder_url = sibling(url, "")
        if folder_url not in self._names:
            try:
                names = self._read(folder_url)
            except AbsentError:
                names = []
            self._names[folder_url] = list(filter(is_file_name, dict.fromkeys(names)))
        return self._names[folder_url]

    def _read(self, folder_url: str) -> list[str]:
        folder = _folder_in_query(folder_url)
        if folder is None:
            # ICGEM sends a whole series as a ZIP from its files' folder, and lists them on a page elsewhere.
            is_icgem = urlsplit(folder_url).path.startswith("/getseries/")
            page_url = folder_url.replace("/getseries/", "/sp/", 1).removesuffix("/") if is_icgem else folder_url
            return self._page(page_url, folder_url)
        names: list[str] = []
        while True:
            page_url = _with_query(folder_url, do="list", file=folder, maxfiles=PAGE_LENGTH, pos=len(names))
            page = self._page(page_url, folder_url)
            is_last = len(page) < PAGE_LENGTH or set(page) <= set(names)
            names += page
            if is_last:
                return names

    def _page(self, page_url: str, folder_url: str) -> list[str]:
        with self._downloader.receive(page_url, "listing", _LARGEST) as received:
            text = received.path.read_text("utf-8-sig", "replace")
        is_json = text.lstrip().startswith(("{", "["))
        names = [] if is_json else _names_in_page(text, received.final_url, folder_url)
        # A listing may offer a login too. One that has been redirected may link to files beside the login form.
        if not any("." in name for name in names) or received.final_url != page_url:
            refuse_login_page(received.head, page_url, received.final_url)
        return _names_in_json(text) if is_json else names
