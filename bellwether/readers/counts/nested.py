"""The layout of counts that stand anywhere in a document, under names that say what they are."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.counts import oscillations, results
from bellwether.readers.counts.headings import role_of
from bellwether.readers.counts.table import Keys, guess_table, scale_of
from bellwether.readers.formats.tables import as_text, plain_cell
from bellwether.readers.formats.text import keyword
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.paths import joined, path_of
from bellwether.readers.layouts.states import ACCIDENTALS
from bellwether.readers.reading_options import Choices

_SCALAR = str | int | float | None
_COUNTED = ("count", "rate", None)
_Path = tuple[str | int, ...]


class _Found(NamedTuple):
    path: _Path
    parts: list[Keys]
    label: str | None = None


def guess_tree(document: Any, choices: Choices, notes: list[str]) -> list[Keys] | None:
    if not (found := list(_walk(document, (), choices, notes))):
        if choices.bases and is_outcomes(document) and len(choices.bases) == 1:
            return [{"counts": "$", "order": [*choices.bases], **scale_of(choices)}]
        return None
    if len(found) > limits.STATES:
        raise InputError(f"the document holds more than {limits.STATES:,} sets of counts")
    every = []
    for path, parts, label in found:
        label = label or (".".join(map(str, path))[-limits.LABEL_LENGTH :] if found[1:] else None)
        for keys in parts:
            whole = joined(path_of(path), keys.pop("path", "."))
            every.append({"path": whole} if whole != "." else {})
            every[-1] |= keys | ({"label": label} if label else {})
    return every


def is_outcomes(node: Any) -> bool:
    return (
        isinstance(node, dict)
        and bool(node)
        and all(
            re.fullmatch(r"[\d ]+|0x\w+", str(key)) and isinstance(count, int | float | str)
            for key, count in node.items()
        )
    )


def is_bit_strings(node: Any) -> bool:
    return is_outcomes(node) and all(re.fullmatch("[01][01 ]+", str(key)) for key in node)


def is_derived(key: Any, choices: Choices) -> bool:
    """Whether the key says that what it holds are no raw counts."""
    name = re.sub(
        "(?<![a-z])(un|non?|not|without|pre|before)_?(mitig|correct)", "", keyword(str(key)[:200])
    )
    pattern = "mitig|correct|ideal|theor|predict|simulated_prob|quasi"
    return bool(re.search(pattern, name)) and key != choices.count_column


def _walk(node: Any, path: _Path, choices: Choices, notes: list[str]) -> Iterator[_Found]:
    try:
        parts = _guess(node, choices, notes)
    except InputError as error:
        where = f"{'.'.join(map(str, path))[:80]}: " * bool(path)
        raise InputError(where + str(error), error.faults) from None
    if parts is not None:
        yield _Found(path, parts)
        return
    label = node.get("label") if isinstance(node, dict) else None
    label = label if isinstance(label, str) else None
    for key, child in children(node):
        if isinstance(child, dict | list) and not is_derived(key, choices):
            for found in _walk(child, (*path, key), choices, notes):
                yield found._replace(label=label or found.label)


def children(node: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(node, dict | list):
        yield from node.items() if isinstance(node, dict) else enumerate(node)


def _guess(node: Any, choices: Choices, notes: list[str]) -> list[Keys] | None:
    if parts := oscillations.guess_node(node, choices, notes):
        return parts
    if isinstance(node, list) and len(node) > 1 and all(map(is_bit_strings, node)):
        node = [{"counts": outcomes} for outcomes in node]  # as `get_counts` gives them
    if results.is_results(node):
        return [results.guess_results(node, choices, notes)]
    entries = node.items() if isinstance(node, dict) else ()
    if entries and all(labels.basis(str(k)) and isinstance(v, dict | list) for k, v in entries):
        return [{"counts": "*", "setting": "key", **scale_of(choices)}]
    if (table := _as_table(node)) is None:
        return None
    if "singles" in map(role_of, map(keyword, map(str, node if isinstance(node, dict) else ()))):
        notes.append(ACCIDENTALS)
    keys = guess_table(as_text(table.rows), choices, notes, table.paths)
    return None if keys is None else [{k: v for k, v in keys.items() if k != "delimiter"}]


class _Table(NamedTuple):
    rows: list[Sequence[Any]]
    """With its header."""
    paths: list[str]
    """Of each column. A list of lists needs none."""


def _is_by_projector(node: Any) -> bool:
    return (
        isinstance(node, dict) and len(node) > 1 and all(labels.letters(str(key)) for key in node)
    )


def _of_records(records: Sequence[dict[str, Any]]) -> _Table:
    header = [key for key, value in records[0].items() if not isinstance(value, dict)]
    rows: list[Sequence[Any]] = [
        header,
        *([record.get(key) for key in header] for record in records),
    ]
    return _Table(rows, [path_of([None, key]) for key in header])


def _as_table(node: Any) -> _Table | None:
    """The table that the node amounts to."""
    if _is_by_projector(node):
        if not all(isinstance(row, dict) for row in node.values()):
            is_plain = all(isinstance(count, _SCALAR) for count in node.values())
            return (
                _Table([["projector", "counts"], *node.items()], ["key", "*"]) if is_plain else None
            )
        rows, paths = _of_records([*node.values()])
        named = zip(["projector", *node], rows, strict=True)
        return _Table([[name, *row] for name, row in named], ["key", *paths])
    if isinstance(node, dict):
        return _of_columns(node)
    if not isinstance(node, list) or len(node) < 2:
        return None
    if all(isinstance(row, dict) and len(row) < 64 for row in node):
        return _of_records(node) if any(map(_is_names, node[0].values())) else None
    is_table = all(
        isinstance(row, list) and all(isinstance(x, _SCALAR) for x in row) for row in node
    )
    return _Table(node, []) if is_table and any(map(_is_names, node[-1])) else None


def _of_columns(node: dict[str, Any]) -> _Table | None:
    keyed = {key: column for key, column in node.items() if _is_by_projector(column)}
    keyed = {k: c for k, c in keyed.items() if all(isinstance(x, _SCALAR) for x in c.values())}
    # Several such tables are several states, unless some are the others' times or the like.
    if len(keyed) == 1 or any(role_of(keyword(str(key))) not in _COUNTED for key in keyed):
        rows = ([n, *(c.get(n) for c in keyed.values())] for n in next(iter(keyed.values())))
        return _Table([["projector", *keyed], *rows], ["key", *(path_of([k, None]) for k in keyed)])
    lists = {key: column for key, column in node.items() if isinstance(column, list)}
    size = next((len(c) for c in lists.values() if len(c) > 3 and _is_names(c[0])), 0)
    lists = {
        k: c for k, c in lists.items() if len(c) == size and not any(isinstance(x, dict) for x in c)
    }
    if len(lists) < 2:
        return None
    return _Table(
        [[*lists], *zip(*lists.values(), strict=True)], [path_of([k, None]) for k in lists]
    )


def _is_names(value: Any) -> bool:
    name = plain_cell(value)
    return isinstance(name, str) and bool(
        labels.letters(name) or labels.letter(name) or labels.basis(name)
    )
