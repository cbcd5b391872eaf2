"""Two runs compared, and a coupler over time."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from bellwether.schemas.printing import Sectioned, joined, reporting
from bellwether.schemas.results import Answer, Response, StateResult, Status


class Run(Response):
    id: str
    name: str | None
    backend: str
    policy: str
    status: Status
    created_at: datetime
    mitigation: str = "none"
    guaranteed: bool = True

    def title(self) -> str:
        return str(reporting("comparisons").title(self))


class Interval(Response):
    value: float
    lower: float
    upper: float

    def text(self, sign: str = "") -> str:
        return str(reporting("comparisons").interval_text(self, sign))


class Change(Response):
    label: str
    change: Literal["better", "worse", "unresolved"]
    first: Interval
    second: Interval
    difference: Interval
    physical_qubits: list[int] | None


class Comparison(Sectioned):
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
        return list(reporting("comparisons").comparison_sections(self))

    def full_text(self) -> str:
        """What `print` shows, with every row."""
        return joined(reporting("comparisons").comparison_sections(self, full=True))


class Sighting(Response):
    detection: Run
    state: StateResult


class CouplerHistory(Sectioned):
    """Oldest first. Each interval holds at its own scan's confidence."""

    backend: str
    qubits: list[int]
    scans: list[Sighting]

    def sections(self) -> list[str]:
        return list(reporting("comparisons").history_sections(self))


class ScanFigures(Response):
    detection: Run
    quantity: str
    couplers: int
    entangled: int
    threshold: float | None
    missed: int | None
    """The couplers whose `meets` is false: they are at most the tolerance above the threshold."""
    failed: int
    """Those, and any that are not proved entangled or not proved to meet it."""
    median: float | None
    least: float | None
    """Of the couplers' estimates."""


class Record(Response):
    name: str
    qubits: int
    detection: Run


class DeviceHealth(Sectioned):
    backend: str
    scans: list[ScanFigures]
    """Oldest first."""
    comparable: str | None
    """The id of the run to compare the last scan with."""
    records: list[Record]
    answer: Answer | None = None
    warnings: list[str] = Field(default=[])
    """Both are the last scan's."""

    def sections(self) -> list[str]:
        return list(reporting("comparisons").health_sections(self))
