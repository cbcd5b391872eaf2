"""A recorded state against any pure target, or an observable."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bellwether import limits
from bellwether.analysis.records import chosen_qubits, pair_record, pauli_counts
from bellwether.analysis.words import Remark, without_claims
from bellwether.arrays import Array
from bellwether.evidence.apparatus.errors import (
    SEPARATE_PROJECTORS,
    ScoreSensitivity,
    StatedErrors,
    angle_a_degree,
)
from bellwether.evidence.linear.inequalities.base import Inequality
from bellwether.evidence.linear.limits import fidelity_limit
from bellwether.evidence.linear.questions import Question, check_promise
from bellwether.evidence.recorded.linear import Bracket, Table, pauli_bracket, unmeasured
from bellwether.evidence.recorded.misfit import find_misfit
from bellwether.evidence.recorded.readout import with_readout
from bellwether.evidence.recorded.stabiliser_checks import checks_bracket
from bellwether.evidence.verdicts import p_value_of
from bellwether.physics.pauli_tables import expectations, parity_sum, table_of_terms
from bellwether.physics.plans.pairs import OUTCOMES
from bellwether.physics.stabilisers import Tableau, to_vector
from bellwether.plurals import first_few
from bellwether.reporting.question_notes import question_notes
from bellwether.schemas.analysis import AnalysisRequest, RecordedState
from bellwether.schemas.questions import check_cut, inequality_of
from bellwether.schemas.targets import as_judged, resolved

_IMPOSSIBLE = "no quantum state gives so large a value"
_MISFIT = "the counts miss every state by more than shot noise, so the limit is raised."


def linear_fields(
    request: AnalysisRequest, state: RecordedState, goal: float, bias: float
) -> tuple[dict[str, Any], list[Remark]]:
    """Raises ValueError where the counts cannot serve."""
    table, cut = _table(request, state), state.cut or request.cut
    size, given = len(next(iter(table))), state.target or request.target
    check_cut(cut, size)
    if observable := request.observable or (None if given else "mermin"):
        question = Question(None, inequality := inequality_of(observable, size), cut)
        check_promise(question)
        bracket, choices = _best_variant(inequality, table)
        name, limit, bounds = inequality.name, inequality.separable_limit, inequality.bounds()
    else:
        assert given is not None
        question = Question(target := resolved(given, size), None, cut)
        bracket, choices = _fidelity_bracket(target, size, table), 1
        name, limit, bounds = "fidelity", fidelity_limit(target, cut), (0.0, 1.0)

    goal += np.log(choices)
    above, below = bracket.below.bet(1, goal), bracket.above.bet(-1, goal)
    floor, ceiling = float(above.end(goal)[0]), float(below.end(goal)[0])
    ends, errors = bracket.below.values[:2], StatedErrors(request.axis_error)
    sensitivity = ScoreSensitivity(np.maximum(np.ptp(ends), 1e-12), ends[0])
    a_degree = angle_a_degree(size, separable=True) * (
        SEPARATE_PROJECTORS if state.projections else 1
    )
    misfit = _misfit(request, state, bias) if size == 2 else None
    aligned = np.array(bracket.biased(limit, bias) + 2 * (misfit or 0) * sensitivity.span)
    raised = min(float(errors.raised(sensitivity, aligned, a_degree)), bounds[1])

    def p_value(level: float) -> float:
        return p_value_of(above.log_wealth(level)[0] - np.log(choices))

    is_low = ceiling <= limit + request.tolerance
    verdict = "entangled" if floor > raised else "undetected" if is_low else "undecided"
    lower, value, upper = np.clip(sorted([floor, bracket.below.mean, ceiling]), *bounds).tolist()
    interval = {"value": value, "lower": lower, "upper": upper}
    is_bound = bracket.above.mean > bracket.below.mean + 1e-6 or bool(bracket.missing)
    survives = errors.survivals(sensitivity, aligned, a_degree, np.array(floor))
    fields = {
        "verdict": verdict,
        "p_value": p_value(raised),
        "shots": sum(sum(seen.values()) for seen in table.values()),
        "size": size,
        "misfit": misfit,
        "estimate": {"quantity": name, "at_least": is_bound, **interval},
        "decided_by": None if verdict == "undecided" else {"test": "linear_bet"},
        "separable_limit": round(raised, 12),
        "survives": {"entangled": survives} if verdict == "entangled" else None,
    }
    if question.inequality is None:
        judged = given and as_judged(given, size)
        fields["target"] = judged if isinstance(judged, str) else judged and judged.model_dump()
        fields["fidelity"] = {"target": fields["target"], "at_least": is_bound, **interval}
    elif (local := question.inequality.local_limit) is not None:
        fields["bell"] = interval | {
            "inequality": name,
            "limit": local,
            "p_value": p_value(local),
            "violated": floor > local,
            "correlations": _correlations(table),
        }
    if floor > bounds[1] + 1e-9:
        fields = without_claims(fields, _IMPOSSIBLE)
        return fields, [(0, f"{_IMPOSSIBLE}, so there is no estimate. Are the counts raw?")]
    remarks = [(1, f"{note}.") for note in question_notes(question)]
    remarks += [(1, _MISFIT)] * bool(misfit)
    return fields, remarks + [(2, _bound_only(bracket.missing))] * is_bound


def aims_at_mermin(state: RecordedState) -> bool:
    """Whether its bases are just those of Mermin's inequality."""
    if not state.counts or not 3 <= state.width() <= limits.LINEAR_QUBITS:
        return False
    variants = inequality_of("mermin", state.width()).variants()
    return any(terms.keys() == state.counts.keys() for terms in variants)


