"""Where a tree holds counts or circuits, whatever its keys are called."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from bellwether.readers.counts import nested
from bellwether.readers.counts.table import Keys
from bellwether.readers.formats.sources import Source, is_qasm
from bellwether.readers.layouts.entries import are_shots
from bellwether.readers.layouts.paths import find, path_of
from bellwether.readers.reading_options import Choices

Pattern = tuple[str | int | None, ...]
"""None stands for every key."""


def is_counts(node: Any) -> bool:
    if isinstance(node, list):
        return len(node) > 8 and are_shots(node[:1000])
    return nested.is_outcomes(node) and all(
        str(key).startswith("0x") or not str(key).strip("01 ") for key in node
    )


def is_circuit(node: Any) -> bool:
    return isinstance(node, str) and is_qasm(node)


def patterns(node: Any, is_wanted: Callable[[Any], bool]) -> Counter[Pattern]:
    """The paths to such values, and how many each picks. Siblings that are alike share one."""
    if is_wanted(node):
        return Counter({(): 1})
    if isinstance(node, list) and node and isinstance(node[0], int | float | complex):
        return Counter()
    inner = {key: patterns(child, is_wanted) for key, child in nested.children(node)}
    users = Counter(rest for some in inner.values() for rest in some)
    found: Counter[Pattern] = Counter()
    for key, some in inner.items():
        for rest, number in some.items():
            is_shared = isinstance(node, list) or 1 < users[rest] == len(node)
            found[None if is_shared else key, *rest] += number
    return found


def count_paths(source: Source, choices: Choices) -> dict[str, int]:
    if source.format not in ("json", "yaml"):
        return {}
    return {
        path_of(pattern): number
        for pattern, number in patterns(source.tree, is_counts).items()
        if not any(nested.is_derived(key, choices) for key in pattern)
    }


def guess_by_circuits(
    sources: Sequence[Source], choices: Choices
) -> tuple[Keys, list[Source]] | None:
    """The one path that picks as many counts as there are circuits, and the files that have it."""
    circuits, found = choices.circuits or (), {s: count_paths(s, choices) for s in sources}
    totals = sum(map(Counter, found.values()), Counter[str]())
    each = {path for paths in found.values() for path, n in paths.items() if n == len(circuits)}
    fitting = each or {path for path, number in totals.items() if number == len(circuits)}
    if len(fitting or totals) != 1:
        return None
    [path] = fitting or totals
    holders = [source for source in sources if path in found[source]]
    keys = {"counts": path, "given_as": "circuits"}
    if holders[1:] and not each:
        return keys | {"join_files": "true"}, holders
    # Where they stand beside the counts, their keys say which go together.
    for beside in map(path_of, patterns(holders[0].tree, is_circuit)):
        if {match.value for match in find(holders[0].tree, beside)} == {*circuits}:
            return keys | {"setting": beside}, holders
    return keys, holders
