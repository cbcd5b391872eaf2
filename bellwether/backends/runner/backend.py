"""A round as circuits that wait in the database, until the lab has sent the counts of each."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from bellwether.backends.base import HARDWARE, Wait
from bellwether.backends.compiling.compiler import ideal_compiler
from bellwether.backends.plugins.checked_rounds import CheckedRounds
from bellwether.backends.plugins.circuits import Batch
from bellwether.backends.plugins.provider import Provider
from bellwether.backends.runner.device import runner_provider
from bellwether.backends.runner.qasm2 import as_qasm2
from bellwether.physics.plans import Plan
from bellwether.schemas.circuit_state import Circuit
from bellwether.schemas.states import StateSpec
from bellwether.settings import RUNNER, Settings
from bellwether.store import parts
from bellwether.store.leases import Lease
from bellwether.store.outcome import Outcome
from bellwether.store.tables import Now

_UNWIRED = runner_provider(())


class Runner(CheckedRounds):
    profile = replace(
        HARDWARE,
        description="Any SDK: your own code runs each circuit, given as OpenQASM 2.",
        has_self_test=True,
        setting_cost=_UNWIRED.circuit_cost,
    )
    admitted = _UNWIRED

    @classmethod
    def names(cls) -> list[str]:
        return [RUNNER]

    @classmethod
    def knows(cls, name: str) -> bool:
        return True

    @classmethod
    def with_couplers(cls, couplers: Sequence[Sequence[int]] | None) -> type["Runner"]:
        return type(cls.__name__, (cls,), {"admitted": _provider(couplers)})

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        if isinstance(state, Circuit) and not state.program.is_unitary:
            as_qasm2(ideal_compiler(state.width()).prepare(state))

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        return {} if cls.admitted.is_unwired else super().topology(name, settings)

    @cached_property
    def provider(self) -> Provider:
        return _provider(self.options.coupling_map)

    def advance(self, lease: Lease, plan: Plan) -> Outcome | Wait:
        assert lease.round is not None
        jobs = _stored_jobs(lease) or self._offer(lease, plan)
        if all("counts" in job for job in jobs):
            return self._outcome(lease, plan, jobs)
        if lease.round.submitted_at is None:
            lease.update_round(submitted_at=Now())
        detail = (
            f"the runner has yet to run the {len(jobs):,} circuits of round {lease.round.number}"
        )
        return Wait("provider_queue", detail, None)

    def withdraw(self, lease: Lease, plan: Plan) -> Outcome | None:
        return self._salvaged(lease, plan, _stored_jobs(lease))

    def _offer(self, lease: Lease, plan: Plan) -> list[Batch]:
        assert lease.round is not None
        jobs, bound = self._planned_jobs(lease, plan), self.bound_circuits(plan)
        for position, job in enumerate(jobs):
            circuit = self._built(plan, bound, tuple(job["circuits"][0]))
            job_id = f"{lease.round.number}-{position}-{uuid.uuid4().hex[:8]}"
            job |= {"job_id": job_id, "qasm": as_qasm2(circuit), "bits": circuit.num_clbits}
        self._count_as_sent(lease, jobs)
        lease.keep_parts(dict(enumerate(jobs)), submitted_at=Now())
        return jobs


def _provider(couplers: Sequence[Sequence[int]] | None) -> Provider:
    return runner_provider(tuple(map(tuple, couplers or ())))


def _stored_jobs(lease: Lease) -> list[Batch]:
    stored = parts.of(lease.database, lease.id)
    return [
        job | ({"counts": [stored[parts.beside(at)]]} if parts.beside(at) in stored else {})
        for at, job in stored.items()
        if at >= 0
    ]
