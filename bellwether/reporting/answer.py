"""A result's number and its claim, with which every output opens."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median

from bellwether.evidence.verdicts import Verdict
from bellwether.plurals import counted
from bellwether.reporting.claims import (
    WITHIN,
    Terms,
    certainty,
    failures,
    is_size_search,
    largest,
    quantity_name,
    target_of,
)
from bellwether.reporting.couplers import connected_qubits
from bellwether.schemas.results import Answer, Bell, Estimate, Fidelity, Outcome, StateResult

_MOST_NAMED, _MOST_BELL_TESTS = 8, 4
_NARROW, _CLOSE = 0.02, 0.001  # an interval that is so narrow, or so near a level, needs 4 digits
_SHORTFALLS = {"no": "Not met", WITHIN: "Within tolerance", "open": "Still open"}
_ON_THE_THRESHOLD = {
    "yes": "meets the threshold of {:g}",
    "no": "misses the threshold of {:g}",
    WITHIN: "lies within the tolerance of the threshold of {:g}",
}


def answer(states: Sequence[StateResult], terms: Terms) -> Answer:
    found = _of_any(states, terms)
    if not terms.guaranteed:  # a list shows the figure alone
        found.outcome, found.figure = "open", f"{found.figure} (no guarantee)"
    return found


def _of_any(states: Sequence[StateResult], terms: Terms) -> Answer:
    if not any(state.shots or state.withheld for state in states):
        return Answer(outcome="open", figure="no counts yet", claim="There are no counts yet.")
    if all(state.kind == "edge" for state in states):
        return _of_graph(states, terms)
    if is_size_search(states):
        return _of_size_search(states, terms)
    return _of_batch(states, terms) if len(states) > 1 else _of_state(states[0], terms)


def _of_state(state: StateResult, terms: Terms) -> Answer:
    outcome, name = _outcome([state], terms), f"State {state.label!r}"
    if (found := state.estimate) is None:
        reason = f", because {state.withheld}" if state.withheld else ""
        claim = f"There is no claim on state {state.label!r}{reason}."
        return Answer(outcome=outcome, figure="no claim", claim=claim)
    proved = [_verdict(state, terms)] * (state.verdict != "undecided")
    details = _reservations([state], terms)
    if terms.bar is not None:
        if phrase := _ON_THE_THRESHOLD.get(terms.answer(state)):
            proved.append(phrase.format(terms.bar))
        else:
            details.append(f"The threshold of {terms.bar:g} is still open.")
    said = f"{' and '.join(proved)}, {_confidence(terms)}" if proved else "is undecided"
    if (limit := state.separable_limit) is not None:
        kind = "biseparable" if state.size > 2 and not state.cut else "separable"
        details.insert(0, f"The limit for {kind} states is {limit:.3g}.")
    if found.quantity != "fidelity" and (fidelity := getattr(state, "fidelity", None)):
        details.append(f"Its fidelity with {_target(state)} is {_number(fidelity, state, terms)}.")
    if state.kept is not None:
        details.append(f"That is of the {state.kept:.1%} of the shots that the herald kept.")
    digits = _digits(found, state, terms)
    if found.at_least or found.value is None:  # such an estimate could be taken for a proved bound
        number = f"at least {_ends(found, digits)[0]}"
    else:
        number = f"{found.value:.{digits}f}"
    return Answer(
        outcome=outcome,
        figure=f"{state.verdict}, {quantity_name(found.quantity)} {number}"
        + ", threshold not met" * (state.meets is False),
        claim=f"{name} {said}: its {_measured(state, terms)}.",
        details=[*details, *_bell_tests([state])],
    )


def _verdict(state: StateResult, terms: Terms) -> str:
    if state.verdict == "separable":
        return f"is separable to within a negativity of {terms.verdict_slack:g}"
    if state.verdict == "undetected":
        return "shows no entanglement in this test"
    if state.cut:
        return f"is entangled across the cut {state.cut}"
    return f"has genuine {state.size}-qubit entanglement" if state.size > 2 else "is entangled"


def _of_batch(states: Sequence[StateResult], terms: Terms) -> Answer:
    is_scan, size = all(state.kind == "coupler" for state in states), len(states)
    noun, verdicts = "coupler" if is_scan else "state", Counter(s.verdict for s in states)
    passed, undecided = verdicts.pop("entangled", 0), verdicts["undecided"]
    figure = f"{passed:,} of {size:,} entangled" + f", {undecided:,} undecided" * bool(undecided)
    said, details = f"{_share(passed, size, noun)} proved entangled", [_listed(verdicts)]
    if is_scan and verdicts:
        details = [_named("Not proved entangled", [s for s in states if s.verdict != "entangled"])]
    if terms.bar is not None:
        shortfalls = [
            _named(title, [state for state in states if terms.answer(state) == word])
            for word, title in _SHORTFALLS.items()
        ]
        details = shortfalls + (details if is_scan and verdicts else [f"{said}.", *details])
        passed = sum(bool(state.meets) for state in states)
        figure = f"{passed:,} of {size:,} above {terms.bar:g}"
        goal = f"the {_quantity(states)} threshold of {terms.bar:g}"
        said = f"{_share(passed, size, noun)} proved to meet {goal}"
    if measured := [s for s in states if s.estimate and s.estimate.value is not None]:
        # A device is as good as its weakest coupler, and a batch is searched for its best state.
        which, one = ("weakest", min) if is_scan else ("strongest", max)
        state, middle = one(measured, key=strength), f"{median(map(_estimate, measured)):.3f}"
        usual = f"; the median is {middle}" * is_scan
        details.append(f"The {which} is {state.label!r}, whose {_measured(state, terms)}{usual}.")
        figure += f", median {_quantity(states)} {middle}" * is_scan
    if passed or not terms.guaranteed:
        said += f", {_confidence(terms)}{' for all together' * terms.guaranteed}"
    details += [*_reservations(states, terms), *_bell_tests(states)]
    outcome = _outcome(states, terms)
    return Answer(
        outcome=outcome, figure=figure, claim=f"{said}.", details=[*filter(None, details)]
    )


def _share(some: int, size: int, noun: str) -> str:
    """With its verb, as in "3 of 5 states are"."""
    if some == size:
        return f"Both {noun}s are" if size == 2 else f"All {counted(size, noun)} are"
    return f"{f'{some:,}' if some else 'None'} of {counted(size, noun)} {_is(some or 1)}"


def _is(number: int) -> str:
    return "is" if number == 1 else "are"


def _of_size_search(states: Sequence[StateResult], terms: Terms) -> Answer:
    if (best := largest(states)) is None:
        is_open = any(state.verdict == "undecided" for state in states)
        claim = "No size of GHZ state is certified."
        return Answer(outcome="open" if is_open else "missed", figure="none certified", claim=claim)
    qubits = " ".join(map(str, (best.physical_qubits or [])[: best.size]))
    details = [f"Its qubits are {qubits}."] * bool(qubits)
    if terms.bar is not None:
        met = max((state.size for state in states if state.meets), default=None)
        which = f"The largest that is has {met} qubits." if met else "None is."
        details += [f"It is not proved to meet the threshold of {terms.bar:g}. {which}"] * (
            not best.meets
        )
    return Answer(
        outcome="proved",
        figure=f"GHZ state of {best.size} qubits",
        claim=f"The largest certified GHZ state has {best.size} qubits, {_confidence(terms)}: "
        f"its {_measured(best, terms)}.",
        details=details,
    )


def _of_graph(states: Sequence[StateResult], terms: Terms) -> Answer:
    joined = connected_qubits(vars(state) for state in states)
    every = {qubit for state in states for qubit in state.qubits or ()}
    left_out = " ".join(map(str, sorted(every - {*joined})))
    details = [
        "The state is entangled across every cut that divides that set, which is weaker than "
        "genuine multipartite entanglement.",
        *[f"The set leaves out {left_out}."] * bool(left_out),
    ]
    return Answer(
        outcome="proved" if joined else _outcome(states, terms),
        figure=f"{len(joined)} of {len(every)} qubits connected",
        claim=f"The largest set that is proved connected has {len(joined)} qubits of {len(every)}, "
        f"{_confidence(terms)}.",
        details=details * bool(joined),
    )


def strength(state: StateResult) -> float:
    """By its estimate. The paper's criterion alone falls as entanglement grows."""
    if not state.estimate or state.estimate.value is None:
        return -float("inf")
    return -state.estimate.value if state.estimate.quantity == "S" else state.estimate.value


