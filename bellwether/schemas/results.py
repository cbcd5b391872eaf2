"""A detection's summary and its states' results. docs/reference/ explains each field."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from bellwether.evidence.verdicts import Verdict
from bellwether.schemas.request import ExecutionMode, Options

Status = Literal["queued", "running", "waiting", "completed", "failed", "cancelled"]
StopReason = Literal[
    "decided", "stop_after", "max_shots", "max_rounds", "max_qpu_seconds", "inconclusive"
]
Outcome = Literal["proved", "missed", "open"]
Severity = Literal["warning", "advice", "info"]
ENDED = ("completed", "failed", "cancelled")


class Response(BaseModel):
    # A newer server may send more; an older client keeps it.
    model_config = ConfigDict(extra="allow")


class Answer(Response):
    """What a result comes to, in words."""

    outcome: Outcome
    figure: str
    """A few words with the number, for a list."""
    claim: str
    details: list[str] = []


class GradedNote(Response):
    severity: Severity
    text: str


class Matrix(Response):
    real: list[list[float]]
    imag: list[list[float]]


class Estimate(Response):
    quantity: str
    value: float | None
    """None where the counts leave it far from determined."""
    lower: float
    upper: float
    confidence: float | None = None
    """The chance that both ends of all intervals of the batch hold."""
    raw_value: float | None = None
    witness: int | None = None
    at_least: bool = False
    """Whether the settings fix only this lower limit of the value."""


class Decision(Response):
    test: str
    round: int | None = None
    witness: int | None = None


class Bell(Response):
    """An inequality that local hidden variables obey."""

    inequality: str
    value: float
    lower: float
    upper: float
    limit: float
    """The most that a local model gives."""
    p_value: float
    violated: bool
    correlations: dict[str, float] = {}
    axes: dict[str, list[list[float]]] = {}
    """By setting: each qubit's Bloch vector."""


class StateResult(Response):
    index: int
    label: str
    kind: str
    verdict: Verdict = "undecided"
    meets: bool | None = None
    p_value: float | None = None
    shots: int = 0
    counts: dict[str, list[int] | dict[str, int]] = {}
    estimate: Estimate | None = None
    s_values: dict[str, float] = {}
    decided_by: Decision | None = None
    physical_qubits: list[int] | None = None
    qubits: list[int] | None = None
    """Of an edge."""
    logical_qubits: list[int | None] | None = None
    readout_errors: list[list[float]] | None = None
    moved_by: float | None = None
    size: int = 2
    draws: int | None = None
    target: str | dict[str, Any] | None = None
    separable_limit: float | None = None
    survives: dict[str, dict[str, float]] | None = None
    """For 'entangled' and 'meets': the `axis_error` and `preparation_error` that each bears."""
    withheld: str | None = None
    """Why its counts support no further claim."""
    cut: list[int] | None = None
    herald: dict[str, int] | None = None
    kept: float | None = None
    """The share of its shots that the herald kept."""
    parameters: dict[str, float] | None = None
    phase: float | None = None
    bell: Bell | None = None
    density_matrix: Matrix | None = None


class Fidelity(Response):
    value: float | None
    lower: float
    upper: float
    target: str | dict[str, Any]
    confidence: float | None = None
    at_least: bool = False


class RecordedResult(StateResult):
    """The defaults are for the answers of a server from before these fields."""

    fidelity: Fidelity | None = None
    misfit: float | None = None
    robustness: float | None = None
    chsh: float | None = None
    concurrence: float | None = None
    sampling: Literal["settings", "rates", "shared"] | None = None
    readout_bias: float | None = None
    detector_efficiencies: list[dict[str, float]] | None = None
    """Where they were fitted: for each arm, by polarisation, relative to that arm's best."""


class Waiting(Response):
    reason: Literal["provider_queue", "provider_running", "rate_limit", "adoption", "retry", "lab"]
    detail: str
    since: datetime


class Retry(Response):
    attempts: int
    last_error: str


class Usage(Response):
    """What the provider has billed so far. Null means that it did not say."""

    seconds: float | None
    resource_units: float | None


class Execution(Response):
    mode: ExecutionMode | None = None
    session_id: str | None = None
    session_seconds: float | None = None
    unbilled_jobs: list[str] = []
    billed: Usage | None = None


class ProviderRecord(Response):
    """What went to a plug-in or a runner, and how it behaved."""

    self_test: Literal["passed", "inconclusive", "failed"] | None = None
    jobs: int = 0
    circuits: int = 0
    lost_share: float = 0.0
    """Of a setting's shots: the most that the provider dropped."""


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
    qpu_seconds: float | None
    tally: dict[str, int]
    guaranteed: bool
    notes: list[str]
    error: str | None
    stop_reason: StopReason | None
    cancel_requested: bool
    waiting: Waiting | None
    retry: Retry | None
    execution: Execution | None
    options: Options
    versions: dict[str, str]
    created_at: datetime
    ended_at: datetime | None
    provider: ProviderRecord | None = None
    missed: int | None = None
    """Where there is a threshold: how many states have `meets` false."""
    answer: Answer | None = None
    graded_notes: list[GradedNote] = []

    @property
    def ended(self) -> bool:
        return self.status in ENDED
