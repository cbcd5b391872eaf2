"""A layout for the user to finish. What only they can know is left blank, and never guessed."""

from collections.abc import Sequence
from contextlib import suppress
from textwrap import wrap
from typing import Any

from bellwether.errors import InputError
from bellwether.readers.counts import nested, shapes
from bellwether.readers.counts.found import shape_of, table_in
from bellwether.readers.counts.headings import role_of
from bellwether.readers.counts.table import Keys, one_or_all
from bellwether.readers.formats.sources import Source
from bellwether.readers.formats.text import keyword
from bellwether.readers.layouts import cells, labels, paths
from bellwether.readers.layouts.frame import as_name
from bellwether.readers.layouts.model import BLANK, GIVEN_AS, layout_text
from bellwether.readers.reading_options import Choices

_HINTS = {
    "sheet": "or another sheet",
    "counts": "where the counts are",
    "outcome": "each qubit's result; with no counts, a row is one event",
    "setting": "what says how it was measured, the first qubit's column first",
    "order": "the settings in turn, as [XX, YY, ZZ] or [[0, 22.5], [0, 67.5], ...]",
    "rows": "the first qubit's setting in each row, as [H, V, D, R] or [0, 45, 90, 135]",
    "columns": "the second qubit's in each column",
    "scale": "what turns rates or means into counts; remove this line for raw counts",
    "bit_order": "or reversed, if the first qubit's bit is on the right, as in Qiskit",
    "fill_down": "an empty label is the one above it",
    "parts": "tables that make one state; remove any that holds no raw counts. The setting Z has a "
    "GHZ state's populations",
    "state": "what tells the states apart",
    "rename": "what each name means, as XZ, HD or [0, 22.5]",
    "given_as": "one of: " + ", ".join(GIVEN_AS),
}
_MOST_NAMES = 16


def draft_text(keys: Keys) -> str:
    lines = []
    for key, value in keys.items():
        first, *others = layout_text({key: value}).splitlines()
        hint, *rest = wrap(_HINTS[key], 100 - min(len(first), 50))
        lines += [
            f"{first}  # {hint}",
            *(" " * min(len(first), 50) + f"  # {x}" for x in rest),
            *others,
        ]
    return "\n".join(lines)


def draft(sources: Sequence[Source], choices: Choices) -> Keys:
    """Of the first of these files."""
    source, keys = sources[0], {"counts": BLANK, "setting": BLANK, "given_as": BLANK}
    found: Keys = keys
    with suppress(InputError):
        table = table_in(source, {})
        found = (_of_table(table) if table else _of_tree(source.tree, choices)) or keys
    if (
        len(sources) > 1
        and "parts" not in found
        and ("setting" not in found or found["setting"] == BLANK)
    ):
        found = {key: value for key, value in found.items() if key != "order"} | {"setting": "file"}
    elif source.member and len(sources) > 1:
        found = {"sheet": source.member} | found
    return found


def _of_table(table: cells.Cells) -> Keys:
    rows = [row for row in range(min(table.size, 2000)) if not table.is_aside(row)]
    every = {cells.name_of(table.header, p): table.column(p) for p in range(min(table.width, 100))}
    values = {name: [as_name(column.cells[row]) for row in rows] for name, column in every.items()}
    values = {name: some for name, some in values.items() if 8 * sum(map(bool, some)) > len(rows)}
    numeric = [n for n, some in values.items() if all(map(cells.is_number, filter(None, some)))]
    if not table.header and len(numeric) == len(values) and len(rows) < 2 * len(values):
        return {"rows": [BLANK], "columns": [BLANK], "given_as": BLANK}
    roles = {name: role_of(keyword(every[name].heading)) for name in values}
    outcomes = [n for n, some in values.items() if _are_outcomes(some) or roles[n] == "outcome"]
    counts = [name for name in numeric if roles[name] == "count"]
    across = [name for name in numeric if labels.outcome_column(every[name].heading)]
    keys: Keys = {"counts": across if across[1:] else counts[0] if len(counts) == 1 else BLANK}
    if outcomes and len(rows) > 100 and not counts:
        keys = {"outcome": outcomes if len(outcomes) == 2 else [BLANK]}
    elif outcomes := [name for name in outcomes if name not in counts][:1] * (not across[1:]):
        keys["outcome"] = outcomes[0]
    repeating = [
        name
        for name, some in values.items()
        if name not in (*counts, *across, *outcomes)
        and roles[name] in (None, "singles", "label")
        and (name not in numeric or 1 < len({*some}) <= len(rows) / 2)
    ]
    spelt = [
        n for n, some in values.items() if all(labels.letters(x) or labels.basis(x) for x in some)
    ]
    repeating = [name for name in spelt if name not in outcomes][:1] or repeating[:4]
    if not across[1:] and "counts" in keys and "." in "".join(values.get(str(keys["counts"]), ".")):
        keys["scale"] = BLANK
    is_named = bool(repeating) and not {*repeating} & {*numeric}
    keys |= {"fill_down": "true"} if any(not all(values[name]) for name in repeating) else {}
    return keys | {
        "setting": one_or_all(repeating) if repeating else BLANK,
        "given_as": "letters" if is_named or (outcomes and not repeating) else BLANK,
    }


def _are_outcomes(values: list[str]) -> bool:
    seen = {*values}
    return len(seen) > 1 and (seen == {"1", "-1"} or not "".join(seen).strip("01 "))


def _of_tree(tree: Any, choices: Choices) -> Keys | None:
    found = shapes.patterns(tree, shapes.is_counts)
    raw = [p for p in found if not any(nested.is_derived(key, choices) for key in p)]
    if not raw:
        arrays = shapes.patterns(tree, lambda node: bool(shape_of(node)))
        counts = paths.path_of(next(iter(arrays))) if len(arrays) == 1 else BLANK
        return {"counts": counts, "order": [BLANK], "given_as": BLANK} if arrays else None
    pattern = max(raw, key=found.__getitem__)
    keys: Keys = {"counts": paths.path_of(pattern)}
    matches = paths.find(tree, keys["counts"])
    if circuits := shapes.patterns(tree, shapes.is_circuit):
        return keys | {"setting": paths.path_of(next(iter(circuits))), "given_as": "circuits"}
    keys |= {"state": "key 1"} if pattern.count(None) > 1 else {}
    keys["bit_order"] = "as written"
    names = [*dict.fromkeys(match.keys[-1] for match in matches if match.keys)]
    if names and isinstance(names[0], str):
        rename = dict.fromkeys(names[:_MOST_NAMES], BLANK)
        return keys | {"setting": "key", "rename": rename, "given_as": "letters"}
    beside = paths.find(tree, paths.path_of([*pattern[:-1], None])) if pattern[1:] else []
    for name in dict.fromkeys(match.parts[-1] for match in beside):
        values = [match.value for match in beside if match.parts[-1] == name]
        is_basis = isinstance(values[0], str) and labels.basis(values[0])
        if is_basis or (
            isinstance(values[0], float) and len({*map(str, values)}) == len(matches) > 1
        ):
            keys["setting"] = paths.path_of([*pattern[:-1], name])
            break
    else:
        keys["order"] = [BLANK]
    others = [{"counts": paths.path_of(p), "order": [BLANK]} for p in raw if p != pattern][:3]
    return {"given_as": BLANK, "parts": [*others, keys]} if others else keys | {"given_as": BLANK}
