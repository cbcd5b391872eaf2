"""What users send to start, resume and feed a detection."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from bellwether import limits
from bellwether.errors import suggestion
from bellwether.policies import POLICIES
from bellwether.schemas.fields import (
    AxisError,
    Count,
    Delta,
    Integral,
    Label,
    Precision,
    PreparationError,
    Rounds,
    Shots,
    Strict,
    Tolerance,
    unique_labels,
    validate,
)
from bellwether.schemas.questions import Observable
from bellwether.schemas.spreading import ForAllStates, spread
from bellwether.schemas.states import AnyState
from bellwether.schemas.targets import Target

Counting = Literal["fixed", "timed"]
Mitigation = Literal["none", "readout"]
ExecutionMode = Literal["session", "batch", "job"]


def _no_repeats(witnesses: list[int]) -> list[int]:
    if len(set(witnesses)) < len(witnesses):
        raise ValueError("name each witness once")
    return witnesses


def _as_couplers(pairs: list[list[int]]) -> list[list[int]]:
    """A coupler has no direction."""
    if loop := next((pair for pair in pairs if pair[0] == pair[1]), None):
        raise ValueError(f"qubit {loop[0]} cannot be coupled to itself")
    return [list(pair) for pair in sorted({(min(pair), max(pair)) for pair in pairs})]


def _known_policy(name: str) -> str:
    if name != "auto" and name not in POLICIES:
        advice = suggestion(name, POLICIES) or f"use one of auto, {', '.join(POLICIES)}"
        raise ValueError(f"{name[:64]!r} is no policy; {advice}")
    return name


PolicyName = Annotated[
    str,
    Field(json_schema_extra=lambda schema: schema.update(enum=["auto", *POLICIES])),
    AfterValidator(_known_policy),
]
QpuSeconds = Annotated[
    float, Field(gt=0, le=1e12, description="The most time that a provider may bill.")
]
BACKEND_RULES = 2
Witnesses = Annotated[
    list[Annotated[int, Field(ge=1, le=6), Integral]],
    Field(min_length=1, max_length=6),
    AfterValidator(_no_repeats),
]

_Qubit = Annotated[int, Field(ge=0, lt=limits.DEVICE_QUBITS), Integral]
CouplingMap = Annotated[
    list[Annotated[list[_Qubit], Field(min_length=2, max_length=2)]],
    Field(min_length=1, max_length=limits.STATES),
    AfterValidator(_as_couplers),
]

_EXAMPLE: dict[str, Any] = {
    "name": "morning check",
    "states": [
        {"label": "a", "kind": "bell_diagonal", "probabilities": [0.57, 0.16, 0.03, 0.24]},
        {"label": "b", "kind": "depolarized_bell", "bell": "psi-", "w": 0.2},
    ],
    "backend": "aer",
    "delta": 0.05,
}


class DetectionRequest(ForAllStates):
    """Only `states` is required. Options left out get defaults that suit the backend."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    states: list[AnyState] = Field(min_length=1, max_length=limits.STATES)
    name: Label | None = None
    backend: str = Field("aer", max_length=64, description="One that /backends lists.")
    policy: PolicyName = "auto"
    delta: Delta = 0.05
    tolerance: Tolerance = 0.01
    min_fidelity: float | None = Field(None, ge=0, le=1, description="A threshold for every state.")
    min_negativity: float | None = Field(
        None, ge=0, le=0.5, description="A threshold for every state."
    )
    precision: Precision | None = None
    target: Target | None = Field(None, description="Of the fidelity, for states that give none.")
    observable: Observable | None = Field(
        None, description="'chsh', 'mermin', or a witness with its limit."
    )
    witnesses: Witnesses | None = None
    witness_order: Literal["given", "random"] = "given"
    stop_after: Annotated[int, Field(ge=1, le=limits.STATES), Integral] | None = Field(
        None, description="Stop once this many states are entangled, or meet the threshold."
    )
    search: bool = Field(
        False, description="Under mitigation: seek only the largest of these GHZ states."
    )
    max_shots: Shots | None = None
    max_rounds: Rounds | None = None
    max_qpu_seconds: QpuSeconds | None = None
    round_cost: float | None = Field(
        None, ge=0, le=1e12, description="How many shots one more round is worth."
    )
    setting_cost: float | None = Field(
        None, ge=0, le=1e9, description="How many shots one more turn of the analysers is worth."
    )
    counting: Counting = Field("fixed", description="With 'timed', a lab's totals may be any.")
    axis_error: AxisError | None = None
    mitigation: Mitigation = "none"
    preparation_error: PreparationError | None = None
    calibration_shots: Annotated[int, Field(ge=100, le=limits.SHOTS), Integral] | None = None
    symmetrize: bool | None = Field(None, description="Average the readout over bit flips.")
    execution_mode: ExecutionMode = "session"
    self_test: bool = Field(True, description="False skips a provider's known-answer circuits.")
    coupling_map: CouplingMap | None = Field(None, description="Of a runner's device.")
    seed: Annotated[int, Field(ge=0, lt=2**64), Integral] | None = None
    epsilon: float = Field(
        0.01, ge=1e-5, lt=1, description="Of the iterated-logarithm bound, or of tomography."
    )
    warm_start: Annotated[int, Field(ge=1, le=10**9), Integral] = 1
    threshold: float = Field(
        0.0, ge=-1, le=0, description="Of the paper's criterion, in its policies."
    )
    sigma: float = Field(2.5, gt=0, le=100, description="Below 2.5 there is no guarantee.")

    @model_validator(mode="after")
    def _check_batch(self, info: ValidationInfo) -> Self:
        if info.context is not None and info.context["work"] > limits.REQUEST_OPERATIONS:
            raise ValueError(
                f"the circuits expand to more than {limits.REQUEST_OPERATIONS:,} operations in "
                "all; send them in several detections"
            )
        if sum(state.measured() ** 2 for state in self.states) > limits.SQUARED_QUBITS:
            raise ValueError(
                "these states have too many qubits in all; send them in several detections"
            )
        if self.min_fidelity is not None and self.min_negativity is not None:
            raise ValueError("a detection has one threshold; give min_fidelity or min_negativity")
        defaults = [state.default_label(index) for index, state in enumerate(self.states)]
        labels = unique_labels([state.label for state in self.states], defaults)
        for state, label in zip(self.states, labels, strict=True):
            state.label = label
        return self