def _outcome(states: Sequence[StateResult], terms: Terms) -> Outcome:
    if any(s.meets is False or s.verdict in ("separable", "undetected") for s in states):
        return "missed"
    return "open" if failures(states, terms) else "proved"


def _reservations(states: Sequence[StateResult], terms: Terms) -> list[str]:
    """For the verdicts that are most often misread."""
    verdicts, slack = {state.verdict for state in states}, terms.verdict_slack
    lines = {
        "separable": f"'separable' is a negativity below {slack:g}, and is of that pair alone: its "
        "qubits may be entangled with others.",
        "undetected": "An 'undetected' state may still be entangled.",
    }
    return [line for verdict, line in lines.items() if verdict in verdicts]


def _bell_tests(states: Sequence[StateResult]) -> list[str]:
    lines: list[str] = []
    for state in [state for state in states if state.bell][:_MOST_BELL_TESTS]:
        bell = state.bell
        assert bell is not None
        who = f"State {state.label!r}" if len(states) > 1 else "It"
        outcome = "violates" if bell.violated else "is not shown to violate"
        is_told = len(states) == 1 and _quantity(states) == quantity_name(bell.inequality)
        value = f" with {bell.value:.3f} ({' to '.join(_ends(bell, 3))})" * (not is_told)
        lines.append(
            f"{who} {outcome} the {bell.inequality} inequality{value}, where local models reach "
            f"{bell.limit:g} (p = {bell.p_value:.2g})."
            + " That closes no loophole that the apparatus leaves open."
            * bell.violated
            * (not lines)
        )
    return lines


