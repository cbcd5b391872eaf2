"""Answers about stored results: two runs compared, a coupler over time, an export verified."""

from collections import Counter
from datetime import datetime
from typing import Literal

from bellwether.schemas.meanings import certainty
from bellwether.schemas.presentation import columns, printable
from bellwether.schemas.results import Response, StateResult, Status


class Review(Response):
    def sections(self) -> list[str]:
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n\n".join(filter(None, self.sections()))

    __repr__ = __str__


class Run(Response):
    id: str
    name: str | None
    backend: str
    policy: str
    status: Status
    created_at: datetime
    mitigation: str = "none"

    def title(self) -> str:
        when = f"{self.created_at.astimezone():%Y-%m-%d %H:%M}"
        return printable(f"{self.name or 'Detection'} ({self.id[:8]}), {self.backend}, {when}")


class Interval(Response):
    value: float
    lower: float
    upper: float

    def text(self, sign: str = "") -> str:
        return f"{self.value:{sign}.4f} [{self.lower:{sign}.4f}, {self.upper:{sign}.4f}]"


class Change(Response):
    label: str
    change: Literal["better", "worse", "unresolved"]
    first: Interval
    second: Interval
    difference: Interval
    physical_qubits: list[int] | None


class Comparison(Review):
    """`delta` is the chance of any false alarm, and of any interval here missing."""

    first: Run
    second: Run
    quantity: str
    delta: float
    confidence: float
    tally: dict[str, int]
    states: list[Change]
    notes: list[str]

    def sections(self) -> list[str]:
        rows = [
            [s.label, s.change, s.first.text(), s.second.text(), s.difference.text("+")]
            for s in sorted(
                self.states, key=lambda s: (s.change == "unresolved", s.difference.value)
            )
        ]
        header = ["state", "change", f"first {self.quantity}", "second", "difference"]
        counts = Counter(state.change for state in self.states)
        summary = (
            f"{counts['better']:,} proved better, {counts['worse']:,} proved worse, "
            f"{counts['unresolved']:,} unresolved. The chance of any false alarm is at most "
            f"{self.delta:g}: all these intervals hold with {certainty(self.delta)} confidence."
        )
        return [
            f"First:  {self.first.title()}\nSecond: {self.second.title()}",
            columns([header, *rows]),
            "\n".join([summary, *map(printable, self.notes)]),
        ]


class Sighting(Response):
    detection: Run
    state: StateResult


class CouplerHistory(Review):
    """Oldest first. Each interval holds at its own scan's confidence."""

    backend: str
    qubits: list[int]
    scans: list[Sighting]

    def sections(self) -> list[str]:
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
        for scan in self.scans:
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
                        Interval(**found.model_dump()).text(),
                    ),
                    certainty(1 - found.confidence) if found.confidence is not None else "none",
                    f"{state.shots:,}",
                ]
            )
        is_separable = any(scan.state.verdict == "separable" for scan in self.scans)
        return [
            printable(f"Coupler {self.qubits[0]}-{self.qubits[1]} of {self.backend}"),
            *(columns(rows, right=[7]) for rows in series.values()),
            "No scan has measured it." * (not series),
            "'separable' is of this pair alone, and means a negativity below that scan's tolerance."
            * is_separable,
        ]


class Discrepancy(Response):
    field: str
    message: str


class Verification(Review):
    verified: bool
    detection: str
    verdicts: dict[str, str]
    """By label, as derived from the counts. Empty if the rounds cannot be followed."""
    shots: int
    rounds: int
    discrepancies: list[Discrepancy]

    def __bool__(self) -> bool:
        return self.verified

    def sections(self) -> list[str]:
        if self.verified:
            return [
                f"Verified: every claim on {len(self.verdicts):,} state(s) follows from the "
                f"{self.shots:,} shots of {self.rounds:,} round(s)."
            ]
        faults = (printable(f"{fault.field}: {fault.message}") for fault in self.discrepancies)
        return ["NOT verified: the export differs from what its counts give.", "\n".join(faults)]