def parse_request(document: Any) -> DetectionRequest:
    is_whole = isinstance(document, dict) and (document.get("target") or document.get("observable"))
    return validate(DetectionRequest, spread(document), context={"work": 0, "whole": is_whole})


class Options(BaseModel):
    """A request's options with every default filled in. A detection runs on these alone."""

    backend: str
    policy: str
    rules: int = 1
    """Which version of the policy's tests judges this detection, in every later release too."""
    backend_rules: int = 1
    """The same, for how circuits are read and noise is simulated."""
    delta: float
    tolerance: float
    verdict_tolerance: float | None = None
    """That of 'separable' and 'undetected', which a threshold leaves alone. None: `tolerance`."""
    min_fidelity: float | None = None
    min_negativity: float | None = None
    precision: float | None = None
    sides: Literal[1, 2] = 1
    """2 where delta is shared between the intervals' ends, as a threshold or a precision needs."""
    witnesses: list[int]
    stop_after: int | None
    search: bool = False
    max_shots: int
    max_rounds: int
    max_qpu_seconds: float | None = None
    round_cost: float
    setting_cost: float = 0
    counting: Counting = "fixed"
    round_shots: int
    round_measurements: int
    equal_shots: bool
    mitigation: Mitigation
    calibration_shots: int
    axis_error: float | None = None
    """None where the axes are exact, or the policy cannot allow for their error."""
    preparation_error: float | None = None
    """None without mitigation."""
    symmetrize: bool
    execution_mode: ExecutionMode
    seed: int
    epsilon: float
    warm_start: int
    threshold: float
    sigma: float
    self_test: bool = False
    coupling_map: list[list[int]] | None = None
    observable: Observable | None = None
    aimed_precision: Precision | None = None
    """The precision of the request, for which stakes are set. A resume leaves it alone."""
    run_options: list[str] = []
    """Their names alone, since a value may be any object, or a secret."""


class ResumeRequest(Strict):
    """New totals for the whole detection, or a finer precision. Those left out stay as they are."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"max_shots": 500_000_000}]})

    max_shots: Shots | None = None
    max_rounds: Rounds | None = None
    max_qpu_seconds: QpuSeconds | None = None
    precision: Precision | None = None


def _form(outcomes: Any) -> str:
    is_number = isinstance(outcomes, int | float)
    return "<object>" if isinstance(outcomes, dict) else "<number>" if is_number else "<list>"


_Outcomes = Annotated[
    Annotated[list[Count], Field(min_length=4, max_length=4), Tag("<list>")]
    | Annotated[dict[str, Count], Tag("<object>")]
    | Annotated[Count, Tag("<number>")],
    Discriminator(_form),
]


class RoundCounts(Strict):
    """For each measurement id: four counts in the order of its basis rows, or counts by bits.

    With one detector an arm and timed counting, it is the one count of the first row.
    """

    model_config = ConfigDict(json_schema_extra={"examples": [{"counts": {"0": [41, 9, 7, 43]}}]})

    counts: dict[str, _Outcomes] = Field(max_length=limits.ROUND_MEASUREMENTS)


class CircuitCounts(Strict):
    """For each circuit's id: its counts by bit string, with classical bit 0 on the right."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"counts": {"1-0-5f3a9c2e": {"00": 52, "11": 48}}}]}
    )

    counts: dict[str, dict[str, Count]] = Field(min_length=1, max_length=limits.ROUND_MEASUREMENTS)


class DeviceMap(Strict):
    coupling_map: CouplingMap