def _confidence(terms: Terms) -> str:
    return f"with {certainty(terms.delta)} confidence" if terms.guaranteed else "with no guarantee"


def _listed(numbers: Mapping[Verdict, int]) -> str:
    parts = [f"{number:,} {_is(number)} {name}" for name, number in sorted(numbers.items())]
    *others, last = parts or [""]
    return f"{', '.join(others)}{' and ' * bool(others)}{last}." * bool(last)


def _named(title: str, states: Sequence[StateResult]) -> str:
    """The weakest first."""
    labels = [state.label for state in sorted(states, key=strength)]
    rest = len(labels) - _MOST_NAMED
    named = ", ".join(labels[:_MOST_NAMED]) + f" and {rest:,} more" * (rest > 0)
    return f"{title}: {named}." * bool(labels)


def _quantity(states: Sequence[StateResult]) -> str:
    return next((quantity_name(s.estimate.quantity) for s in states if s.estimate), "estimate")


def _estimate(state: StateResult) -> float:
    return (state.estimate and state.estimate.value) or 0.0


def _target(state: StateResult) -> str:
    target = target_of(state)
    if not isinstance(target, str):
        return "its target"
    return f"the {target.upper()} state" if target in ("ghz", "w") else target


def _measured(state: StateResult, terms: Terms) -> str:
    """As in "negativity is 0.383 (90% interval 0.366 to 0.400)"."""
    found = state.estimate
    assert found is not None
    what = quantity_name(found.quantity)
    what += f" with {_target(state)}" * (found.quantity == "fidelity")
    what += ", corrected for readout," * (found.raw_value is not None)
    return f"{what} is {_number(found, state, terms)}"


def _number(found: Estimate | Fidelity, state: StateResult, terms: Terms) -> str:
    digits = _digits(found, state, terms)
    ends = " to ".join(_ends(found, digits))
    value = "undetermined" if found.value is None else f"{found.value:.{digits}f}"
    if found.at_least and found.value is not None:
        value = f"estimated at {value} or more"
    return f"{value} ({terms.interval_name()} {ends})"


def _ends(found: Estimate | Fidelity | Bell, digits: int) -> tuple[str, str]:
    """Rounded outward, so that the sentence claims no more than was proved."""
    lower = math.floor(round(found.lower * 10**digits, 6)) / 10**digits
    upper = math.ceil(round(found.upper * 10**digits, 6)) / 10**digits
    return f"{lower:z.{digits}f}", f"{upper:z.{digits}f}"


def _digits(found: Estimate | Fidelity, state: StateResult, terms: Terms) -> int:
    levels = (state.separable_limit or 0, terms.bar or 0)
    is_close = any(0 < found.lower - level < _CLOSE for level in levels)
    return 4 if is_close or found.upper - found.lower < _NARROW else 3
