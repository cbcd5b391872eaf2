"""Deriving every claim of an export again from its raw counts."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from bellwether.backends import stored_backend_class
from bellwether.engine.admission.checks import check_questions, questions_asked, settled
from bellwether.engine.admission.defaults import apparatus_of
from bellwether.engine.policy_setup import new_policy, question_of, readout_groups
from bellwether.engine.stored_states import stored_states
from bellwether.evidence.linear.questions import check_promise
from bellwether.physics.plans import described_plan
from bellwether.policies.base.policy import Policy
from bellwether.reporting.couplers import connected_qubits
from bellwether.schemas.questions import Witness
from bellwether.schemas.request import Options, parse_request
from bellwether.schemas.responses import Export, Round
from bellwether.schemas.states import StateSpec
from bellwether.schemas.verification import Discrepancy, Verification
from bellwether.store.commands import blank_result

_MOST_DISCREPANCIES = 50
_IN_THE_PROOFS = {
    *("delta", "tolerance", "min_fidelity", "min_negativity", "witnesses", "epsilon", "threshold"),
    *("sigma", "axis_error", "preparation_error"),
}
_LATER_FIELDS = ("p_value", "confidence", "density_matrix")
"""An earlier release did not store these, so a null there claims nothing."""
_Found = Iterator[tuple[str, str]]


def verify_export(export: Export) -> Verification:
    detection, verdicts = export.detection, {}
    try:
        with np.errstate(all="ignore"):
            policy, blanks = _replayed(export)
    except _BrokenRecordError as error:
        found = [error.args]
    else:
        policy.conclusions.is_void = not detection.guaranteed
        derived = [blank | policy.report(index) for index, blank in enumerate(blanks)]
        verdicts = {state["label"]: state["verdict"] for state in derived}
        found = list(_summary_faults(export, policy))
        for index, (state, claimed) in enumerate(zip(derived, detection.states, strict=True)):
            # A state that no round has reached is stored blank.
            claims = claimed.model_dump(exclude_unset=True, exclude_none=not state["shots"])
            found += _differences(f"states[{index}]", claims, state)
    return Verification(
        verified=not found,
        detection=detection.id,
        verdicts=verdicts,
        shots=detection.shots,
        rounds=len(export.rounds),
        discrepancies=[Discrepancy(field=f, message=m) for f, m in found[:_MOST_DISCREPANCIES]],
    )


class _BrokenRecordError(Exception):
    """Its arguments are the field and the fault."""


def _replayed(export: Export) -> tuple[Policy[Any], list[dict[str, Any]]]:
    """The policy after all rounds, and each state's fields that come from the request."""
    options, claimed, where = export.detection.options, export.detection.states, "requested_states"
    try:
        if not len(claimed) == len(export.requested_states) == len(export.readout_groups):
            raise ValueError("the lists of states differ in length")
        states, misread = stored_states(export.requested_states, options.backend_rules)
        blanks = [
            {"label": state.label} if index in misread else blank_result(index, state)
            for index, state in enumerate(states)
        ]
        if options.policy == "fidelity" and any(state.target is None for state in states):
            raise ValueError("a fidelity needs a target")
        where = "options"
        policy = new_policy(options, export.readout_groups, states)
        _check_options(options, type(policy), export.readout_groups, states)
        where = "requested_states"
        for index, state in enumerate(states):
            if index not in misread:
                policy.check(state)
        for number, stored in enumerate(export.rounds, 1):
            where = f"rounds[{number - 1}]"
            _replay_round(policy, stored, number)
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise _BrokenRecordError(where, f"cannot be followed: {str(error)[:300]}") from None
    for blank in blanks:
        blank.pop("physical_qubits", None)
    return policy, blanks


def _check_options(
    options: Options, policy: type[Policy[Any]], groups: list[int], states: list[StateSpec]
) -> None:
    """They must be some that a request could have led to."""
    given = options.model_dump(include=_IN_THE_PROOFS)
    for tolerance in {options.tolerance, options.verdict_tolerance or 0}:
        parse_request(given | {"states": [{"kind": "external"}], "tolerance": tolerance})
    check_questions(options.policy, asked := questions_asked(options, states) - {"precision"})
    if unknown := asked - policy.questions:
        raise ValueError(f"these rules do not allow for {min(unknown)}")
    if isinstance(options.observable, Witness):
        for state in {repr(state.cut): state for state in states}.values():
            check_promise(question_of(state, options.observable))
    apparatus = apparatus_of(stored_backend_class(options.backend))
    if settled(options, policy, groups, apparatus)[0] != options:
        raise ValueError("the policy does not run with these options")


