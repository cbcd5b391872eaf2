"""A detection as a worker holds it in memory. All of it can be rebuilt from the database."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from bellwether.physics.measurements import CALIBRATION, Plan
from bellwether.policies import POLICIES
from bellwether.policies.base import UNDECIDED, Policy
from bellwether.policies.problem import Budget, Problem
from bellwether.schemas.request import Options
from bellwether.schemas.states import STATE_ADAPTER
from bellwether.settings import Settings
from bellwether.store import queries
from bellwether.store.commands import blank_result
from bellwether.store.leases import Lease, Outcome, Standing
from bellwether.worker.backends import backend_class
from bellwether.worker.backends.base import Layout


def budget_of(options: Options) -> Budget:
    return Budget(**{field.name: getattr(options, field.name) for field in fields(Budget)})


def new_policy(options: Options, readout_groups: Sequence[int]) -> Policy:
    shared = options.model_dump(include={field.name for field in fields(Problem)})
    shared |= {"witnesses": tuple(options.witnesses), "readout_group": tuple(readout_groups)}
    return POLICIES[options.policy](Problem(size=len(readout_groups), **shared))


def readout_groups(backend: str, layouts: Sequence[Layout]) -> list[int]:
    """For each state, the first one that is known to share its detectors."""
    if backend == "external":
        return list(range(len(layouts)))
    first: dict[tuple[int, ...], int] = {}
    return [first.setdefault(tuple((layout or ())[:2]), i) for i, layout in enumerate(layouts)]


class Run:
    """Kept between steps, so that rounds are not replayed and circuits not transpiled again."""

    def __init__(self, lease: Lease, settings: Settings) -> None:
        options = Options.model_validate(lease.detection.options)
        arms = queries.arm_specs(lease.database, lease.id)
        states = [STATE_ADAPTER.validate_python(arm.spec) for arm in arms]
        layouts = [arm.physical_qubits for arm in arms]
        self.backend = backend_class(options.backend)(options, states, layouts, settings)
        self._policy: Policy | None = None
        self._plan: tuple[int, Plan] | None = None
        self._blanks = [blank_result(index, state) for index, state in enumerate(states)]

    def policy(self, lease: Lease) -> Policy:
        """The policy, having seen every closed round, whichever worker folded it."""
        if self._policy is None:
            options = self.backend.options
            self._policy = new_policy(
                options, readout_groups(options.backend, self.backend.layouts)
            )
        seen, closed = self._policy.rounds, lease.detection.rounds
        if seen < closed:
            for row in queries.closed_rounds(lease.database, lease.id, seen, closed):
                self._policy.fold(Plan.from_json(row.plan), np.array(row.counts))
        return self._policy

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
        """Plan and record the next round. Returns False when there is none."""
        budget = budget_of(Options.model_validate(lease.detection.options))
        if (plan := self.policy(lease).plan(budget)) is None:
            return False
        lease.open_round(plan.to_json())
        self._plan = lease.detection.rounds + 1, plan
        return True

    def plan(self, lease: Lease) -> Plan:
        assert lease.round is not None
        if self._plan is None or self._plan[0] != lease.round.number:
            stored = queries.numbered_round(lease.database, lease.id, lease.round.number)
            assert stored is not None
            self._plan = stored.number, Plan.from_json(stored.plan)
        return self._plan[1]

    def fold(self, lease: Lease, outcome: Outcome) -> None:
        plan, policy = self.plan(lease), self.policy(lease)
        if (
            outcome.counts.shape != (len(plan), 4)
            or (outcome.counts.sum(axis=1) != plan.shots).any()
        ):
            raise ValueError("the backend's counts do not match the shots that were asked for")
        self._policy = None  # it runs ahead of the database until the fold is committed
        changed = policy.fold(plan, outcome.counts)
        standing = Standing(
            results={index: self._result(policy, index) for index in changed.tolist()},
            shots=policy.shots,
            calibration_shots=int(policy.counts[:, CALIBRATION:].sum()),
            tally=policy.tally(),
            notes=policy.notes(),
        )
        lease.fold(outcome, standing)
        self._policy = policy

    def stop_reason(self, lease: Lease) -> str:
        policy = self.policy(lease)
        if not (policy.verdict == UNDECIDED).any():
            return "decided"
        if policy.found_enough():
            return "stop_after"
        if not len(policy.open_states()):
            return "inconclusive"
        return (
            "max_rounds" if policy.rounds >= lease.detection.options["max_rounds"] else "max_shots"
        )

    def _result(self, policy: Policy, index: int) -> dict[str, Any]:
        layout = {"physical_qubits": self.backend.layouts[index]}
        return self._blanks[index] | policy.report(index) | layout
