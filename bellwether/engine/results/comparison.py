"""Results side by side: two detections, or one coupler over the scans of its device."""

from collections import Counter
from typing import Any

import orjson

from bellwether.engine.policy_setup import new_policy, readout_groups
from bellwether.engine.stored_states import stored_states
from bellwether.errors import InputError, NotFoundError
from bellwether.reporting.claims import Terms
from bellwether.reporting.text import named_states
from bellwether.schemas.comparisons import Change, Comparison, CouplerHistory, Interval, Run
from bellwether.schemas.results import DetectionSummary
from bellwether.store import queries, rounds
from bellwether.store.database import Database

_ENDS = 4  # a false alarm needs one of the two ends of one of the two intervals to fail
_MOST_SCANS = 500
_ALIKE = ("policy", "mitigation", "observable")


class _Side:
    """A detection's intervals, derived again so that each end fails with at most `end_delta`."""

    def __init__(self, database: Database, detection_id: str, end_delta: float) -> None:
        summary = DetectionSummary.model_validate(queries.summary(database, detection_id))
        options, arms = summary.options, list(queries.arm_specs(database, detection_id))
        states, _ = stored_states([arm.spec for arm in arms], options.backend_rules)
        groups = readout_groups(options.backend, [arm.physical_qubits for arm in arms])
        policy = new_policy(options, groups, states, sides=options.delta / end_delta)
        if policy.quantity == "S":
            raise InputError(
                f"the policy {options.policy} gives the paper's criterion, which does not say how "
                "good a state is; compare runs of fidelity, complete or betting"
            )
        for number in range(1, summary.rounds + 1):
            plan = rounds.plan_of(database, detection_id, number)
            policy.add_round(plan, rounds.counts_of(database, detection_id, number))
        self.summary, self.quantity = summary, policy.quantity
        self.states: dict[Any, dict[str, Any]] = {}
        """Those that were measured: couplers by their qubits, and other states by label."""
        for index, arm in enumerate(arms):
            key = arm.spec["label"] if _key(arm.spec) in self.states else _key(arm.spec)
            if estimate := (report := policy.report(index))["estimate"]:
                found = {"estimate": estimate, "phase": report.get("phase")}
                self.states[key] = (
                    arm.spec
                    | found
                    | {
                        "place": arm.spec["qubits"]
                        if arm.spec["kind"] == "edge"
                        else arm.physical_qubits
                    }
                )


def compare(database: Database, first_id: str, second_id: str, delta: float) -> Comparison:
    if not 1e-30 <= delta < 1:
        raise InputError.at("delta", "the chance of a false alarm must lie between 0 and 1")
    first, second = (_Side(database, one, delta / _ENDS) for one in (first_id, second_id))
    if first.quantity != second.quantity:
        raise InputError(
            f"the first detection gives the {first.quantity} and the second the "
            f"{second.quantity}; compare runs of one policy"
        )
    if first.summary.options.observable != second.summary.options.observable:
        raise InputError("the detections are of different observables; compare runs of one")
    both = [
        (first.states[key], state) for key, state in second.states.items() if key in first.states
    ]
    changes = [_change(then, now) for then, now in both if not _targets_differ(then, now)]
    if not changes:
        raise InputError(
            "the detections have measured no state in common. Couplers are matched by their "
            "qubits, and other states by label; the targets must agree"
        )
    counts = Counter(state.change for state in changes)
    return Comparison(
        first=run_of(first.summary),
        second=run_of(second.summary),
        quantity=first.quantity,
        delta=delta,
        confidence=round(1 - delta, 15),
        tally={name: counts[name] for name in ("better", "worse", "unresolved")},
        states=changes,
        notes=_notes(first, second, both, is_blurred=bool(counts["unresolved"])),
    )


