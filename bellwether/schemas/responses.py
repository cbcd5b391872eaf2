"""What the API answers. docs/reference/ explains each field."""

from collections.abc import Iterable
from datetime import datetime
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field

from bellwether.errors import suggestion
from bellwether.evidence.verdicts import Verdict
from bellwether.schemas.printing import reporting
from bellwether.schemas.request import Options
from bellwether.schemas.results import (
    Answer,
    DetectionSummary,
    GradedNote,
    Matrix,
    RecordedResult,
    Response,
    StateResult,
)

# Results that users have pickled name these classes by this module.
from bellwether.schemas.results import Decision, Estimate, Execution, Retry, Waiting  # noqa: F401  # isort: skip

if TYPE_CHECKING:
    from bellwether.reporting.claims import Terms


class Verdicts(Response):
    """A result. It prints its answer first, in terminals and in notebooks."""

    states: list[StateResult]
    notes: list[str]
    answer: Answer | None = None
    graded_notes: list[GradedNote] = Field(default=[])

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """Each state's verdict, by its label."""
        return {state.label: state.verdict for state in self.states}

    @property
    def largest(self) -> StateResult | None:
        """The entangled state with the most qubits."""
        found: StateResult | None = reporting("claims").largest(self.states)
        return found

    @property
    def failures(self) -> list[StateResult]:
        """The states that are not entangled, or do not meet the threshold."""
        return list(reporting("claims").failures(self.states, self.terms()))

    def __getitem__(self, label: str) -> StateResult:
        for state in self.states:
            if state.label == label:
                return state
        raise KeyError(f"no state is labelled {label!r}. {suggestion(str(label), self.verdicts)}")

    def __contains__(self, label: object) -> bool:
        return any(state.label == label for state in self.states)

    def to_dataframe(self) -> Any:
        """A pandas frame with one row a state."""
        return reporting("tables").data_frame(self.states, self.terms())

    def to_csv(self) -> str:
        """One row a state, for a spreadsheet."""
        return "".join(reporting("tables").csv_lines(self.states, self.terms()))

    def plot(self) -> Any:
        """A Matplotlib figure: the intervals, with a device's map or a lone density matrix."""
        return reporting("figures").plot(self, self.device())

    def report(self, path: str | PathLike[str] | None = None) -> str:
        """One self-contained HTML page, fit to print. With `path` it is also written there."""
        page: str = reporting("certificate").certificate(self, self.device())
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def __str__(self) -> str:
        return str(reporting("text").as_text(self))

    __repr__ = __str__

    def full_text(self) -> str:
        """What `print` shows, with every row and column, and the method."""
        return str(reporting("text").as_text(self, full=True))

    def device(self) -> "BackendDetail | None":
        """The device with its qubits' places, if the result has a map."""
        return None

    def _repr_html_(self) -> str:
        return str(reporting("text").as_html(self))

    def headline(self) -> str:
        raise NotImplementedError

    def remarks(self) -> list[str]:
        return self.notes

    def terms(self) -> "Terms":
        raise NotImplementedError


class Detection(Verdicts, DetectionSummary):
    connected: list[int] | None = None
    """Of a graph state: the qubits of the largest set that is proved connected."""

    def coupling_map(self) -> Any:
        """Of a scan: Qiskit's `CouplingMap` of the entangled couplers that meet any threshold."""
        from qiskit.transpiler import CouplingMap

        proved = reporting("couplers").proved_couplers(self.states, self.terms().bar is not None)
        return CouplingMap([[*edge] for pair in proved for edge in (pair, pair[::-1])])

    def best_line(self, size: int) -> list[int]:
        """The best line of this many qubits on the couplers that passed, as an `initial_layout`."""
        proved = reporting("couplers").proved_couplers(self.states, self.terms().bar is not None)
        return list(reporting("couplers").best_line(proved, size))

    def device(self) -> "BackendDetail | None":
        found: BackendDetail | None = import_module("bellwether.engine.maps").device_offline(self)
        return found

    def headline(self) -> str:
        return str(reporting("text").detection_headline(self))

    def remarks(self) -> list[str]:
        return list(reporting("text").detection_remarks(self))

    def terms(self) -> "Terms":
        terms: Terms = reporting("claims").Terms.of(self)
        return terms


