"""Results as text and HTML. Users' text stays text in both."""

import html
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from bellwether.plurals import counted, first_few
from bellwether.reporting.answer import answer
from bellwether.reporting.claims import Terms, correlations, explanations
from bellwether.reporting.severity import TO_FINISH, graded
from bellwether.reporting.state_table import Rows, in_order, main_rows, table_of
from bellwether.schemas.responses import Analysis
from bellwether.schemas.results import Answer, DetectionSummary, StateResult, Usage

_STOPPED = {
    "max_shots": "The shot budget is spent. Resume with a larger max_shots to decide the rest.",
    "max_rounds": "The round budget is spent. Resume with a larger max_rounds to decide the rest.",
    "max_qpu_seconds": "The QPU time is spent. Resume with larger budgets to decide the rest.",
    "stop_after": "Stopped because enough states were found.",
    "inconclusive": "More shots would not decide the remaining states as things stand.",
}
_WORTH_A_MATRIX = 0.1  # the width of an interval, beyond which the entries are mostly noise
_MOST_HTML_ROWS = 500
_MATRIX_TITLE = "Fitted density matrix, in the order 00, 01, 10, 11 (HH, HV, VH, VV):"
IN_PYTHON = "print(result.full_text())"
CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
"""Of a report. It runs no script, so even a slip in our escaping could reach no key."""


class Printable(Protocol):
    states: list[StateResult]

    def headline(self) -> str: ...
    def remarks(self) -> list[str]: ...
    def terms(self) -> Terms: ...


class Outline(NamedTuple):
    """What every output says, in this order."""

    answer: Answer
    warnings: list[str]
    advice: list[str]
    method: list[str]

    @classmethod
    def of(cls, result: Printable, worded: Callable[[str], str] = str) -> "Outline":
        """`worded` puts a note in an interface's own words."""
        states, terms, notes = result.states, result.terms(), graded(result.remarks())
        warnings, advice, info = (
            [worded(note.text) for note in notes if note.severity == severity]
            for severity in ("warning", "advice", "info")
        )
        method = [*explanations(states, terms), *correlations(states), *info]
        return cls(answer(states, terms), warnings, advice, method)


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def named_states(labels: Sequence[str], most: int = 5) -> str:
    """The start of a sentence about these states."""
    return f"State{'s' * (len(labels) > 1)} {first_few([*map(repr, labels)], most)}"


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
    cost = f"{counted(detection.shots, 'shot')} in {counted(detection.rounds, 'round')}"
    if detection.executions != detection.shots:
        cost += f", {counted(detection.executions, 'device execution')}"
    if (provider := detection.provider) and provider.self_test:
        cost += f" in {counted(provider.jobs, 'job')}, self-test {provider.self_test}"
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


def stop_notes(stop_reason: str | None, notes: Sequence[str]) -> list[str]:
    """Why a run ended with something left open."""
    if (stopped := _STOPPED.get(stop_reason or "")) is None:
        return []
    if stop_reason == "inconclusive" and any("more shots would not" in note for note in notes):
        return []
    has_advice = any(note.startswith(TO_FINISH) for note in notes)
    return [stopped.partition(" Resume")[0] if has_advice else stopped]


def detection_remarks(detection: DetectionSummary) -> list[str]:
    remarks = [*stop_notes(detection.stop_reason, detection.notes), *detection.notes]
    if detection.waiting:
        remarks.append(f"Waiting: {detection.waiting.detail}")
    if detection.status != "completed":
        remarks.append(f"The detection is {detection.status}; this is how it stands.")
    if detection.error:
        remarks.insert(0, f"Error: {detection.error}")
    return remarks


def _matrix(states: Sequence[StateResult], *, full: bool) -> list[list[str]]:
    """Only a lone state's is shown."""
    state, *others = states
    if others or not (matrix := state.density_matrix) or not (found := state.estimate):
        return []
    if not full and state.kind != "recorded" and found.upper - found.lower > _WORTH_A_MATRIX:
        return []
    return [
        [f"{real:z.3f}{imag:+z.3f}i" for real, imag in zip(*parts, strict=True)]
        for parts in zip(matrix.real, matrix.imag, strict=True)
    ]


def _shown(rows: Rows, states: Sequence[StateResult]) -> str:
    return f"{len(rows.states)} of {len(states):,} rows are shown, {rows.which}." * bool(rows.which)


def as_warning(note: str) -> str:
    return note if "warning: " in note.lower() or note.startswith("Error: ") else f"Warning: {note}"


def as_text(
    result: Printable,
    most_rows: int | None = None,
    *,
    full: bool = False,
    for_more: str = IN_PYTHON,
    worded: Callable[[str], str] = str,
) -> str:
    """Unless it is `full`, the method and the rows that matter less are left to `for_more`."""
    states, terms, outline = result.states, result.terms(), Outline.of(result, worded)
    rows = Rows(in_order(states, terms)) if full else main_rows(states, terms)
    table = table_of(rows.states[:most_rows], terms, brief=not full)
    matrix = _matrix(states, full=full)
    name, _, cost = result.headline().rpartition("\n")
    rest = f"For {'all rows, ' * bool(rows.which)}the method and its assumptions: {for_more}"
    sections = [
        _lines(outline.answer.claim, *outline.answer.details),
        _lines(*map(as_warning, outline.warnings), *outline.advice),
        "\n".join([columns(table, right=[table[0].index("shots")]), _shown(rows, states)]).strip(),
        f"{_MATRIX_TITLE}\n{columns(matrix, right=range(4))}" * bool(matrix),
        _lines("Method", *(f"- {line}" for line in outline.method)) * full,
        _lines(name, cost, rest * (not full)),
    ]
    return "\n\n".join(filter(None, sections))


def _lines(*lines: str) -> str:
    return "\n".join(printable(line) for line in lines if line)


def tagged(tag: str, texts: Sequence[str], attributes: str = "") -> str:
    opening = f"{tag} {attributes}".strip()
    return "".join(f"<{opening}>{html.escape(text)}</{tag}>" for text in texts if text)


def html_table(table: Sequence[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row("td", cells) for cells in table[1:])
    return f"<table><thead>{row('th', table[0])}</thead><tbody>{body}</tbody></table>"


def as_html(result: Printable, most_rows: int | None = _MOST_HTML_ROWS) -> str:
    """For a notebook, in whose theme it must stay legible."""
    states, terms, outline = result.states, result.terms(), Outline.of(result)
    rows, every = main_rows(states, terms), in_order(states, terms)[:most_rows]
    edge = 'style="border-left: 3px solid {}; padding-left: .6em"'
    parts = [
        f"<p>{tagged('strong', [outline.answer.claim])}</p>",
        tagged("p", [" ".join(outline.answer.details)]),
        tagged("p", [*map(as_warning, outline.warnings)], edge.format("#c77400")),
        tagged("p", outline.advice, edge.format("grey")),
        html_table(table_of(rows.states, terms, brief=True)) * (len(states) > 1),
        tagged("p", [_shown(rows, states)]),
    ]
    folded = {
        "All rows and columns" if len(states) > 1 else "Table": html_table(table_of(every, terms))
        + tagged("p", ["to_dataframe() has the rest."] * (len(every) < len(states))),
        "Density matrix": (matrix := _matrix(states, full=True))
        and html_table([["00", "01", "10", "11"], *matrix]),
        "Method": f"<ul>{tagged('li', [*result.headline().splitlines(), *outline.method])}</ul>",
    }
    parts += [
        f"<details><summary>{title}</summary>{content}</details>"
        for title, content in folded.items()
        if content
    ]
    # The classes keep MathJax from typesetting a label that holds dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
