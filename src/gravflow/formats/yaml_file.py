"""YAML files that people write: configs and satellite descriptions."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from gravflow.errors import FileError
from gravflow.unpacking import MIB, encoding_of, open_bytes

_NO_BREAK = "\xa0\u2007\u202f\u3000"
_TAB_WIDTHS = (2, 4, 8)
_MOST_VALUES = 200_000  # with every alias written out; a list of all files of thirty years has fewer


def _values(node: yaml.Node, known: dict[int, int]) -> int:
    """Return how many values a node stands for. One that holds itself stands for too many."""
    if id(node) not in known:
        known[id(node)] = _MOST_VALUES
        items = [] if isinstance(node, yaml.ScalarNode) else node.value
        inner = [part for item in items for part in (item if isinstance(item, tuple) else [item])]
        known[id(node)] = 1 + sum(_values(part, known) for part in inner)
    return known[id(node)]


class _Loader(yaml.SafeLoader):
    """Leaves dates as text, so that a wrong one is named by its key, and refuses a key given twice."""

    def construct_document(self, node: Any) -> Any:
        if _values(node, {}) > _MOST_VALUES:
            raise yaml.MarkedYAMLError(problem=f"its aliases stand for over {_MOST_VALUES} values")
        return super().construct_document(node)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key.value, str) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda loader, node: str(node.value))


def _decoded(path: Path, content: bytes) -> str:
    try:
        return content.decode(encoding_of(content))
    except UnicodeError:
        pass
    # An unmarked code page matters only outside comments, where it would have to be guessed.
    text = content.decode("latin-1")
    if content.replace(b"\xa0", b"").isascii():
        text = text.replace("\xa0", " ")
    lines = [line if line.isascii() else line.partition("#")[0] for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if not line.isascii():
            raise FileError(
                path, "the line is in a code page that the file does not name.", "Save it as UTF-8.", number
            )
    return "\n".join(lines)


def _with_plain_blanks(text: str) -> str:
    """Return the text with plain blanks for no-break spaces, which come with text pasted from a web page.

    One inside a value, such as a path, stays.
    """
    text = re.sub(
        rf"(?m)(?:^|(?<=[:,\[{{-]))[ \t{_NO_BREAK}]+", lambda run: re.sub(f"[{_NO_BREAK}]", " ", run[0]), text
    )
    return re.sub(rf"(?m)(?<=\S)[ \t{_NO_BREAK}]*[\t{_NO_BREAK}][ \t{_NO_BREAK}]*(?=[#\]}}]|\r?$)", " ", text)


def _loaded(text: str) -> Any:
    """Return the text's content. YAML forbids tabs, but they are taken if every width that parses gives the same."""
    try:
        return yaml.load(text, _Loader)
    except yaml.YAMLError:
        readings = []
        for width in _TAB_WIDTHS if "\t" in text else ():
            with suppress(yaml.YAMLError):
                readings.append(yaml.load(text.expandtabs(width), _Loader))
        if not readings or any(other != readings[0] for other in readings):
            raise
        return readings[0]


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the keys and values of a YAML file."""
    with open_bytes(path, 8 * MIB) as stream:
        text = _decoded(path, stream.read())
    remedy = "Indent with spaces. Put paths that hold \\, *, : or # in single quotes."
    try:
        content = _loaded(_with_plain_blanks(text))
    except (yaml.YAMLError, ValueError, RecursionError, KeyError, AttributeError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not valid YAML: {getattr(error, 'problem', error)}."
        raise FileError(path, cause, remedy, mark.line + 1 if mark else None) from None
    if not isinstance(content, dict):
        raise FileError(path, "the file holds no keys.", "Write it as `key: value` lines.")
    return content
