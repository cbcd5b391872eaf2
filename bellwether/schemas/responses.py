"""What the API answers. docs/api.md explains each field."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from bellwether.policies.base import Verdict
from bellwether.schemas import presentation
from bellwether.schemas.request import ExecutionMode, Options

Status = Literal["queued", "running", "waiting", "completed", "failed", "cancelled"]
ENDED = ("completed", "failed", "cancelled")


class Response(BaseModel):
    # A newer server may send more; an older client keeps it.
    model_config = ConfigDict(extra="allow")


class Estimate(Response):
    """Each end of the interval holds for the whole batch with probability 1 - delta."""

    quantity: Literal["negativity", "violation", "S"]
    value: float
    lower: float
    upper: float
    raw_value: float | None = None
    witness: int | None = None


class Decision(Response):
    test: str
    round: int | None = None
    witness: int | None = None


class StateResult(Response):
    index: int
    label: str
    kind: str
    verdict: Verdict = "undecided"
    shots: int = 0
    counts: dict[str, list[int]] = {}
    estimate: Estimate | None = None
    s_values: dict[str, float] = {}
    decided_by: Decision | None = None
    physical_qubits: list[int] | None = None
    readout_errors: list[list[float]] | None = None
    moved_by: float | None = None


class Verdicts(Response):
    """A result that prints as a table, in terminals and in notebooks."""

    states: list[StateResult]
    notes: list[str]

    @property
    def verdicts(self) -> dict[str, Verdict]:
        return {state.label: state.verdict for state in self.states}

    def __str__(self) -> str:
        return presentation.as_text(self)

    def __repr__(self) -> str:
        return presentation.as_text(self, most_rows=60)

    def _repr_html_(self) -> str:
        return presentation.as_html(self, most_rows=200)

    def headline(self) -> str:
        raise NotImplementedError

    def remarks(self) -> list[str]:
        return self.notes


class Waiting(Response):
    reason: Literal["provider_queue", "provider_running", "rate_limit", "adoption", "retry", "lab"]
    detail: str
    since: datetime


class Retry(Response):
    attempts: int
    last_error: str


class Execution(Response):
    mode: ExecutionMode | None = None
    session_id: str | None = None
    session_seconds: float | None = None
    unbilled_jobs: list[str] = []


class DetectionSummary(Response):
    id: str
    name: str | None
    status: Status
    backend: str
    policy: str
    shots: int
    rounds: int
    calibration_shots: int
    executions: int
    qpu_seconds: float
    tally: dict[str, int]
    guaranteed: bool
    notes: list[str]
    error: str | None
    stop_reason: Literal["decided", "stop_after", "max_shots", "max_rounds", "inconclusive"] | None
    cancel_requested: bool
    waiting: Waiting | None
    retry: Retry | None
    execution: Execution | None
    options: Options
    versions: dict[str, str]
    created_at: datetime
    ended_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status in ENDED


class Detection(Verdicts, DetectionSummary):
    def headline(self) -> str:
        return presentation.detection_headline(self)

    def remarks(self) -> list[str]:
        return presentation.detection_remarks(self)


class DetectionPage(Response):
    detections: list[DetectionSummary]
    next_cursor: str | None


class Analysis(Verdicts):
    name: str | None
    delta: float
    tolerance: float
    shots: int

    def headline(self) -> str:
        return f"{self.shots:,} recorded shots, delta {self.delta:g}, tolerance {self.tolerance:g}"


class Measurement(Response):
    id: str
    state: int
    setting: str
    shots: int
    flip: list[bool]
    axes: list[list[float]] | None


class RecordedMeasurement(Measurement):
    counts: list[int] | None


class Round(Response):
    number: int
    status: Literal["open", "closed"]
    tag: str
    job_id: str | None
    abandoned_jobs: list[str]
    shots: int
    executions: int | None
    qpu_seconds: float | None
    opened_at: datetime
    closed_at: datetime | None
    measurements: list[RecordedMeasurement]


class RoundList(Response):
    rounds: list[Round]


class Basis(Response):
    real: list[list[float]]
    imag: list[list[float]]


class RequestedMeasurement(Measurement):
    basis: Basis
    prepare: Literal["00", "11"] | None


class CurrentRound(Response):
    number: int
    measurements: list[RequestedMeasurement]


class Receipt(Response):
    number: int
    shots: int


class History(Response):
    """For each state's index: [round, shots, value, lower, upper] after each of its rounds."""

    states: dict[str, list[list[float]]]


class Export(Response):
    format: Literal[1]
    detection: Detection
    requested_states: list[dict[str, Any]]
    readout_groups: list[int]
    rounds: list[Round]


class CostEstimate(Response):
    options: Options
    first_round_shots: int
    max_shots: int
    max_jobs: int
    max_qpu_seconds: float
    notes: list[str]


class BackendSummary(Response):
    name: str
    kind: Literal["simulator", "qpu", "lab"]
    noisy: bool
    description: str


class BackendList(Response):
    backends: list[BackendSummary]


class BackendDetail(BackendSummary):
    qubits: int | None = None
    couplers: list[list[int]] = []
    coordinates: list[list[float]] = []


class Reading(Response):
    """A file, as the request that it stands for and the route that takes it."""

    route: Literal["/detections", "/analyses"]
    request: dict[str, Any]
    notes: list[str]


class Access(Response):
    read_only: bool


class Health(Response):
    status: Literal["ok"]


class FieldFault(Response):
    field: str
    message: str


class Problem(Response):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[FieldFault] = []
