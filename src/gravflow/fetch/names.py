"""The file's name in an address, and patterns for names that cannot be foretold."""

import re
from collections import defaultdict
from collections.abc import Iterable
from urllib.parse import parse_qsl, unquote, urlsplit

from gravflow.config.base import VERSION

_SCRIPT = re.compile(r"(?i)[^.]*|.*\.(php|cgi|aspx?|jsp|pl|do)")
_LONGEST_NAME = 200  # bytes; disks take 255, and a file that is being written has a longer name


def last_part(path: str) -> str:
    """Return what follows the last slash or backslash."""
    return re.split(r"[/\\]", path)[-1]


def is_file_name(name: str) -> bool:
    """Return whether a name from an address or from a server can be given to a file in a folder."""
    is_plain = name.isprintable() and name == last_part(name) and name not in ("", ".", "..")
    return is_plain and len(name.encode()) <= _LONGEST_NAME


def names_in(url: str) -> list[str]:
    """Return what may be the file's name, the likeliest first: the end of the path, and those of the query's values."""
    parts = urlsplit(url)
    in_path = last_part(unquote(parts.path))
    in_query = [last_part(value) for _, value in parse_qsl(parts.query)]
    with_extension = [name for name in in_query if "." in name]
    names = [*with_extension, in_path] if _SCRIPT.fullmatch(in_path) else [in_path, *with_extension]
    return list(filter(is_file_name, names))


def shown(url: str) -> str:
    """Return the address without any password or token. Of a query, only the `file` is kept."""
    parts = urlsplit(url)
    host = parts.netloc.rpartition("@")[2]
    file = dict(parse_qsl(parts.query)).get("file")
    query = f"?file={file}" if file else ""
    return f"{parts.scheme}://{host}{parts.path}{query}"


def is_pattern(name: str) -> bool:
    """Return whether a name has `*` or `{version}`, so that only the server's listing can tell the files."""
    return "*" in name or VERSION in name


def versions_by_file(pattern: str, names: Iterable[str]) -> list[list[str]]:
    """Return the names that match, in groups that differ only in `{version}`. Each has its newest version first."""
    expression = re.escape(pattern).replace(re.escape(VERSION), r"(\d+(?:\.\d+)*)", 1).replace(r"\*", ".*?")
    matcher = re.compile(expression)
    groups = defaultdict(list)
    for name in sorted(names):
        match = matcher.fullmatch(name)
        if match and VERSION in pattern:
            version = tuple(map(int, match[1].split(".")))
            groups[name[: match.start(1)], name[match.end(1) :]].append((version, name))
        elif match:
            groups[name, ""].append(((), name))
    return [[name for _, name in sorted(versions, reverse=True)] for versions in groups.values()]