def last_comparable(database: Database, detection_id: str) -> str:
    """With the same backend, question and treatment of readout, and states in common."""

    def keys(one: str) -> set[Any]:
        return {_key(arm.spec) for arm in queries.arm_specs(database, one)}

    own, states = queries.summary(database, detection_id), keys(detection_id)
    for other in queries.newest(database, _MOST_SCANS, backend=own["backend"], before=detection_id):
        is_alike = all(own["options"].get(name) == other["options"].get(name) for name in _ALIKE)
        if (
            is_alike
            and other["status"] == "completed"
            and 2 * len(states & keys(other["id"])) > len(states)
        ):
            return str(other["id"])
    raise NotFoundError(
        f"no completed run before {detection_id[:8]} has its backend, policy and mitigation, and "
        "most of its states; name the run to compare it with"
    )


def _key(spec: dict[str, Any]) -> Any:
    return frozenset(spec["qubits"]) if spec["kind"] in ("coupler", "edge") else spec["label"]


def _targets_differ(then: dict[str, Any], now: dict[str, Any]) -> bool:
    """Or what else makes them two questions."""
    if any(then.get(name) != now.get(name) for name in ("herald", "parameters")):
        return True
    if now["estimate"]["quantity"] in ("negativity", "violation", "observable"):
        return False
    if bool(then.get("any_phase")) != bool(now.get("any_phase")) and (
        then["phase"] or now["phase"]
    ):
        return True
    is_turned = then["kind"] == now["kind"] == "coupler" and then["qubits"] != now["qubits"]
    is_same = then.get("target") == now.get("target") and then.get("size", 2) == now.get("size", 2)
    return bool(not is_same or (is_turned and isinstance(now.get("target"), dict)))


def _change(then: dict[str, Any], now: dict[str, Any]) -> Change:
    before, after = (
        Interval(**{end: state["estimate"][end] for end in Interval.model_fields})
        for state in (then, now)
    )
    least, most = after.lower - before.upper, after.upper - before.lower
    return Change(
        label=now["label"],
        change="better" if least > 0 else "worse" if most < 0 else "unresolved",
        first=before,
        second=after,
        difference=Interval(value=after.value - before.value, lower=least, upper=most),
        physical_qubits=now["place"],
    )


def _notes(
    first: _Side, second: _Side, both: list[tuple[Any, Any]], *, is_blurred: bool
) -> list[str]:
    notes = [
        f"The {name} run is {run.summary.status}, so its intervals may be wide."
        for name, run in (("first", first), ("second", second))
        if run.summary.status != "completed"
    ]
    notes += [
        f"The runs differ in their {name}, which may itself explain a change."
        for name in ("backend", "mitigation", "symmetrize")
        if getattr(first.summary.options, name) != getattr(second.summary.options, name)
    ]
    if first.quantity == "violation" and (
        set(first.summary.options.witnesses) != set(second.summary.options.witnesses)
    ):
        notes.append("The runs differ in their witnesses, which may itself explain a change.")
    for side, other, name in ((first, second, "first"), (second, first, "second")):
        if alone := [s["label"] for key, s in side.states.items() if key not in other.states]:
            notes.append(f"{named_states(alone)}: measured in the {name} run only.")
    if unlike := [now["label"] for then, now in both if _targets_differ(then, now)]:
        notes.append(
            f"{named_states(unlike)}: left out, because the targets differ, or a herald or input."
        )
    if is_blurred:
        notes.append(
            "'unresolved' does not mean unchanged: the difference may lie anywhere in its "
            "interval. Runs with a finer precision resolve smaller changes."
        )
    return notes


def run_of(summary: DetectionSummary) -> Run:
    return Run(
        **summary.model_dump(include=set(Run.model_fields)), mitigation=summary.options.mitigation
    )


def coupler_history(database: Database, backend: str, qubits: list[int]) -> CouplerHistory:
    scans: list[dict[str, Any]] = []
    for stored, result in queries.coupler_results(database, backend, qubits, _MOST_SCANS):
        summary, state = DetectionSummary.model_validate(stored), orjson.loads(result)
        if state["estimate"]:
            state["estimate"]["confidence"] = Terms.of(summary).confidence
            scans.insert(0, {"detection": run_of(summary), "state": state})
    return CouplerHistory.model_validate({"backend": backend, "qubits": qubits, "scans": scans})
