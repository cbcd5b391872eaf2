"""Comparisons, histories and verifications as text, a section at a time."""

from collections import Counter

from bellwether.reporting.claims import certainty
from bellwether.reporting.text import columns, printable
from bellwether.schemas.comparisons import Comparison, CouplerHistory, DeviceHealth, Interval, Run
from bellwether.schemas.verification import Verification


def title(run: Run) -> str:
    when = f"{run.created_at.astimezone():%Y-%m-%d %H:%M}"
    return printable(f"{run.name or 'Detection'} ({run.id[:8]}), {run.backend}, {when}")


def interval_text(interval: Interval, sign: str = "") -> str:
    return f"{interval.value:{sign}.4f} [{interval.lower:{sign}.4f}, {interval.upper:{sign}.4f}]"


def comparison_sections(found: Comparison) -> list[str]:
    rows = [
        [
            s.label,
            s.change,
            *map(interval_text, (s.first, s.second)),
            interval_text(s.difference, "+"),
        ]
        for s in sorted(found.states, key=lambda s: (s.change == "unresolved", s.difference.value))
    ]
    header = ["state", "change", f"first {found.quantity}", "second", "difference"]
    counts = Counter(state.change for state in found.states)
    summary = (
        f"{counts['better']:,} proved better, {counts['worse']:,} proved worse, "
        f"{counts['unresolved']:,} unresolved. The chance of any false alarm is at most "
        f"{found.delta:g}: all these intervals hold with {certainty(found.delta)} confidence."
    )
    return [
        f"First:  {title(found.first)}\nSecond: {title(found.second)}",
        columns([header, *rows]),
        "\n".join([summary, *map(printable, found.notes)]),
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
    is_separable = any(scan.state.verdict == "separable" for scan in history.scans)
    return [
        printable(f"Coupler {history.qubits[0]}-{history.qubits[1]} of {history.backend}"),
        *(columns(rows, right=[7]) for rows in series.values()),
        "No scan has measured it." * (not series),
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
        printable(f"Device {health.backend}"),
        columns([header, *rows]) if rows else "No scan of it has completed.",
        "\n".join([*records, caveat] if records else []),
    ]


def verification_sections(found: Verification) -> list[str]:
    if found.verified:
        return [
            f"Verified: every claim on {len(found.verdicts):,} state(s) follows from the "
            f"{found.shots:,} shots of {found.rounds:,} round(s)."
        ]
    faults = (printable(f"{fault.field}: {fault.message}") for fault in found.discrepancies)
    return ["NOT verified: the export differs from what its counts give.", "\n".join(faults)]
