"""A detection as a worker holds it in memory. All of it can be rebuilt from the database."""

from dataclasses import replace
from typing import Any

import numpy as np
import orjson

from bellwether.backends import stored_backend_class
from bellwether.compatibility.renamed_members import formerly
from bellwether.engine.policy_setup import budget_of, new_policy
from bellwether.engine.running.notes import by_reason, dropped_shots, findings
from bellwether.engine.stored_states import stored_states
from bellwether.physics.plans import Plan
from bellwether.policies.base.policy import Policy
from bellwether.policies.planning.budget import Budget
from bellwether.schemas.request import Options
from bellwether.settings import Settings
from bellwether.store import queries, rounds
from bellwether.store.commands import blank_result
from bellwether.store.leases import Lease, Standing
from bellwether.store.outcome import Outcome


@formerly(fold="close_round")
class LoadedDetection:
    """Kept between slices, so that rounds are not replayed and circuits not transpiled again."""

    def __init__(self, lease: Lease, settings: Settings) -> None:
        options = Options.model_validate(lease.detection.options)
        arms = list(queries.arm_specs(lease.database, lease.id))
        states, self._misread = stored_states([arm.spec for arm in arms], options.backend_rules)
        layouts = [arm.physical_qubits for arm in arms]
        self.backend = stored_backend_class(options.backend)(options, states, layouts, settings)
        self.is_slow = False
        """Whether the open round has already outlasted a slice."""
        self.is_remote = False
        """Whether it waits on a provider's job that no other worker could find."""
        self._policy: Policy[Any] | None = None
        self._plan: tuple[int, Plan] | None = None
        self._blanks = [
            blank_result(index, state) | {"kind": arm.spec["kind"]}
            for index, (state, arm) in enumerate(zip(states, arms, strict=True))
        ]
        self._labels = [blank["label"] for blank in self._blanks]

    def policy(self, lease: Lease) -> Policy[Any]:
        """The policy, having seen every closed round, whichever worker closed it."""
        backend, database = self.backend, lease.database
        policy = self._policy or new_policy(
            backend.options, backend.readout_groups(backend.layouts), backend.states
        )
        self._policy = None  # a replay that breaks off must not be built upon
        for number in range(policy.conclusions.rounds + 1, lease.detection.rounds + 1):
            plan = rounds.plan_of(database, lease.id, number)
            policy.add_round(plan, rounds.counts_of(database, lease.id, number))
        if policy.conclusions.tally() != lease.detection.tally:
            _, results = queries.summary_and_results(database, lease.id)
            policy.conclusions.hold_to([orjson.loads(result) for result in results])
        policy.conclusions.is_void = not lease.detection.guaranteed
        policy.conclusions.precision = lease.detection.options.get("precision")
        self._policy = policy
        return policy

    def place(self, lease: Lease) -> None:
        """Fix each state's physical qubits, once for the whole detection."""
        backend = self.backend
        if not backend.profile.device or backend.layouts[0] is not None:
            return
        backend.layouts = [
            arm.physical_qubits for arm in queries.arm_specs(lease.database, lease.id)
        ]
        if backend.layouts[0] is None:
            layouts = backend.choose_layouts()
            pairs = zip(self._blanks, layouts, strict=True)
            lease.place(layouts, [blank | {"physical_qubits": layout} for blank, layout in pairs])
            backend.layouts = list(layouts)

    def open_round(self, lease: Lease) -> bool:
        """See that a round is open which the backend can take. Returns False when there is none.

        One that has not gone out may be planned anew, since none of its outcomes has been seen.
        """
        if lease.round is not None and lease.round.submitted_at is not None:
            return True
        policy, budget = self.policy(lease), self._budget(lease)
        if lease.round is None and not policy.may_go_on(budget):
            if self._misread:
                self._tell_set_aside(lease, self._misread)
            return False
        surveyed, in_doubt = self.backend.survey(lease).items(), policy.conclusions.in_doubt()
        reasons = {i: why for i, why in surveyed if in_doubt[i]} | self._misread
        policy.set_aside = np.isin(np.arange(len(self._blanks)), list(reasons))
        self._tell_set_aside(lease, reasons)
        if lease.round is not None and self._can_send(lease, self._planned(lease)):
            return True

        while (plan := policy.plan(budget)) is not None and not self._can_send(lease, plan):
            budget = replace(budget, round_shots=min(plan.shots.sum(), budget.round_shots) * 3 // 4)
            if not budget.round_shots:
                return False
        if plan is None:
            return False
        lease.open_round(plan.to_json())
        self._plan = lease.detection.rounds + 1, plan
        return True

    def _budget(self, lease: Lease) -> Budget:
        budget = budget_of(Options.model_validate(lease.detection.options))
        return replace(budget, round_circuits=self.backend.round_circuits())

    def _can_send(self, lease: Lease, plan: Plan) -> bool:
        if self.policy(lease).set_aside[plan.state].any():
            return False
        return self.backend.can_send(lease, self._runnable(plan))

    def _tell_set_aside(self, lease: Lease, reasons: dict[int, str]) -> None:
        said = {state: f"set aside, because {why}" for state, why in reasons.items()}
        notes = by_reason(said, self._labels)
        if notes != lease.detection.notes.get("set_aside", []):
            lease.note("set_aside", notes)

    def plan(self, lease: Lease) -> Plan:
        """The open round, in the form that the backend runs."""
        return self._runnable(self._planned(lease))

    def _runnable(self, plan: Plan) -> Plan:
        return plan if self.backend.profile.any_width else plan.as_pairs()

    def _planned(self, lease: Lease) -> Plan:
        assert lease.round is not None
        number = lease.round.number
        if self._plan is None or self._plan[0] != number:
            self._plan = number, rounds.plan_of(lease.database, lease.id, number)
        return self._plan[1]

    def close_round(self, lease: Lease, outcome: Outcome) -> None:
        plan, policy = self._planned(lease), self.policy(lease)
        if outcome.shots is not None:
            plan = plan.with_shots(outcome.shots)
        outcome = outcome._replace(counts=plan.checked(outcome.counts))
        self._policy = None  # it runs ahead of the database until the round is stored
        changed = policy.add_round(plan, outcome.counts)
        known, lost = policy.conclusions, lease.provider.get("lost_share", 0.0)
        if outcome.lost_share > lost:
            lease.remember(lost_share=(lost := outcome.lost_share))
        if not known.is_void and known.could_be_selected(lost):
            known.is_void, changed = True, np.arange(len(self._blanks))
        standing = Standing(
            results={index: self._result(policy, index) for index in changed.tolist()},
            shots=known.shots,
            calibration_shots=known.calibration_shots,
            tally=known.tally(),
            notes=[*dropped_shots(lost, is_void=known.is_void), *findings(policy, self._labels)],
            guaranteed=not known.is_void,
        )
        lease.close_round(outcome, standing, None if outcome.shots is None else plan.to_json())
        self._policy, self.is_slow = policy, False

    def void(self, lease: Lease) -> None:
        """The rounds so far came from a provider that has since proved unsound."""
        if lease.detection.rounds:
            (policy := self.policy(lease)).conclusions.is_void = True
            lease.void([self._result(policy, index) for index in range(len(self._blanks))])
            lease.tell("These verdicts carry no guarantee: the backend has repeated its samples.")

    def stop_reason(self, lease: Lease) -> str:
        policy = self.policy(lease)
        if not policy.conclusions.in_doubt().any():
            return "decided"
        if policy.conclusions.found_enough():
            return "stop_after"
        if not len(policy.open_states()):
            return "inconclusive"
        if policy.conclusions.rounds >= lease.detection.options["max_rounds"]:
            return "max_rounds"
        is_timed_out = self.backend.profile.caps_qpu_time and policy.plan(self._budget(lease))
        return "max_qpu_seconds" if is_timed_out else "max_shots"

    def _result(self, policy: Policy[Any], index: int) -> dict[str, Any]:
        layout = {"physical_qubits": self.backend.layouts[index]}
        return self._blanks[index] | policy.report(index) | layout
