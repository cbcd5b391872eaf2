"""The table of states: its columns, and the rows that matter most."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from bellwether.reporting.claims import (
    Terms,
    is_size_search,
    largest,
    quantity_of,
    sweep_of,
    target_name,
)
from bellwether.reporting.couplers import has_failed, is_survey
from bellwether.reporting.numbers import strength
from bellwether.schemas.results import Estimate, Fidelity, RecordedResult, StateResult

_MOST_QUBITS, _MOST_SIZES = 6, 8
LONG, SHOWN = 25, 12  # rows: a table that is longer than the first is cut to the second
_QUANTITIES = {"S": "criterion S"}  # S alone would be taken for the CHSH value
_OF_THE_METHOD = ("by", "concurrence", "robustness")


class Rows(NamedTuple):
    states: list[StateResult]
    which: str = ""
    """Where they are not all: how they were chosen."""


def in_order(states: Sequence[StateResult], terms: Terms) -> list[StateResult]:
    """Of a device, or under a threshold, the failures come first, and the weakest of those."""
    if not _seeks_failures(states, terms):
        return [*states]
    has_threshold = terms.bar is not None
    return sorted(
        states, key=lambda s: (not has_failed(s, has_threshold), s.meets is not False, strength(s))
    )


def main_rows(states: Sequence[StateResult], terms: Terms) -> Rows:
    if is_size_search(states) and len(states) > _MOST_SIZES:
        measured = sorted((state for state in states if state.estimate), key=lambda s: s.size)
        best = measured.index(found) if (found := largest(measured)) else 0
        around = measured[max(best - _MOST_SIZES // 2, 0) :][:_MOST_SIZES]
        return Rows(around or [*states[:_MOST_SIZES]], "around the answer")
    if len(states) <= LONG:
        return Rows(in_order(states, terms))
    if _seeks_failures(states, terms):
        return Rows(in_order(states, terms)[:SHOWN], "failures and the weakest first")
    if sweep_of(states):
        places = (step * (len(states) - 1) // (SHOWN - 1) for step in range(SHOWN))
        return Rows([states[place] for place in places], "evenly spaced")
    alike = defaultdict[str, list[StateResult]](list)
    for state in sorted(states, key=strength, reverse=True):
        alike[state.verdict].append(state)
    in_turn = [state for some in zip_longest(*alike.values()) for state in some if state][:SHOWN]
    return Rows(sorted(in_turn, key=strength, reverse=True), "the strongest of each verdict")


def _seeks_failures(states: Sequence[StateResult], terms: Terms) -> bool:
    if is_size_search(states) or sweep_of(states):
        return False
    return terms.bar is not None or is_survey(states)


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _value(found: Estimate | Fidelity, form: str) -> str:
    if found.value is None:
        return "undetermined"
    return ">= " * found.at_least + format(found.value, form)


def _fidelity(state: RecordedResult) -> str:
    if (found := state.fidelity) is None or quantity_of([state]) == "fidelity":
        return ""
    target = found.target if isinstance(found.target, str) else "target"
    return f"{_value(found, '.3f')} [{found.lower:.3f}, {found.upper:.3f}] {target}"


def _local_models(state: StateResult) -> str:
    if (bell := state.bell) is None:
        return ""
    return f"{'ruled out' if bell.violated else 'possible'}, p = {bell.p_value:.2g}"


def _limit(state: StateResult) -> str:
    """Unless it is the usual one of a Bell or GHZ state."""
    is_usual = state.target in ("phi+", "psi+", "psi-", "phi-", "ghz") and not (
        state.bell or state.cut
    )
    return "" if is_usual else _figure(state.separable_limit, ".4g")


_WHERE_ASKED: dict[str, Callable[[StateResult], str]] = {
    "limit": _limit,
    "local models": _local_models,
    "cut": lambda state: _qubits(state.cut or []),
    "kept": lambda state: _figure(state.kept, ".1%"),
    "phase": lambda state: _figure(state.phase, "z.3f"),
}
_RECORDED: dict[str, Callable[[RecordedResult], str]] = {
    "fidelity": _fidelity,
    "concurrence": lambda state: _figure(state.concurrence, ".3f"),
    "CHSH": lambda state: "" if quantity_of([state]) == "CHSH" else _figure(state.chsh, ".3f"),
    "robustness": lambda state: _figure(state.robustness, ".1%"),
    "misfit": lambda state: _figure(state.misfit, ".1%"),
}


def _qubits(qubits: Sequence[int | None]) -> str:
    named = ["spare" if qubit is None else str(qubit) for qubit in qubits]
    return " ".join(named[:_MOST_QUBITS]) + " ..." * (len(named) > _MOST_QUBITS)


def table_of(
    states: Sequence[StateResult], terms: Terms, *, brief: bool = False
) -> list[list[str]]:
    """With its headings, and without the columns that no state fills."""
    quantity = _QUANTITIES.get(quantity_of(states), quantity_of(states))
    figures = quantity, terms.interval_name(), "as measured", "p-value", "shots", "target"
    places = "qubits", "logical qubits", "moved by"
    table = [["state", "verdict", f"meets {terms.bar or 0:g}", *figures, *places, "by"]]
    for state in states:
        estimate, decision = state.estimate, state.decided_by
        by = (
            decision.test.replace("_", " ").replace(" bet", " martingale")
            if decision and state.kind != "recorded"
            else ""
        )
        table.append(
            [
                state.label,
                state.verdict,
                "" if terms.bar is None else terms.answer(state),
                _value(estimate, ".4f") if estimate else "",
                f"[{estimate.lower:.4f}, {estimate.upper:.4f}]" if estimate else "",
                f"{estimate.raw_value:.4f}" if estimate and estimate.raw_value is not None else "",
                _figure(state.p_value, ".2g"),
                f"{state.shots:,}",
                target_name(state) if state.target else "",
                _qubits((state.physical_qubits or [])[: state.size]),
                _qubits(state.logical_qubits or []),
                f"{state.moved_by:.2g}" if state.moved_by else "",
                f"{by}, witness {decision.witness}" if decision and decision.witness else by,
            ]
        )
    recorded = [state for state in states if isinstance(state, RecordedResult)]
    further = {name: list(map(show, states)) for name, show in _WHERE_ASKED.items()}
    further |= {name: list(map(show, recorded)) for name, show in _RECORDED.items() if recorded}
    for name, cells in further.items():
        for row, cell in zip(table, [name, *cells], strict=True):
            row.insert(-1, cell)
    used = [column for column in zip(*table, strict=True) if any(column[1:])]
    used = [column for column in used if not (brief and _says_little(column, used[0]))]
    return [list(row) for row in zip(*used, strict=True)]


def _says_little(column: Sequence[str], labels: Sequence[str]) -> bool:
    heading, *cells = column
    if heading == "qubits":
        return cells == [label.replace("-", " ") for label in labels[1:]]
    if heading == "misfit":
        return set(cells) <= {"0.0%", ""}
    return heading in _OF_THE_METHOD or (heading == "target" and len(set(cells)) == 1)
