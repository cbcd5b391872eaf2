"""What a result claims, in the words that every output uses."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from bellwether.evidence.verdicts import interval_confidence, interval_doubt
from bellwether.reporting.couplers import has_failed
from bellwether.schemas.results import DetectionSummary, StateResult

WITHIN = "within tolerance"
_MOST_BELL_TESTS = 4
_QUANTITIES = {
    "S": "criterion S",  # S alone would be taken for the CHSH value
    "violation": "witness violation",
    "CHSH": "CHSH value",
    "Mermin": "Mermin value",
    "observable": "witness value",
}


class Terms(NamedTuple):
    """What all states of a result were judged by."""

    delta: float
    tolerance: float
    sides: int = 1
    guaranteed: bool = True
    bar: float | None = None
    verdict_tolerance: float | None = None
    precision: float | None = None

    @classmethod
    def of(cls, detection: DetectionSummary) -> "Terms":
        options = detection.options
        bar = options.min_negativity if options.min_fidelity is None else options.min_fidelity
        shared = options.delta, options.tolerance, options.sides
        return cls(*shared, detection.guaranteed, bar, options.verdict_tolerance, options.precision)

    @property
    def verdict_slack(self) -> float:
        return self.tolerance if self.verdict_tolerance is None else self.verdict_tolerance

    def answer(self, state: StateResult) -> str:
        """On the threshold. An estimate above it never stands beside a plain no."""
        if state.meets is not False:
            return "yes" if state.meets else "open"
        value = state.estimate and state.estimate.value
        return WITHIN if (value or 0) > (self.bar or 0) else "no"

    @property
    def confidence(self) -> float | None:
        """Of the intervals. The first release's results do not carry it."""
        return interval_confidence(self.delta, self.sides) if self.guaranteed else None

    def interval_name(self) -> str:
        doubt = interval_doubt(self.delta, self.sides)
        return f"{certainty(doubt)} interval" if self.guaranteed else "unproved interval"

    def guarantee(self) -> str:
        if not self.guaranteed:
            return "Neither the verdicts nor the intervals carry a guarantee."
        claims = "verdicts" if self.bar is None else "verdicts and answers on the threshold"
        return (
            f"All {claims} hold together with {certainty(self.delta)} confidence, and all "
            f"intervals of a quantity with {certainty(interval_doubt(self.delta, self.sides))}."
        )


def certainty(doubt: float) -> str:
    return f"1 - {doubt:g}" if doubt < 1e-6 else f"{max(100 - 100 * doubt, 0):.10g}%"


def quantity_of(states: Sequence[StateResult]) -> str:
    return next((state.estimate.quantity for state in states if state.estimate), "estimate")


def quantity_name(quantity: str) -> str:
    return _QUANTITIES.get(quantity, quantity)


def meaning(verdict: str, quantity: str, terms: Terms, cut: Sequence[int] | None = None) -> str:
    if verdict == "separable":
        return (
            f"its negativity is below the tolerance, {terms.verdict_slack:g}. That is of this pair "
            "alone: its qubits may be entangled with others"
        )
    if verdict == "undetected" and quantity == "fidelity":
        return (
            f"its fidelity is at most {terms.verdict_slack:g} above what a separable state can "
            "have. It may still be entangled; for a pair, its negativity would tell"
        )
    if verdict == "undetected" and quantity not in ("violation", "S", "negativity", "estimate"):
        return (
            f"its {quantity} value is at most {terms.verdict_slack:g} above the separable limit. "
            "It may still be entangled"
        )
    if verdict == "undetected":
        return (
            f"no chosen witness is violated by more than the tolerance, {terms.verdict_slack:g}. "
            "It may still be entangled; the policy 'complete' can tell"
        )
    if verdict == "entangled" and quantity == "stabiliser sum":
        return "the whole state is not separable across any cut between this coupler's two qubits"
    if verdict == "entangled" and cut:
        return f"it is not separable between the positions {list(cut)} and its other qubits"
    if verdict == "entangled":
        return "it is no mixture of states that are separable across some cut"
    return "the counts do not settle it, so there is no claim"


def explanations(states: Sequence[StateResult], terms: Terms) -> list[str]:
    """The confidence, and the words of this result that could be misread."""
    quantity, verdicts = quantity_of(states), {state.verdict for state in states}
    lines = [terms.guarantee(), *_beyond_pairs(states), *_conditions(states)] + [
        f"'{verdict}' says of a state that {meaning(verdict, quantity, terms)}."
        for verdict in ("separable", "undetected")
        if verdict in verdicts
    ]
    if terms.bar is not None and any(state.meets is not None for state in states):
        lines.append(
            f"The threshold is met where the {quantity} is proved above {terms.bar:g}, and not "
            f"met where it is proved to be at most {terms.bar + terms.tolerance:g}."
        )
    if any(terms.answer(state) == WITHIN for state in states):
        lines.append(
            f"'{WITHIN}' says that the estimate is above the threshold, but by too little to "
            "prove. A smaller tolerance would measure on."
        )
    return lines


