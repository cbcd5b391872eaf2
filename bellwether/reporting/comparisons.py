"""Comparisons, histories and verifications as text, a section at a time."""

from collections.abc import Sequence

from bellwether.plurals import counted
from bellwether.reporting.claims import certainty, quantity_name
from bellwether.reporting.severity import graded
from bellwether.reporting.state_table import LONG, SHOWN
from bellwether.reporting.text import IN_PYTHON, as_warning, columns, printable
from bellwether.schemas.comparisons import Comparison, CouplerHistory, DeviceHealth, Interval, Run
from bellwether.schemas.verification import Verification


def title(run: Run) -> str:
    when = f"{run.created_at.astimezone():%Y-%m-%d %H:%M}"
    return printable(f"{run.name or 'Detection'} ({run.id[:8]}), {run.backend}, {when}")


def interval_text(interval: Interval, sign: str = "") -> str:
    return f"{interval.value:{sign}.4f} [{interval.lower:{sign}.4f}, {interval.upper:{sign}.4f}]"


def comparison_sections(
    found: Comparison, *, full: bool = False, for_more: str = IN_PYTHON
) -> list[str]:
    """A long table keeps the changes that are proved, and the largest falls."""
    order = ("worse", "better", "unresolved")
    states = sorted(found.states, key=lambda s: (order.index(s.change), s.difference.value))
    counts = found.tally
    is_cut = len(states) > LONG and not full
    shown = states[: max(SHOWN, min(counts["worse"], LONG))] if is_cut else states
    rows = [
        [
            s.label,
            s.change,
            *map(interval_text, (s.first, s.second)),
            interval_text(s.difference, "+"),
        ]
        for s in shown
    ]
    header = ["state", "change", f"first {found.quantity}", "second", "difference"]
    summary = (
        f"{counts['worse']:,} proved worse, {counts['better']:,} proved better, "
        f"{counts['unresolved']:,} unresolved, with {certainty(found.delta)} confidence for all "
        f"together. The chance of any false alarm is at most {found.delta:g}."
    )
    warnings: list[str] = []
    others: list[str] = []
    for note in graded(found.notes):
        (warnings if note.severity == "warning" else others).append(printable(note.text))
    rest = f"\n{len(shown)} of {len(states):,} rows are shown, the worst first. For all: {for_more}"
    return [
        summary,
        "\n".join(map(as_warning, warnings)),
        columns([header, *rows]) + rest * is_cut,
        "\n".join([f"First:  {title(found.first)}", f"Second: {title(found.second)}", *others]),
    ]


def history_sections(history: CouplerHistory) -> list[str]:
    """Scans of one quantity and one treatment of readout make a series, and a table."""
    header = [
        "started",
        "scan",
        "verdict",
        "quantity",
        "readout",
        "value",
        "confidence",
        "shots",
    ]
    series: dict[tuple[str, str], list[list[str]]] = {}
    for scan in history.scans:
        run, state, found = scan.detection, scan.state, scan.state.estimate
        assert found is not None
        readout = "raw" if run.mitigation == "none" else "mitigated"
        series.setdefault((found.quantity, readout), [header]).append(
            [
                *(f"{run.created_at.astimezone():%Y-%m-%d %H:%M}", run.id[:8]),
                *(
                    state.verdict,
                    found.quantity,
                    readout,
                    interval_text(Interval(**found.model_dump())),
                ),
                certainty(1 - found.confidence) if found.confidence is not None else "none",
                f"{state.shots:,}",
            ]
        )
    last = "no scan has measured it."
    if history.scans:
        assert found is not None
        figure = interval_text(Interval(**found.model_dump()))
        what = quantity_name(found.quantity) + ", corrected for readout," * (readout != "raw")
        last = f"{state.verdict} in its last scan, where the {what} was {figure}."
        last += " That scan carries no guarantee." * (not run.guaranteed)
    is_separable = any(scan.state.verdict == "separable" for scan in history.scans)
    return [
        printable(f"Coupler {history.qubits[0]}-{history.qubits[1]} of {history.backend}: {last}"),
        *(_latest(rows, right=[7]) for rows in series.values()),
        "'separable' is of this pair alone, and means a negativity below that scan's tolerance."
        * is_separable,
    ]


def health_sections(health: DeviceHealth) -> list[str]:
    header = ["started", "scan", "quantity", "median", "least", "entangled", "threshold", "not met"]
    rows = [
        [
            *(f"{scan.detection.created_at.astimezone():%Y-%m-%d %H:%M}", scan.detection.id[:8]),
            scan.quantity + ", mitigated" * (scan.detection.mitigation != "none"),
            *("" if x is None else f"{x:.4f}" for x in (scan.median, scan.least)),
            f"{scan.entangled} of {scan.couplers}",
            *("" if x is None else f"{x:g}" for x in (scan.threshold, scan.missed)),
        ]
        for scan in health.scans
    ]
    records = [
        f"Largest {one.name}: {one.qubits} qubits, in {title(one.detection)}"
        for one in health.records
    ]
    caveat = "Each record has the confidence of its own run, and the best of many runs has less."
    return [
        "\n".join(map(printable, _last_scan(health))),
        "\n".join(printable(as_warning(note)) for note in health.warnings),
        "\n".join([*records, caveat] if records else []),
        _latest([header, *rows]) * bool(rows),
    ]


def _latest(table: list[list[str]], right: Sequence[int] = ()) -> str:
    header, *rows = table
    rest = f"\nThese are the last {LONG} of {len(rows)} scans; --json has them all."
    return columns([header, *rows[-LONG:]], right) + rest * (len(rows) > LONG)


def _last_scan(health: DeviceHealth) -> list[str]:
    if not health.scans:
        return [f"Device {health.backend}: no scan of it has completed."]
    when = f"{health.scans[-1].detection.created_at.astimezone():%Y-%m-%d %H:%M}"
    said = [health.answer.claim, *health.answer.details] if health.answer else []
    return [f"Device {health.backend}, as scanned on {when}:", *said]


def verification_sections(found: Verification) -> list[str]:
    if found.verified:
        return [
            f"Verified: every claim on {counted(len(found.verdicts), 'state')} follows from the "
            f"{counted(found.shots, 'shot')} of {counted(found.rounds, 'round')}."
        ]
    faults = (printable(f"{fault.field}: {fault.message}") for fault in found.discrepancies)
    return ["NOT verified: the export differs from what its counts give.", "\n".join(faults)]
