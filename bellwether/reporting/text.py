"""Results as text and HTML. Users' text stays text in both."""

import html
from collections.abc import Callable, Sequence
from typing import Protocol

from bellwether.reporting.claims import (
    Terms,
    bell_tests,
    explanations,
    quantity_of,
    shown_states,
    tally,
    target_name,
)
from bellwether.schemas.responses import Analysis
from bellwether.schemas.results import (
    DetectionSummary,
    Estimate,
    Fidelity,
    RecordedResult,
    StateResult,
    Usage,
)

_STOPPED = {
    "max_shots": "The shot budget is spent. Resume with a larger max_shots to decide the rest.",
    "max_rounds": "The round budget is spent. Resume with a larger max_rounds to decide the rest.",
    "max_qpu_seconds": "The QPU time is spent. Resume with larger budgets to decide the rest.",
    "stop_after": "Stopped because enough states were found.",
    "inconclusive": "More shots would not decide the remaining states as things stand.",
}
TO_FINISH = "To finish, resume with"
_MOST_QUBITS = 6
_QUANTITIES = {"S": "criterion S"}  # S alone would be taken for the CHSH value
CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
"""Of a report. It runs no script, so even a slip in our escaping could reach no key."""


class Printable(Protocol):
    states: list[StateResult]

    def headline(self) -> str: ...
    def remarks(self) -> list[str]: ...
    def terms(self) -> Terms: ...


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def named_states(labels: Sequence[str], most: int = 5) -> str:
    """The start of a sentence about these states."""
    rest = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return f"State{'s' * (len(labels) > 1)} {', '.join(map(repr, labels[:most]))}{rest}"


def columns(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if place in right else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def _usage(billed: Usage, *, pending: bool) -> str:
    seconds, units = (
        f"unknown {unit}" if amount is None or (pending and not amount) else f"{amount:g} {unit}"
        for amount, unit in (
            (billed.seconds, "QPU seconds"),
            (billed.resource_units, "resource units"),
        )
    )
    return f"billed{' so far' * pending}: {seconds}, {units}"


def detection_headline(detection: DetectionSummary) -> str:
    cost = f"{detection.shots:,} shots in {detection.rounds:,} round(s)"
    if detection.executions != detection.shots:
        cost += f", {detection.executions:,} device executions"
    if detection.provider and detection.provider.self_test:
        cost += f" in {detection.provider.jobs:,} job(s), self-test {detection.provider.self_test}"
    if detection.execution and (billed := detection.execution.billed):
        pending = bool(detection.execution.unbilled_jobs or detection.execution.session_id)
        cost += f", {_usage(billed, pending=pending)}"
    elif detection.qpu_seconds:
        cost += f", {detection.qpu_seconds:g} QPU seconds"
    return (
        f"{detection.name or 'Detection'} ({detection.id}): {detection.status}\n"
        f"policy {detection.policy}, backend {detection.backend}, "
        f"delta {detection.options.delta:g}, {cost}"
    )


def analysis_headline(found: Analysis) -> str:
    return f"{found.shots:,} recorded shots, delta {found.delta:g}, tolerance {found.tolerance:g}"


def detection_remarks(detection: DetectionSummary) -> list[str]:
    remarks = [*detection.notes]
    if detection.stop_reason in _STOPPED:
        stopped = _STOPPED[detection.stop_reason]
        has_advice = any(note.startswith(TO_FINISH) for note in remarks)
        remarks.append(stopped.partition(" Resume")[0] if has_advice else stopped)
    if detection.waiting:
        remarks.append(f"Waiting: {detection.waiting.detail}")
    if detection.error:
        remarks.append(f"Error: {detection.error}")
    return remarks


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
    is_usual = state.target in ("phi+", "psi+", "psi-", "phi-", "ghz") and not state.bell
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


def table_of(states: Sequence[StateResult], terms: Terms) -> list[list[str]]:
    """With its headings, and without the columns that no state fills."""
    quantity = _QUANTITIES.get(quantity_of(states), quantity_of(states))
    figures = quantity, terms.interval_name(), "as measured", "p-value", "shots", "target"
    places = "qubits", "logical qubits", "moved by"
    table = [["state", "verdict", f"meets {terms.bar or 0:g}", *figures, *places, "by"]]
    for state in states:
        estimate, decision = state.estimate, state.decided_by
        by = decision.test.replace("_", " ") if decision and state.kind != "recorded" else ""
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
    return [list(row) for row in zip(*used, strict=True)]


def _matrix(states: Sequence[StateResult]) -> str:
    """Only a lone state's is printed."""
    if len(states) != 1 or not (matrix := getattr(states[0], "density_matrix", None)):
        return ""
    rows = [
        [f"{real:z.3f}{imag:+z.3f}i" for real, imag in zip(*parts, strict=True)]
        for parts in zip(matrix.real, matrix.imag, strict=True)
    ]
    return f"Fitted density matrix, in the order HH, HV, VH, VV:\n{columns(rows, right=range(4))}"


def _closing(result: Printable, most_rows: int | None) -> list[str]:
    states, terms = result.states, result.terms()
    shown = shown_states(states, terms)
    way = (
        "print() lists them all"
        if len(shown) == len(states)
        else "--csv and to_dataframe() have them all"
    )
    hidden = len(states) - len(shown[:most_rows])
    omitted = [f"{hidden:,} more states are not shown; {way}."] * bool(hidden)
    return [
        *omitted,
        tally(states, terms),
        *bell_tests(states),
        *explanations(states, terms),
        *result.remarks(),
    ]


def _shown_table(result: Printable, most_rows: int | None) -> list[list[str]]:
    return table_of(shown_states(result.states, result.terms())[:most_rows], result.terms())


def tagged(tag: str, texts: Sequence[str]) -> str:
    return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)


def html_table(table: Sequence[Sequence[str]]) -> str:
    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in table[1:])
    return f"<table><thead><tr>{tagged('th', table[0])}</tr></thead><tbody>{body}</tbody></table>"


def as_text(result: Printable, most_rows: int | None = None) -> str:
    rows = _shown_table(result, most_rows)
    name, _, cost = result.headline().rpartition("\n")
    sections = [
        "\n".join(printable(line) for line in (name, cost) if line),
        columns(rows, right=[rows[0].index("shots")]),
        _matrix(result.states),
        "\n".join(map(printable, _closing(result, most_rows))),
    ]
    return "\n\n".join(filter(None, sections))


def as_html(result: Printable, most_rows: int | None = None) -> str:
    # The classes keep MathJax from typesetting a label that holds dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"{tagged('p', result.headline().splitlines())}"
        f"{html_table(_shown_table(result, most_rows))}"
        f"{tagged('p', _closing(result, most_rows))}</div>"
    )
