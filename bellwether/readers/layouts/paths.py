"""Paths into a tree, which give it rows and columns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import jsonpath
from jsonpath import segments, selectors

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats import expansion
from bellwether.readers.layouts.frame import Column, Frame, as_name

Keys = tuple[str | int, ...]
_ONE = (selectors.NameSelector, selectors.IndexSelector)
_SEVERAL = (selectors.WildcardSelector, selectors.SliceSelector)
_STEP = re.compile(r"""\[(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^]'"])*\]|\.?([^.\[]+)|(.)""")


class Match(NamedTuple):
    keys: Keys
    """What each * stands for."""
    parts: Keys
    value: Any


def _quoted(name: str) -> str:
    escaped = re.sub(r"[\x00-\x1f]", lambda c: f"\\u{ord(c[0]):04x}", name.replace("\\", "\\\\"))
    return "['" + escaped.replace("'", "\\'") + "']"


def path_of(parts: Sequence[str | int | None]) -> str:
    """None stands for every key."""
    steps = (
        ".*"
        if part is None
        else f"[{part}]"
        if isinstance(part, int)
        else f".{part}"
        if re.fullmatch(r"\w([\w -]*\w)?", part)
        else _quoted(part)
        for part in parts
    )
    return "".join(steps).removeprefix(".") or "$"


def joined(base: str | None, path: str) -> str:
    """A path that starts with $ starts from the top."""
    if not base or base == "$" or path.startswith("$"):
        return path
    return base if path == "." else base + "." * (not path.startswith("[")) + path


@lru_cache(maxsize=256)
def _compiled(path: str) -> Sequence[Any]:
    """JSONPath, with bare names of any spelling. Filters and searches could take without end."""

    def bracketed(step: re.Match[str]) -> str:
        if step[2]:
            raise jsonpath.JSONPathError("it is incomplete")
        if not (name := step[1]):
            return step[0]
        return f"[{name}]" if re.fullmatch(r"\*|0|[1-9]\d{0,8}", name) else _quoted(name)

    try:
        query = jsonpath.compile("$" + _STEP.sub(bracketed, path.removeprefix("$").rstrip(".")))
        steps = getattr(query, "segments", [None])
    except (jsonpath.JSONPathError, RecursionError, ValueError, OverflowError):
        steps = [None]
    if not all(
        isinstance(step, segments.JSONPathChildSegment)
        and all(isinstance(selector, _ONE + _SEVERAL) for selector in step.selectors)
        for step in steps
    ):
        raise InputError.at(
            "layout", f"{path[:60]!r} is not a path of names, numbers and *, as runs.*.counts[0]"
        )
    return steps


def find(tree: Any, path: str) -> list[Match]:
    start = jsonpath.JSONPathMatch(
        filter_context={}, obj=tree, parent=None, path="", parts=(), root=tree
    )
    nodes, free = [start], []
    for depth, step in enumerate(_compiled(path)):
        if len(step.selectors) > 1 or isinstance(step.selectors[0], _SEVERAL):
            free.append(depth)
        if len(nodes) * len(step.selectors) > limits.COUNTS:
            raise _too_many(path)
        for node in nodes:
            node.path = ""  # each child would hold a copy of it
        nodes = [*islice(step.resolve(nodes), limits.COUNTS + 1)]
        expansion.spend(8 * len(nodes))
    if len(nodes) > limits.COUNTS:
        raise _too_many(path)
    return [Match(tuple(node.parts[d] for d in free), node.parts, node.obj) for node in nodes]


def _too_many(path: str) -> TooLargeError:
    return TooLargeError(f"the path {path[:60]!r} picks more than {limits.COUNTS:,} values")


def must_find(tree: Any, path: str) -> list[Match]:
    if not (found := find(tree, path)):
        raise InputError(f"nothing is at the path {path[:80]!r}")
    return found


def entries_of(match: Match) -> list[Match]:
    value = match.value
    pairs = value.items() if isinstance(value, dict) else enumerate(value)
    return [Match((*match.keys, key), (*match.parts, key), entry) for key, entry in pairs]


class Branches(Frame):
    """Its rows are what the counts' paths pick. Other paths join them by what each * stands for."""

    def __init__(self, tree: Any, base: str | None, rows: Sequence[Match]) -> None:
        self._tree, self._base = tree, base
        self._rows: list[Match] = [*{match.keys: match for match in reversed(rows)}.values()][::-1]
        self.size = len(self._rows)

    def place(self, row: int) -> str:
        return path_of(self._rows[row].parts)[-80:].replace("$", "the document")

    def keys(self, row: int) -> Keys:
        return self._rows[row].keys

    def columns(self, name: str) -> list[Column]:
        path = joined(self._base, name)
        found = must_find(self._tree, path)
        named = [part for part in found[0].parts if part not in found[0].keys]
        return [Column(as_name(named[-1]) if named else "", repr(path[-60:]), self._joined(found))]

    def _joined(self, found: list[Match]) -> list[Any]:
        depth, firsts = len(self._rows[0].keys), {row.keys[:1] for row in self._rows}
        [lone, *_] = found
        if depth and not lone.keys and isinstance(lone.value, list | dict):
            is_keyed = isinstance(lone.value, dict) and {(k,) for k in lone.value} >= firsts
            found = entries_of(lone) if is_keyed or len(lone.value) == len(firsts) else found
        shared = min(len(found[0].keys), depth)
        values: dict[Keys, Any] = {match.keys: match.value for match in found}
        if len(found[0].keys) > depth:
            values = defaultdict(list)
            for match in found:
                values[match.keys[:depth]].append(match.value)
        wanted = [row.keys[:shared] for row in self._rows]
        if values.keys().isdisjoint(wanted) and len(values) == len(places := dict.fromkeys(wanted)):
            if type(wanted[0][-1]) is type(next(iter(values))[-1]):
                raise InputError(
                    f"the keys of {path_of(found[0].parts)[:60]!r} are not those of the counts"
                )
            values = dict(zip(places, values.values(), strict=True))  # a list beside an object
        return [values.get(keys) for keys in wanted]
