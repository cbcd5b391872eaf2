"""What a file holds, shown without any claim of what it means."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts import nested, shapes
from bellwether.readers.counts.table import Keys
from bellwether.readers.formats.sources import Source
from bellwether.readers.layouts import cells, paths
from bellwether.readers.layouts.columns import is_grid
from bellwether.readers.layouts.frame import as_name
from bellwether.readers.layouts.model import Part, special
from bellwether.schemas.previews import Found, FoundColumn

_ROWS, _COLUMNS, _PATHS, _CELL_LENGTH = 40, 60, 30, 24
_ROLES = (
    "counts",
    "probabilities",
    "expectation",
    "shots",
    "setting",
    "outcome",
    "state",
    "seconds",
    "efficiency",
)


def table_in(source: Source, keys: Keys) -> cells.Cells | None:
    """As far as these keys, which may be a draft's or faulty, tell where it is."""
    texts = {key: value for key, value in keys.items() if isinstance(value, str)}
    with suppress(InputError):
        if source.format == "text" and "path" not in keys:
            rows = cells.text_rows(source.text, texts.get("delimiter"))
        elif is_grid(grid := paths.must_find(source.tree, texts.get("path", "$"))[0].value):
            rows = [*enumerate(grid, 1)]
        else:
            return None
        named = {role: _names(keys.get(role)) for role in ("counts", "setting", "outcome")}
        for tried in (named | {k: texts[k] for k in ("header", "range") if k in texts}, {}):
            with suppress(InputError):
                stated: Keys = {"range": "1:"} | tried
                return cells.Cells(rows, Part.model_construct(**stated))
    return None


def _names(given: Any) -> list[str]:
    listed = (
        given.values() if isinstance(given, dict) else given if isinstance(given, list) else [given]
    )
    return [name for name in listed if isinstance(name, str)]


def found_in(source: Source, keys: Keys) -> Found:
    if table := table_in(source, keys):
        return _of_table(source, table, keys)
    with suppress(InputError):
        if source.tree is not None:
            return Found(name=source.name, paths=dict(islice(_outline([source.tree], ()), _PATHS)))
    return Found(name=source.name)


def _of_table(source: Source, table: cells.Cells, keys: Keys) -> Found:
    roles: dict[int, str] = {}
    for role in _ROLES:
        for name in _names(keys.get(role)):
            is_number = role == "shots" and cells.is_number(name)
            if not is_number and (table.has(name) or not special(name)[0]):
                with suppress(InputError):
                    roles |= dict.fromkeys(table.places(name), role)
    shown = table.all_rows[:_ROWS]
    width = min(max(len(row) for _, row in shown), _COLUMNS)
    return Found(
        name=source.name,
        columns=[
            FoundColumn(
                letter=cells.letters_of(p), name=cells.name_of(table.header, p), role=roles.get(p)
            )
            for p in range(width)
        ],
        lines=[line for line, _ in shown],
        cells=[[*map(_short, row[:width]), *[""] * (width - len(row))] for _, row in shown],
        more_rows=len(table.all_rows) - len(shown),
    )


def _short(cell: Any) -> str:
    text = as_name(cell)
    if len(text) > 16 and cells.is_number(text):
        with suppress(ValueError):
            return f"{float(text):g}"
    return text if len(text) <= _CELL_LENGTH else text[: _CELL_LENGTH - 3] + "..."


def shape_of(node: Any) -> list[int]:
    """Empty unless it is an array of numbers."""
    shape: list[int] = []
    while isinstance(node, list) and node:
        shape, node = [*shape, len(node)], node[0]
    return shape if isinstance(node, int | float | complex) else []


def _outline(alike: list[Any], path: shapes.Pattern) -> Iterator[tuple[str, str]]:
    """`alike` holds the values that the path picks."""
    first, times = alike[0], f" ({len(alike):,} of them)" * (len(alike) > 1)
    inner = [child for node in alike[:200] for _, child in nested.children(node)]
    if shape := shape_of(first):
        yield paths.path_of(path), f"{' x '.join(map(str, shape))} numbers{times}"
    elif shapes.is_counts(first):
        yield (
            paths.path_of(path),
            ("shots" if isinstance(first, list) else "counts by outcome") + times,
        )
    elif shapes.is_circuit(first):
        yield paths.path_of(path), f"a circuit{times}"
    elif not isinstance(first, dict | list) or not first:
        examples = dict.fromkeys(_short(node) for node in alike[:20])
        yield paths.path_of(path), ", ".join([*examples][:4]) + times
    elif isinstance(first, list):
        yield from _outline(inner, (*path, None))
    elif len(first) > 1 and len(Counter(map(_form, first.values()))) == 1 and _form(inner[0]):
        yield (
            f"keys of {paths.path_of(path)}",
            ", ".join(map(_short, islice(first, 9))) + ", ..." * (len(first) > 9),
        )
        yield from _outline(inner, (*path, None))
    else:
        for key in islice(first, _PATHS):
            values = [node[key] for node in alike if isinstance(node, dict) and key in node]
            yield from _outline(values, (*path, key))


def _form(node: Any) -> Any:
    """The same for values that an outline need show only once, and None for those to list."""
    if shapes.is_counts(node) or shapes.is_circuit(node):
        return type(node)
    return frozenset(node) if isinstance(node, dict) and node else None
