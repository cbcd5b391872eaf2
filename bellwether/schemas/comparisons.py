"""Two runs compared, and a coupler over time."""

from datetime import datetime
from typing import Literal

from bellwether.schemas.printing import Sectioned, reporting
from bellwether.schemas.results import Response, StateResult, Status


class Run(Response):
    id: str
    name: str | None
    backend: str
    policy: str
    status: Status
    created_at: datetime
    mitigation: str = "none"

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