class DetectionPage(Response):
    detections: list[DetectionSummary]
    next_cursor: str | None


class Analysis(Verdicts):
    states: list[RecordedResult]  # type: ignore[assignment]
    name: str | None
    delta: float
    tolerance: float
    shots: int
    versions: dict[str, str] = Field(default={})
    axis_error: float | None = None
    preparation_error: float | None = None
    """None where no readout error was corrected."""

    def terms(self) -> "Terms":
        terms: Terms = reporting("claims").Terms(self.delta, self.tolerance)
        return terms

    def headline(self) -> str:
        return str(reporting("text").analysis_headline(self))

    def with_notes(self, notes: Iterable[str]) -> Self:
        """With these in place of its own."""
        self.notes = [*dict.fromkeys(notes)]
        self.graded_notes = reporting("severity").graded(self.notes)
        return self


class Measurement(Response):
    id: str
    state: int
    setting: str
    shots: int
    flip: list[bool]
    axes: list[list[float]] | None
    detectors: list[str] | None = None


class RecordedMeasurement(Measurement):
    asked: int | None = None
    """Where other `shots` came, as under timed counting."""
    counts: list[int] | dict[str, int] | None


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
    next_cursor: str | None = None


class Basis(Matrix):
    """Its rows are the outcome vectors."""


class Analyser(Response):
    """It sends the polarisation of outcome 0 straight through the splitter. Angles in degrees."""

    polarisation: Literal["H", "V", "D", "A", "R", "L"] | None
    quarter_wave: float
    half_wave: float


class RequestedMeasurement(Measurement):
    basis: Basis | None
    prepare: str | None
    """Bits to prepare in place of the state."""
    label: str = ""
    analysers: list[Analyser] | None = None
    counts: list[int] | dict[str, int] | int | None = None
    """What has been sent for it so far."""


class CurrentRound(Response):
    number: int
    measurements: list[RequestedMeasurement]


class Receipt(Response):
    number: int
    shots: int
    missing: int = 0
    """Measurements of the round that have no counts yet."""
    doubts: list[str] = Field(default=[])
    """Where the round's counts are inconsistent. A state that has one gets no further claim."""
    held: bool = False
    """Whether the round stays open because of them, until it is mended or confirmed."""


class RequestedCircuit(Response):
    id: str
    qasm: str
    shots: int
    bits: int
    """The length of an outcome."""


class OpenCircuits(Response):
    """Those of the open round that have no counts yet."""

    circuits: list[RequestedCircuit]


class CircuitReceipt(Response):
    shots: int
    missing: int


class History(Response):
    """For each state's index: [round, shots, value, lower, upper] after each of its rounds."""

    states: dict[str, list[list[float]]]


ExportFormat = Literal["json", "csv", "states"]
"""The last is a CSV with one row a state."""


class Export(Response):
    format: Literal[1]
    detection: Detection
    requested_states: list[dict[str, Any]]
    readout_groups: list[int]
    rounds: list[Round]


class CostEstimate(Response):
    options: Options
    first_round_shots: int
    first_round_executions: int | None = None
    """Fewer than its shots where pairs share circuits."""
    max_shots: int
    max_jobs: int
    max_circuits: int | None = None
    max_qpu_seconds: float
    is_billed: bool = False
    """Whether it runs on hardware that a provider may charge for."""
    notes: list[str]


class BackendSummary(Response):
    name: str
    kind: Literal["simulator", "qpu", "lab"]
    noisy: bool
    description: str
    has_self_test: bool = False


class BackendList(Response):
    backends: list[BackendSummary]


class BackendDetail(BackendSummary):
    qubits: int | None = None
    connected_qubits: int | None = None
    """The most that working couplers join."""
    couplers: list[list[int]] = Field(default=[])
    working_couplers: list[list[int]] = Field(default=[])
    """Those that join the `connected_qubits`."""
    coordinates: list[list[float]] = Field(default=[])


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
    errors: list[FieldFault] = Field(default=[])
    found: str | None = None
    """Where counts were refused: the start of what the file holds, and a layout to edit."""
    layout: str | None = None