def largest(states: Sequence[StateResult]) -> StateResult | None:
    return max((s for s in states if s.verdict == "entangled"), key=lambda s: s.size, default=None)


def failures(states: Sequence[StateResult], terms: Terms) -> list[StateResult]:
    return [state for state in judged(states) if has_failed(state, terms.bar is not None)]


def judged(states: Sequence[StateResult]) -> Sequence[StateResult]:
    """A search does not measure every size."""
    measured = [state for state in states if state.shots]
    return measured if measured and is_size_search(states) else states


def is_size_search(states: Sequence[StateResult]) -> bool:
    return len({state.size for state in states if state.kind == "ghz"}) == len(states) > 1


def mapped_state(states: Sequence[StateResult]) -> StateResult | None:
    """The state of more than a coupler whose qubits a device's map shows."""
    lone = states[0] if len(states) == 1 and states[0].size > 2 else None
    shown = largest(states) if is_size_search(states) else lone
    return shown if shown and shown.physical_qubits else None


def has_map(states: Sequence[StateResult]) -> bool:
    is_survey = {state.kind for state in states} in ({"coupler"}, {"edge"})
    return any(state.estimate for state in states) and (is_survey or bool(mapped_state(states)))


def _beyond_pairs(states: Sequence[StateResult]) -> list[str]:
    if all(state.kind == "edge" for state in states):
        return [
            "'entangled' says of a coupler that the state is not separable across any cut between "
            "its two qubits. It does not make that pair entangled by itself."
        ]
    figure = "fidelity" if quantity_of(states) in ("fidelity", "estimate") else "value"
    whole = (
        "'entangled' is genuine multipartite entanglement: no mixture of states that are each "
        f"separable across some cut has that {figure}."
    )
    across = (
        "Where a cut is given, 'entangled' is across that cut alone: between the measured qubits "
        "at its positions, and the others."
    )
    large = [state for state in states if state.size > 2]
    return [whole] * any(not s.cut for s in large) + [across] * any(s.cut for s in large)


def _conditions(states: Sequence[StateResult]) -> list[str]:
    line = "With a herald, the claim is about the shots that it kept, and all shots are counted."
    phase = (
        "A GHZ target's phase was learnt from a few shots, and all figures are for that phase. The "
        "best one may have a slightly higher fidelity."
    )
    is_learnt = any(state.phase is not None and state.kind != "recorded" for state in states)
    return [line] * any(state.kept is not None for state in states) + [phase] * is_learnt


def correlations(states: Sequence[StateResult]) -> list[str]:
    """Of the first few Bell tests."""
    tests = [(s.label, s.bell.correlations) for s in states if s.bell and s.bell.correlations]
    return [
        f"State {label!r} has the correlations "
        f"{', '.join(f'{name} {value:+.3f}' for name, value in each.items())}."
        for label, each in tests[:_MOST_BELL_TESTS]
    ]


class Sweep(NamedTuple):
    parameter: str
    curves: list[list[tuple[float, StateResult]]]


def sweep_of(states: Sequence[StateResult]) -> Sweep | None:
    """Against the parameter that takes the most values. Another circuit is another curve."""
    given = [state.parameters or {} for state in states]
    shared = [name for name in given[0] if all(name in own for own in given)]
    values = {name: len({own[name] for own in given}) for name in shared}
    if max(values.values(), default=0) < 2:
        return None
    parameter = max(values, key=values.__getitem__)
    curves, seen = defaultdict[Any, list[tuple[float, StateResult]]](list), Counter[Any]()
    for state, own in zip(states, given, strict=True):
        others = tuple(item for item in own.items() if item[0] != parameter)
        seen[others, own[parameter]] += 1
        curves[others, seen[others, own[parameter]]].append((own[parameter], state))
    return Sweep(
        parameter, [sorted(curve, key=lambda point: point[0]) for curve in curves.values()]
    )


def target_of(state: StateResult) -> str | dict[str, Any] | None:
    return fidelity.target if (fidelity := getattr(state, "fidelity", None)) else state.target


def target_name(state: StateResult) -> str:
    if isinstance(target := target_of(state), dict):
        return "stabilisers" if "stabilizers" in target else "amplitudes"
    return target or ""
