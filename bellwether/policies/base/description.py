"""What a policy says of itself before it runs: what it takes, what it costs and what it assumes."""

from collections.abc import Collection, Sequence
from typing import Any, ClassVar

from bellwether.errors import ConflictError
from bellwether.policies.base.problem import Apparatus, FixedCost, Problem, StateTraits


class Description:
    """A detection is rebuilt from its stored rounds. So a change that could move a verdict goes
    into a new class with the next `rules`, which names the old one in `supersedes`.
    """

    rules: ClassVar[int] = 1
    supersedes: ClassVar[type[Any] | None] = None
    options: ClassVar[frozenset[str]] = frozenset()
    """Which of `problem.OPTIONAL` it uses. Giving it another earns a note."""
    questions: ClassVar[frozenset[str]] = frozenset()
    """Which of `problem.QUESTIONS`, "axis_error", "observable" and "herald" it takes."""
    takes_any_totals: ClassVar[bool] = False
    """Whether its proof holds for timed counting, where other shots come than it asked for."""
    calibrates_on: ClassVar[bool] = False
    """Whether later rounds add to the readout calibration."""
    method: ClassVar[str] = ""
    """What it measures and how it judges, as sentences for a paper."""
    quantity: str
    """What `value`, `lower` and `upper` estimate."""
    bounds: tuple[float, float]
    test: ClassVar[str]
    """What `decided_by` calls its test."""

    @classmethod
    def under_rules(cls, rules: int) -> type[Any]:
        if rules == cls.rules:
            return cls
        if rules > cls.rules or cls.supersedes is None:
            raise ConflictError(f"rules {rules} are from a newer Bellwether; upgrade this one")
        older: type[Any] = cls.supersedes.under_rules(rules)
        return older

    @classmethod
    def methods(cls, settings: Collection[str], largest: int) -> str:
        """`method`, for a run that took just these settings, on up to `largest` qubits."""
        return cls.method

    @classmethod
    def for_states(cls, states: Sequence[StateTraits]) -> type[Any]:
        """The class that judges this batch under this policy's name."""
        return cls

    @classmethod
    def for_problem(cls, problem: Problem) -> type[Any]:
        """The same, of that class, once the options are known."""
        return cls

    @classmethod
    def check(cls, state: StateTraits) -> None:
        """Raise InputError for a state that this policy cannot judge."""
        return None

    @classmethod
    def preference(cls, states: Sequence[StateTraits]) -> int:
        """`auto` takes the policy that gives the highest number."""
        return 0

    @classmethod
    def symmetrizes_by_default(cls, apparatus: Apparatus) -> bool:
        return apparatus.noisy

    @classmethod
    def settle(cls, problem: Problem, apparatus: Apparatus) -> Problem:
        """The options as this policy will run them. Raises InputError for those that it cannot."""
        return problem

    @classmethod
    def fixed_cost(cls, problem: Problem) -> FixedCost | None:
        """For a policy that does not adapt: the copies that it takes in all."""
        return None

    @classmethod
    def copies_to_clear(cls, problem: Problem, goal: float) -> float:
        """Roughly what a separable state on the boundary takes, at a tolerance above 0."""
        return 0

    @classmethod
    def copies_to_narrow(cls, precision: float, goal: float) -> float:
        """Roughly what a typical state takes to reach this precision."""
        return 0

    @classmethod
    def caveats(cls, problem: Problem, apparatus: Apparatus) -> list[str]:
        """What a reader of the verdicts must know, whatever the counts will be."""
        return []

    @classmethod
    def counting_caveats(cls, problem: Problem) -> list[str]:
        """The same, for timed counting."""
        if problem.counting != "timed":
            return []
        if not problem.symmetrize:
            return ["Counting is timed. The guarantee assumes detectors of equal efficiency."]
        return [
            "Counting is timed. Uneven detectors cancel, if the variants of a setting are counted "
            "for equal times and the source's brightness holds steady over them."
        ]

    @classmethod
    def why_unguaranteed(cls, problem: Problem) -> str | None:
        return None
