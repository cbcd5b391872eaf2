"""The number and the claim with which every output opens. It says no more than is proved."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median

from bellwether.plurals import counted, first_few
from bellwether.reporting.claims import (
    Terms,
    certainty,
    failures,
    is_size_search,
    largest,
    quantity_name,
    quantity_of,
)
from bellwether.reporting.couplers import connected_qubits
from bellwether.reporting.numbers import (
    digits_for,
    ends_of,
    measured,
    strength,
    target_in_words,
    with_interval,
)
from bellwether.schemas.results import Answer, Outcome, StateResult

_MOST_NAMED = 8
_LOOPHOLES = "That closes no loophole that the apparatus leaves open."


def answer(states: Sequence[StateResult], terms: Terms) -> Answer:
    if not any(state.shots or state.withheld for state in states):
        return Answer(outcome="open", figure="no counts yet", claim="There are no counts yet.")
    if all(state.kind == "edge" for state in states):
        found = _of_graph(states, terms)
    elif is_size_search(states):
        found = _of_size_search(states, terms)
    else:
        found = _of_batch(states, terms) if len(states) > 1 else _of_state(states[0], terms)
        found.details += _reservations(states, terms)
    found.details = [*filter(None, [*found.details, unreached_precision(states, terms)])]
    found.figure += _in_brackets([*_conditions(states), *["no guarantee"] * (not terms.guaranteed)])
    found.outcome = found.outcome if terms.guaranteed else "open"
    return found


def _of_state(state: StateResult, terms: Terms) -> Answer:
    outcome = _outcome([state], terms)
    if (found := state.estimate) is None:
        reason = f", because {state.withheld}" if state.withheld else ""
        claim = f"There is no claim on state {state.label!r}{reason}."
        return Answer(outcome=outcome, figure="no claim", claim=claim)
    proved, details = [_verdict(state, terms)] * (state.verdict != "undecided"), []
    if state.meets is not None:
        proved.append(f"is {_against_threshold(state, terms)}")
    elif terms.bar is not None:
        details.append(f"The threshold of {terms.bar:g} is still open.")
    if (
        state.verdict == "undecided"
        and found.quantity != "S"
        and found.lower > (state.separable_limit or 0)
    ):
        details.append("That is as measured; the stated errors of the apparatus could explain it.")
    details += bell_sentences([state])
    if (limit := state.separable_limit) is not None and limit != (state.bell and state.bell.limit):
        kind = "biseparable" if state.size > 2 and not state.cut else "separable"
        allowed = ", with an allowance for readout error" * bool(getattr(state, "readout_bias", 0))
        details.append(f"The limit for {kind} states is {limit:.3g}{allowed}.")
    if found.quantity != "fidelity" and (fidelity := getattr(state, "fidelity", None)):
        number = with_interval(fidelity, state, terms)
        details.append(f"Its fidelity with {target_in_words(state)} is {number}.")
    said = f"{' and '.join(proved)}, {_confidence(terms)}" if proved else "is undecided"
    kept = f", in the {state.kept:.1%} of its shots that the herald kept," if state.kept else ""
    promised = ", if your promise holds" * _is_promised(state)
    return Answer(
        outcome=outcome,
        figure=", ".join(filter(None, _figure_parts(state, terms))),
        claim=f"State {state.label!r}{kept} {said}{promised}: its {measured(state, terms)}.",
        details=details,
    )


def _figure_parts(state: StateResult, terms: Terms) -> list[str]:
    found, bell = state.estimate, state.bell
    assert found is not None
    name, digits = quantity_name(found.quantity), digits_for(found, state, terms)
    if bell and bell.violated:  # which is what such settings were measured for
        number = f"{quantity_name(bell.inequality)} {bell.value:.3f}"
    elif found.value is not None and not found.at_least:
        number = f"{name} {found.value:.{digits}f}"
    else:  # such an estimate could be taken for a proved bound
        number = f"{name} at least {ends_of(found, digits)[0]}" * (state.verdict == "entangled")
    return [state.verdict, number, "threshold not met" * (state.meets is False)]


def _verdict(state: StateResult, terms: Terms) -> str:
    if state.verdict == "separable":
        return f"is separable to within a negativity of {terms.verdict_slack:g}"
    across = f" across the cut {state.cut}" * bool(state.cut)
    genuine = f"genuine {state.size}-qubit " * (state.size > 2 and not state.cut)
    if state.verdict == "undetected":
        return f"shows no {genuine}entanglement{across} in this test"
    return f"has {genuine}entanglement" if genuine else f"is entangled{across}"


def _against_threshold(state: StateResult, terms: Terms) -> str:
    """`meets` is false up to the tolerance above the threshold, so that is not always below."""
    threshold = f"the threshold of {terms.bar or 0:g}"
    if state.meets:
        return f"above {threshold}"
    if state.estimate and state.estimate.upper <= (terms.bar or 0):
        return f"below {threshold}"
    return f"at most {terms.tolerance:g} above {threshold}"


def _of_batch(states: Sequence[StateResult], terms: Terms) -> Answer:
    is_scan, size = all(state.kind == "coupler" for state in states), len(states)
    noun, quantity = "coupler" if is_scan else "state", quantity_name(quantity_of(states))
    others = [state for state in states if state.verdict != "entangled"]
    passed, undecided = size - len(others), sum(state.verdict == "undecided" for state in others)
    figure = f"{passed:,} of {size:,} entangled" + f", {undecided:,} undecided" * bool(undecided)
    said = f"{_share(passed, size, noun)} {_proved(states, terms)} entangled"
    details = [_named("Not proved entangled", others) if is_scan else _tallied(others)]
    if terms.bar is not None:
        details[:0] = [*_shortfalls(states, terms), f"{said}." * (not is_scan or not others)]
        passed = sum(bool(state.meets) for state in states)
        figure = f"{passed:,} of {size:,} above {terms.bar:g}"
        goal = f"the {quantity} threshold of {terms.bar:g}"
        said = f"{_share(passed, size, noun)} {_proved(states, terms)} to meet {goal}"
    if values := [s.estimate.value for s in states if s.estimate and s.estimate.value is not None]:
        # A device is as good as its weakest coupler, and a batch is searched for its best state.
        which, one = ("weakest", min) if is_scan else ("strongest", max)
        state = one((s for s in states if strength(s) > -float("inf")), key=strength)
        usual = f"; the median is {median(values):.3f}" * is_scan
        details.append(f"The {which} is {state.label!r}, whose {measured(state, terms)}{usual}.")
        figure += f", median {quantity} {median(values):.3f}" * is_scan
    said += _in_brackets(_conditions(states))
    if passed or not terms.guaranteed:
        said += f", {_confidence(terms)}{' for all together' * terms.guaranteed}"
    details += bell_sentences(states)
    return Answer(outcome=_outcome(states, terms), figure=figure, claim=f"{said}.", details=details)


def _shortfalls(states: Sequence[StateResult], terms: Terms) -> list[str]:
    groups = defaultdict[str, list[StateResult]](list)
    for state in sorted((s for s in states if not s.meets), key=strength):
        where = "still open" if state.meets is None else _against_threshold(state, terms)
        groups[where.partition(" of ")[0].capitalize()].append(state)
    return [_named(title, some) for title, some in groups.items()]


def _of_size_search(states: Sequence[StateResult], terms: Terms) -> Answer:
    if (best := largest(states)) is None:
        is_open = any(state.verdict == "undecided" for state in states)
        claim = "No size of GHZ state is certified."
        return Answer(outcome="open" if is_open else "missed", figure="none certified", claim=claim)
    qubits = " ".join(map(str, (best.physical_qubits or [])[: best.size]))
    found = Answer(
        outcome=_outcome([best], terms),
        figure=f"GHZ state of {best.size} qubits",
        claim=f"The largest certified GHZ state has {best.size} qubits"
        f"{_in_brackets(_conditions([best]))}, {_confidence(terms)}: its {measured(best, terms)}.",
        details=[f"Its qubits are {qubits}." * bool(qubits)],
    )
    if terms.bar is not None:
        met = max((state.size for state in states if state.meets), default=None)
        found.figure += f", {met or 'none'} above {terms.bar:g}"
        above = f"is {_proved(states, terms)} above {terms.bar:g}"
        found.claim += (
            f" The largest that {above} has {met} qubits." if met else f" No size {above}."
        )
    return found


def _of_graph(states: Sequence[StateResult], terms: Terms) -> Answer:
    joined = connected_qubits(vars(state) for state in states)
    every = {qubit for state in states for qubit in state.qubits or ()}
    left_out = " ".join(map(str, sorted(every - {*joined})))
    details = [
        "The state is entangled across every cut that divides that set, which is weaker than "
        "genuine multipartite entanglement.",
        f"The set leaves out {left_out}." * bool(left_out),
    ]
    return Answer(
        outcome="proved" if joined else _outcome(states, terms),
        figure=f"{len(joined)} of {len(every)} qubits connected",
        claim=f"The largest set that is {_proved(states, terms)} connected has {len(joined)} "
        f"qubits of {len(every)}, {_confidence(terms)}.",
        details=details * bool(joined),
    )


def _outcome(states: Sequence[StateResult], terms: Terms) -> Outcome:
    if any(s.meets is False or s.verdict in ("separable", "undetected") for s in states):
        return "missed"
    return "open" if failures(states, terms) else "proved"


def _conditions(states: Sequence[StateResult]) -> list[str]:
    """What a figure must not be quoted without, even if it holds of only some of the states."""
    tests = {
        "readout corrected": any(s.estimate and s.estimate.raw_value is not None for s in states),
        "across a cut": any(state.cut for state in states),
        "heralded": any(state.kept is not None for state in states),
        "on your promise": any(map(_is_promised, states)),
    }
    return [condition for condition, holds in tests.items() if holds]


def _is_promised(state: StateResult) -> bool:
    return bool(state.decided_by and state.decided_by.test == "promise")


def _reservations(states: Sequence[StateResult], terms: Terms) -> list[str]:
    """For the verdicts that are most often misread."""
    verdicts, slack = {state.verdict for state in states}, terms.verdict_slack
    lines = {
        "separable": f"'separable' is a negativity below {slack:g}, and is of that pair alone: its "
        "qubits may be entangled with others.",
        "undetected": "An 'undetected' state may still be entangled.",
    }
    return [line for verdict, line in lines.items() if verdict in verdicts]


def unreached_precision(states: Sequence[StateResult], terms: Terms) -> str:
    widths = (s.estimate.upper - s.estimate.lower for s in states if s.estimate)
    if terms.precision is None or (half := max(widths, default=0) / 2) <= terms.precision:
        return ""
    return f"The precision of {terms.precision:g} is not reached: a half-width is still {half:.3g}."


def bell_sentences(states: Sequence[StateResult]) -> list[str]:
    if not (tests := [state.bell for state in states if state.bell]):
        return []
    bell, violations = tests[0], sum(test.violated for test in tests)
    if len(states) > 1:
        said = f"Violations of a Bell inequality: {violations:,} of {len(tests):,} tested."
    else:
        outcome = "violates" if violations else "is not shown to violate"
        value = f" of {bell.value:.3f} ({' to '.join(ends_of(bell, 3))})"
        name = quantity_name(bell.inequality) + value * (quantity_of(states) != bell.inequality)
        said = (
            f"Its {name} "
            f"{outcome} the limit of {bell.limit:g} for local models (p = {bell.p_value:.2g})."
        )
    return [f"{said} {_LOOPHOLES}" if violations else said]


def _proved(states: Sequence[StateResult], terms: Terms) -> str:
    return "proved" if terms.guaranteed and not any(map(_is_promised, states)) else "found"


def _confidence(terms: Terms) -> str:
    return f"with {certainty(terms.delta)} confidence" if terms.guaranteed else "with no guarantee"


def _in_brackets(words: Sequence[str]) -> str:
    return f" ({', '.join(words)})" * bool(words)


def _share(some: int, size: int, noun: str) -> str:
    """With its verb, as in "3 of 5 states are"."""
    if some == size:
        return f"Both {noun}s are" if size == 2 else f"All {counted(size, noun)} are"
    return f"{f'{some:,}' if some else 'None'} of {counted(size, noun)} {_is(some or 1)}"


def _is(number: int) -> str:
    return "is" if number == 1 else "are"


def _tallied(states: Sequence[StateResult]) -> str:
    verdicts = sorted(Counter(state.verdict for state in states).items())
    *others, last = [f"{number:,} {_is(number)} {name}" for name, number in verdicts] or [""]
    return f"{', '.join(others)}{' and ' * bool(others)}{last}." * bool(last)


def _named(title: str, states: Sequence[StateResult]) -> str:
    """The weakest first."""
    labels = [state.label for state in sorted(states, key=strength)]
    return f"{title}: {first_few(labels, _MOST_NAMED)}." * bool(labels)
