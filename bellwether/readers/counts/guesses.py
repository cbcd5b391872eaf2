"""The layout that a file's own labels and headings amount to."""

from bellwether.readers.counts import kwiat, nested, oscillations, requests
from bellwether.readers.counts.table import Keys, guess_table
from bellwether.readers.formats.sources import Source
from bellwether.readers.formats.tables import as_text
from bellwether.readers.layouts import cells, paths
from bellwether.readers.layouts.columns import filled_down
from bellwether.readers.layouts.model import Part, checked
from bellwether.readers.reading_options import Choices


def guess(source: Source, given: Keys, choices: Choices) -> list[Keys] | None:
    """`given` holds the user's keys, which may say where to look. None if there are no counts."""
    part, notes = checked(given), source.notes
    if part.path:
        [first, *others] = paths.must_find(source.tree, part.path)
        parts = nested.guess_tree(first.value, choices, notes) or []
        inner = ({"path": paths.joined(part.path, keys.get("path", "."))} for keys in parts)
        parts = [keys | path for keys, path in zip(parts, inner, strict=True)]
        given = {key: value for key, value in given.items() if key != "path"}
        if others:  # each is a state, laid out as the first
            stars = [f"key {number + 1}" for number in range(len(first.keys))]
            parts = [keys | {"state": stars} for keys in parts]
    elif source.format == "text" and (part.range or part.delimiter or part.fill_down):
        parts = _of_text(_selection(source.text, part), choices, notes) or []
        parts = [{k: v for k, v in keys.items() if k != "delimiter"} for keys in parts]
    elif source.format == "text":
        parts = _of_text(source.text, choices, notes) or []
    else:
        parts = _of_tree(source, choices, notes) or []
    if part.repeats == "add":
        parts = [{k: v for k, v in keys.items() if (k, v) != ("state", "row")} for keys in parts]
    return [keys | given for keys in parts] or None


def _of_text(text: str, choices: Choices, notes: list[str]) -> list[Keys] | None:
    if keys := kwiat.guess_text(text, choices, notes):
        return [keys]
    if parts := oscillations.guess_text(text, choices, notes):
        return parts
    keys = guess_table(text, choices, notes)
    return [keys] if keys else oscillations.guess_populations(text, choices, notes)


def _of_tree(source: Source, choices: Choices, notes: list[str]) -> list[Keys] | None:
    if source.format == "mat" and (keys := kwiat.guess_variables(source.variables, choices, notes)):
        return [keys]
    if source.format not in ("json", "yaml", "mat") or requests.holds_states(source.tree):
        return None
    if kwiat.is_json(source.tree):
        return [kwiat.guess_json(source.tree, choices, notes)]
    return nested.guess_tree(source.tree, choices, notes)


def _selection(text: str, part: Part) -> str:
    """Each cell stays on its line and in its column."""
    rows = dict(cells.cropped(cells.text_rows(text, part.delimiter), part.range))
    if part.fill_down and rows:
        width = max(map(len, rows.values()))
        columns = zip(*(row + [""] * (width - len(row)) for row in rows.values()), strict=True)
        rows = dict(zip(rows, map(list, zip(*map(filled_down, columns), strict=True)), strict=True))
    return as_text([rows.get(line, []) for line in range(1, max(rows, default=0) + 1)])
