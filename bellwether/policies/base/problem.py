"""What a policy is told about its task. A running policy is told no more of the states
than their targets.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from bellwether.evidence.apparatus.errors import StatedErrors
from bellwether.evidence.linear.questions import Question
from bellwether.evidence.verdicts import interval_confidence

PROVED_SIGMA = 2.5
"""The paper's pair estimator lies in [-1, 4], so Hoeffding's lemma gives half that range."""
OPTIONAL = (
    *("witnesses", "witness_order", "mitigation", "symmetrize", "target"),
    *("epsilon", "warm_start", "threshold", "sigma"),
)
"""The request's options that only some policies use."""
QUESTIONS = ("min_fidelity", "min_negativity", "precision")
"""Those that a policy must answer or refuse. So must it `axis_error`, `observable` and `herald`."""
INDEPENDENT_READOUT = "The guarantee still assumes that the qubits' readout errors are independent"


def preparation_assumption(preparation_error: float | None) -> str:
    """A calibration cannot tell a qubit that was prepared wrongly from one that was misread."""
    how = (
        f"with an error of at most {100 * preparation_error:g}%"
        if preparation_error
        else "perfectly"
    )
    return (
        f"The calibration's 0 and 1 are taken to be prepared {how}; any more, such as thermal "
        "population, is corrected away as if it were readout error (option preparation_error)."
    )


class StateTraits(Protocol):
    """What a policy may ask about a state, when it says whether it takes it."""

    def measured(self) -> int:
        """How many qubits the verdict is about."""

    def herald_bits(self) -> str:
        """What the qubits after those must read, for a shot to be kept."""

    def is_bell_kind(self) -> bool:
        """Whether the paper's first two witnesses detect it if it is entangled at all."""

    def is_aimed_source(self) -> bool:
        """Whether it is a lab's source with a target, where few settings count for most."""

    def is_known_bell_diagonal(self) -> bool: ...


class Apparatus(NamedTuple):
    noisy: bool
    in_a_lab: bool
    """The lab does the measuring, so we do not know its circuits or detectors."""

    @staticmethod
    def local_readout_caveat(symmetrized: bool) -> str:
        if not symmetrized:
            return "Readout is not symmetrised, so asymmetric readout error can fake entanglement."
        return f"Readout is symmetrised. {INDEPENDENT_READOUT}."


class FixedCost(NamedTuple):
    shots: int
    cause: str
    option: str
    """The option whose raising lowers the cost."""


@dataclass(frozen=True)
class Problem:
    size: int
    delta: float = 0.05
    tolerance: float = 0.01
    witnesses: tuple[int, ...] = (1, 2)
    stop_after: int | None = None
    symmetrize: bool = False
    calibration_shots: int = 0
    """Shots for each of the two calibration circuits; 0 means no readout mitigation."""
    readout_group: tuple[int, ...] | None = None
    """For each state, the first state that is read out on the same physical qubits."""
    epsilon: float = 0.01
    warm_start: int = 1
    threshold: float = 0.0
    sigma: float = PROVED_SIGMA
    min_fidelity: float | None = None
    min_negativity: float | None = None
    precision: float | None = None
    sides: float = 1
    """Each end of the intervals takes delta over this. At 2, both ends together take delta."""
    targets: tuple[Any, ...] = field(default=(), compare=False)
    """For a policy that uses them: each state's vector, or a large stabiliser state's tableau."""
    seed: int = 0
    counting: str = "fixed"
    threshold_tolerance: float | None = None
    """How far above the threshold a state may be and miss it. None: by `tolerance`."""
    axis_error: float | None = None
    """In degrees. None where the axes are exact, or the result does not say what it survives."""
    preparation_error: float | None = None
    """The same, for the flips in preparing a calibration's 0 and 1."""
    in_a_lab: bool = False
    """Whether the counts come from a lab, and so are tested for consistency."""
    questions: tuple[Question, ...] = field(default=(), compare=False)
    """For a linear test, what is asked of each state. By default its target's fidelity."""
    aimed_precision: float | None = None
    """What stakes may be set for: the precision at the start, which no resume changes."""
    heralds: tuple[str, ...] = ()
    """For each state: the bits that a shot must end in to be kept, if any."""
    search: bool = False
    """Whether only the largest entangled state is wanted."""
    edges: tuple[tuple[int, ...], ...] = ()
    """Where the states are the edges of one graph state: each one's two wires."""

    @property
    def errors(self) -> StatedErrors:
        return StatedErrors(self.axis_error, self.preparation_error)

    @property
    def bar(self) -> float | None:
        return self.min_negativity if self.min_fidelity is None else self.min_fidelity

    @property
    def confidence(self) -> float:
        """The chance that both ends of all intervals hold."""
        return interval_confidence(self.delta, self.sides)