def _replay_round(policy: Policy[Any], stored: Round, number: int) -> None:
    entries = [measurement.model_dump() for measurement in stored.measurements]
    plan = described_plan(entries)
    if stored.number != number or stored.shots != plan.shots.sum():
        raise ValueError("its number or its shots do not fit")
    if plan.state.min() < 0 or plan.state.max() >= policy.problem.size:
        raise ValueError("it measures a state that is not there")
    counts = np.array([entry.pop("counts") for entry in entries])
    for entry, described in zip(entries, plan.describe(), strict=True):
        if (
            entry["axes"] != described["axes"]
            or entry["id"] != described["id"]
            or entry["flip"] != described["flip"]
        ):
            raise ValueError(f"measurement {described['id']} is not what its setting says")
    if counts.dtype.kind == "i" and counts.min() < 0:
        raise ValueError("a count is negative")
    policy.check_round(plan)
    policy.add_round(plan, plan.checked(counts))


def _is_void(export: Export, policy: Policy[Any]) -> bool:
    """Only a provider can void a guarantee. Its record need not show how, but must not deny it."""
    if (provider := export.detection.provider) is None:
        return False
    known = policy.conclusions
    return known.is_void or known.could_be_selected(provider.lost_share)


def _summary_faults(export: Export, policy: Policy[Any]) -> _Found:
    detection, options = export.detection, export.detection.options
    derived = {
        "policy": options.policy,
        "backend": options.backend,
        "shots": policy.conclusions.shots,
        "calibration_shots": policy.conclusions.calibration_shots,
        "rounds": policy.conclusions.rounds,
        "executions": sum(stored.executions or 0 for stored in export.rounds),
        "tally": policy.conclusions.tally(),
        "guaranteed": not (policy.why_unguaranteed(policy.problem) or _is_void(export, policy)),
    }
    yield from _differences("detection", detection.model_dump(include=set(derived)), derived)
    if options.policy == "graph":
        reports = enumerate(export.requested_states)
        edges = [spec | policy.report(index) for index, spec in reports]
        yield from _differences("detection.connected", detection.connected, connected_qubits(edges))
    if detection.answer is not None:
        yield "detection.answer", "must be null, since its words cannot be checked"
    if detection.stop_reason == "decided" and policy.conclusions.in_doubt().any():
        yield "detection.stop_reason", "is 'decided', but the counts leave a state in doubt"
    if policy.problem.bar is not None and options.sides != 2:
        yield "detection.options.sides", "must be 2 where there is a threshold"
    if (options.mitigation == "none") and options.calibration_shots:
        yield "detection.options.mitigation", "is 'none', but the readout was corrected"
    layouts = [state.physical_qubits for state in detection.states]
    if (
        policy.conclusions.rounds
        and readout_groups(options.backend, layouts) != export.readout_groups
    ):
        yield "readout_groups", "are not those of the states' physical qubits"
    for index, (layout, spec) in enumerate(zip(layouts, export.requested_states, strict=True)):
        wanted = spec.get("qubits" if spec["kind"] == "coupler" else "physical_qubits")
        if wanted and layout and layout[: len(wanted)] != wanted:
            yield f"states[{index}].physical_qubits", f"are not those requested, {wanted}"


def _differences(field: str, claimed: Any, derived: Any) -> _Found:
    if isinstance(claimed, dict) and isinstance(derived, dict):
        # Settings are data, so none may be missing. Other keys may be newer than the export.
        is_data = field.endswith((".counts", ".s_values", ".tally"))
        for key in (claimed | derived) if is_data else [k for k in claimed if k in derived]:
            if not (key in _LATER_FIELDS and claimed.get(key) is None):
                yield from _differences(f"{field}.{key}", claimed.get(key), derived.get(key))
    elif not _agree(claimed, derived, relative=field.endswith("p_value")):
        yield field, f"the export says {claimed!r:.100}, but its counts give {derived!r:.100}"


def _agree(claimed: Any, derived: Any, *, relative: bool = False) -> bool:
    """Up to what other versions of the libraries may round differently."""
    if isinstance(claimed, list) and isinstance(derived, list):
        return len(claimed) == len(derived) and all(map(_agree, claimed, derived))
    if isinstance(claimed, float) and isinstance(derived, float):
        return math.isclose(
            claimed, derived, rel_tol=1e-4 * relative, abs_tol=1e-8 * (not relative)
        )
    return bool(claimed == derived)