def _table(request: AnalysisRequest, state: RecordedState) -> Table:
    """Of the chosen qubits, and without empty settings."""
    qubits, given = chosen_qubits(request, state), state.counts or {}
    if state.projections:
        if (record := pair_record(state, 0, 1)).sampling != "settings":
            raise ValueError(
                "an observable needs the four outcomes of each basis counted for equal times, with "
                "equal efficiencies; leave it out, and the counts choose a witness themselves"
            )
        by_setting = pauli_counts(record)
        given = {name: dict(zip(OUTCOMES, n, strict=True)) for name, n in by_setting.items()}
    table: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for basis, seen in given.items():
        letters = "".join(basis[qubit] for qubit in qubits)
        for bits, count in seen.items():
            if count and letters.strip("I"):
                table[letters]["".join(bits[qubit] for qubit in qubits)] += count
    if not table:
        raise ValueError("this question needs counts of all outcomes, in bases of X, Y and Z")
    return table


def _misfit(request: AnalysisRequest, state: RecordedState, bias: float) -> float:
    record = pair_record(state, *chosen_qubits(request, state))
    return find_misfit(with_readout(record, None, bias)).size


def _best_variant(inequality: Inequality, table: Table) -> tuple[Bracket, int]:
    """And among how many the counts chose it."""
    variants = [table_of_terms(terms) for terms in inequality.variants()]
    lacking = [unmeasured(terms, table) for terms in variants]
    brackets = [
        pauli_bracket(t, table) for t, some in zip(variants, lacking, strict=True) if not some
    ]
    if not brackets:
        raise ValueError(f"the observable needs counts for {first_few(min(lacking, key=len), 6)}")
    return max(brackets, key=lambda bracket: bracket.below.mean), len(brackets)


def _fidelity_bracket(target: Array | Tableau, size: int, table: Table) -> Bracket:
    if not isinstance(target, np.ndarray) and size > limits.LINEAR_QUBITS:
        return checks_bracket(target, table)
    vector = target if isinstance(target, np.ndarray) else to_vector(target)
    ideal = expectations(vector)
    found = pauli_bracket(ideal / len(vector), table, ideal)
    if found.missing and not isinstance(target, np.ndarray):
        with suppress(ValueError):
            checked = checks_bracket(target, table)._replace(missing=found.missing)
            return max(found, checked, key=lambda bracket: bracket.typical)
    return found


def _correlations(table: Table) -> dict[str, float]:
    if len(table) > limits.SHOWN_CORRELATIONS:
        return {}
    return {name: parity_sum(seen) / sum(seen.values()) for name, seen in sorted(table.items())}


def _bound_only(missing: Sequence[str]) -> str:
    advice = f" To determine it, add {first_few(missing, 6)}." if missing else ""
    return f"these settings only bound the fidelity, so the least that fits is shown.{advice}"
