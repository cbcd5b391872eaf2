"""What a result claims, in the words that every output uses."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bellwether.evidence.verdicts import Verdict
from bellwether.schemas.results import DetectionSummary, StateResult

_VERDICT_ORDER: tuple[Verdict, ...] = ("entangled", "separable", "undetected", "undecided")


class Terms(NamedTuple):
    """What all states of a result were judged by."""

    delta: float
    tolerance: float
    sides: int = 1
    guaranteed: bool = True
    bar: float | None = None
    precision: float | None = None

    @classmethod
    def of(cls, detection: DetectionSummary) -> "Terms":
        options = detection.options
        bar = options.min_negativity if options.min_fidelity is None else options.min_fidelity
        shared = options.delta, options.tolerance, options.sides
        return cls(*shared, detection.guaranteed, bar, options.precision)

    @property
    def confidence(self) -> float | None:
        """Of the intervals. The first release's results do not carry it."""
        return max(round(1 - 2 * self.delta / self.sides, 15), 0) if self.guaranteed else None

    def interval_name(self) -> str:
        doubt = 2 * self.delta / self.sides
        return f"{certainty(doubt)} interval" if self.guaranteed else "unproved interval"

    def guarantee(self) -> str:
        if not self.guaranteed:
            return "Neither the verdicts nor the intervals carry a guarantee."
        claims = "verdicts" if self.bar is None else "verdicts and answers on the bar"
        return (
            f"All {claims} hold together with {certainty(self.delta)} confidence, and all "
            f"intervals of a quantity with {certainty(2 * self.delta / self.sides)}."
        )


def certainty(doubt: float) -> str:
    return f"1 - {doubt:g}" if doubt < 1e-6 else f"{max(100 - 100 * doubt, 0):.10g}%"


def quantity_of(states: Sequence[StateResult]) -> str:
    return next((state.estimate.quantity for state in states if state.estimate), "estimate")


def meaning(verdict: str, quantity: str, terms: Terms) -> str:
    if verdict == "separable":
        return (
            f"its negativity is below the tolerance, {terms.tolerance:g}. That is of this pair "
            "alone: its qubits may be entangled with others"
        )
    if verdict == "undetected" and quantity == "fidelity":
        return (
            f"its fidelity is at most {terms.tolerance:g} above what a separable state can have. "
            "It may still be entangled; the policy 'complete' can tell for a pair"
        )
    if verdict == "undetected":
        return (
            "no chosen witness is violated. It may still be entangled; the policy 'complete' can "
            "tell"
        )
    if verdict == "entangled":
        return "it is not separable"
    return "the counts do not settle it, so there is no claim"


def tally(states: Sequence[StateResult], terms: Terms) -> str:
    verdicts, meets = Counter(s.verdict for s in states), Counter(s.meets for s in states)
    line = ", ".join(f"{verdicts[name]:,} {name}" for name in _VERDICT_ORDER if name in verdicts)
    if terms.bar is not None:
        line += f"; at the bar of {terms.bar:g}: {meets[True]:,} met, {meets[False]:,} not met"
        line += f", {meets[None]:,} open" * bool(meets[None])
    return f"{len(states):,} state{'s' * (len(states) != 1)}: {line}."


def explanations(states: Sequence[StateResult], terms: Terms) -> list[str]:
    """The confidence, and the words of this result that could be misread."""
    quantity, verdicts = quantity_of(states), {state.verdict for state in states}
    lines = [terms.guarantee()] + [
        f"'{verdict}' says of a state that {meaning(verdict, quantity, terms)}."
        for verdict in ("separable", "undetected")
        if verdict in verdicts
    ]
    if terms.bar is not None and any(state.meets is not None for state in states):
        lines.append(
            f"The bar is met where the {quantity} is proved above {terms.bar:g}, and not met where "
            f"it is proved to be at most {terms.bar + terms.tolerance:g}."
        )
    return lines


def target_name(state: StateResult) -> str:
    target = fidelity.target if (fidelity := getattr(state, "fidelity", None)) else state.target
    return target if isinstance(target, str) else "amplitudes" * bool(target)
