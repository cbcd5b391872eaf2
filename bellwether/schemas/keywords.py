"""What the public functions take, for editors and type checkers. docs/reference/ explains each."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypedDict

from bellwether.arrays import Array

if TYPE_CHECKING:  # importing Qiskit takes a second
    from qiskit import QuantumCircuit
    from qiskit.providers import BackendV2
    from qiskit.quantum_info import DensityMatrix, Statevector


class DataFrame(Protocol):
    def to_csv(self) -> Any: ...


State: TypeAlias = "QuantumCircuit | Statevector | DensityMatrix | Array | str | Mapping[str, Any]"
"""Text is OpenQASM, and a mapping holds a state's fields."""
States: TypeAlias = "State | Sequence[State] | Mapping[str, State] | PathLike[str]"
"""One, a list, a dictionary by label, a whole request, or a file's path."""
Counts: TypeAlias = "str | PathLike[str] | Mapping[str, Any] | Sequence[Any] | DataFrame"
"""A file's path, a table, a list of states, a whole request, or one of Qiskit's results."""
Backend: TypeAlias = "str | BackendV2"
Target: TypeAlias = "str | Sequence[complex] | Sequence[str] | Array | Statevector"


class Budgets(TypedDict, total=False):
    max_shots: int
    max_rounds: int
    max_qpu_seconds: float
    precision: float


class RunOptions(Budgets, total=False):
    name: str
    policy: str
    delta: float
    tolerance: float
    min_fidelity: float
    min_negativity: float
    target: Target
    observable: str | Mapping[str, Any]
    cut: Sequence[int]
    any_phase: bool
    herald: Mapping[int, int] | Mapping[str, int]
    parameters: Mapping[Any, Any]
    sweep: Mapping[Any, Sequence[float] | Array]
    stop_after: int
    search: bool
    seed: int
    round_cost: float
    setting_cost: float
    counting: Literal["fixed", "timed"]
    mitigation: Literal["none", "readout"]
    calibration_shots: int
    axis_error: float
    preparation_error: float
    symmetrize: bool
    execution_mode: Literal["session", "batch", "job"]
    witnesses: Sequence[int]
    witness_order: Literal["given", "random"]
    epsilon: float
    warm_start: int
    threshold: float
    sigma: float
    self_test: bool
    coupling_map: Iterable[Sequence[int]]


class RequestOptions(RunOptions, total=False):
    backend: str


class EstimateOptions(RunOptions, total=False):
    qubits: Sequence[int] | None
    logical_qubits: Sequence[int] | None
    all_pairs: bool


class DetectOptions(EstimateOptions, total=False):
    idempotency_key: str | None


class SubmitOptions(DetectOptions, total=False):
    backend: str


class AnalysisOptions(TypedDict, total=False):
    name: str
    delta: float
    tolerance: float
    target: Target
    observable: str | Mapping[str, Any]
    cut: Sequence[int]
    herald: Mapping[int, int] | Mapping[str, int]
    readout_errors: Sequence[Sequence[float]] | Array
    readout_bias: float
    calibration: Mapping[str, Mapping[str, int]]
    mitigation: Literal["none", "readout"]
    axis_error: float
    preparation_error: float
    qubits: Sequence[int]
    all_pairs: bool
    notes: Sequence[str]
    count_column: str | int
    scale: float
    bases: Sequence[str]
    encoding: str
    layout: str | PathLike[str] | Mapping[str, Any]
    circuits: Any
