"""A provider's rounds: their jobs within the budget, and their counts once those are checked."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from bellwether.backends.base import UntrustworthyError
from bellwether.backends.plugins import circuits, self_test
from bellwether.backends.plugins.circuits import Assembler, Batch, Rows
from bellwether.backends.plugins.planning import PluginPlanning, most_circuits
from bellwether.backends.plugins.repeats import RepeatWatch
from bellwether.physics.plans import Plan
from bellwether.schemas.request import Options
from bellwether.schemas.results import ProviderRecord
from bellwether.store import parts
from bellwether.store.leases import Lease
from bellwether.store.outcome import Outcome

_TOO_NOISY = (
    "The self-test was inconclusive: a circuit with a known answer gave it little more often than "
    "a wrong one. The qubits are very noisy, or the provider changes circuits."
)


class CheckedRounds(PluginPlanning):
    """What plug-ins and runners share."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._watch, self._watched_round = RepeatWatch(), 0

    def can_send(self, lease: Lease, plan: Plan) -> bool:
        if self.provider.is_simulator or parts.of(lease.database, lease.id):
            return True
        return self._can_afford(lease, self._planned_jobs(lease, plan))

    def _can_afford(self, lease: Lease, jobs: Iterable[Batch]) -> bool:
        budgets = Options.model_validate(lease.detection.options)  # a resume may have raised them
        sent = lease.provider.get("circuits", 0) + sum(len(job["circuits"]) for job in jobs)
        return self.provider.is_simulator or sent <= most_circuits(budgets, len(self.states))

    def _count_as_sent(self, lease: Lease, jobs: Sequence[Batch], times: int = 1) -> None:
        so_far = ProviderRecord(**lease.provider)
        more = times * sum(len(job["circuits"]) for job in jobs)
        lease.remember(jobs=so_far.jobs + times * len(jobs), circuits=so_far.circuits + more)

    def _planned_jobs(self, lease: Lease, plan: Plan) -> list[Batch]:
        jobs = circuits.split(plan, self.states, self.leaders, self.provider)
        if not self.options.self_test:
            return jobs
        size, known = self.provider.circuits_a_job(self.states), lease.provider
        if known.get("self_test") in ("passed", "inconclusive"):
            return jobs + ([dict(known["recheck"]["job"])] if known.get("recheck") else [])
        qubits, is_free = len(self._test_qubits[1]), self.options.setting_cost < 1
        asked = (
            [self_test.BIT_ORDER] if self.provider.is_clifford_only else [*self_test.KNOWN_ANSWERS]
        )
        tested = self_test.with_self_test(jobs, asked, qubits, size, is_free=is_free)
        # One seed for all jobs does no harm until a second job holds measurements.
        return tested + [self_test.recheck(tested)] * (len(jobs) > 1 and size > 1)

    @cached_property
    def _assembler(self) -> Assembler:
        return Assembler(self.provider)

    def _built(self, plan: Plan, bound: Mapping[int, QuantumCircuit], rows: Rows) -> QuantumCircuit:
        if rows[0] < 0:
            return self._assembler.circuit([self_test.placed(rows[0], *self._test_qubits)])
        return self._assembler.circuit(self.side_by_side(plan, bound, rows))

    @cached_property
    def _test_qubits(self) -> tuple[Sequence[int], list[int]]:
        """The best coupler among the qubits that the states use, and all of those."""
        used, device = {qubit for layout in self.layouts for qubit in layout or ()}, self.device()
        couplers = [pair for pair in device.couplers() if used.issuperset(pair)]
        return min(couplers, key=device.coupler_error), sorted(used)

    def _outcome(self, lease: Lease, plan: Plan, jobs: Sequence[Batch]) -> Outcome:
        """Raises UntrustworthyError, and then the round's counts are given up."""
        assert lease.round is not None
        try:
            self._judge_self_test(lease, jobs)
            self._watch_for_repeats(lease.round.number, plan, jobs)
        except UntrustworthyError:
            lease.remember(self_test="failed", recheck=None)
            lease.discard_parts()
            self._watch = RepeatWatch()
            raise
        sizes = [self.states[state].read() for state in plan.state.tolist()]
        rng = np.random.default_rng(self.seed(lease.round.number))
        return circuits.outcome_of(plan, sizes, jobs, rng)

    def _salvaged(self, lease: Lease, plan: Plan, jobs: Sequence[Batch]) -> Outcome | None:
        """Of a round that is being stopped. One that is not whole waits for a resume."""
        if jobs and all("counts" in job for job in jobs):
            return self._outcome(lease, plan, jobs)
        if lease.round is not None and lease.round.submitted_at is not None:
            lease.update_round(submitted_at=None)
        return None

    def _judge_self_test(self, lease: Lease, jobs: Sequence[Batch]) -> None:
        if first := self_test.samples_of(jobs[:1], self_test.RANDOM):
            if (verdict := self_test.verdict(jobs)) == "inconclusive":
                lease.tell(_TOO_NOISY)
            recheck = {"job": self_test.recheck(jobs), "then": self_test.fingerprint(first)}
            is_needed = self.provider.circuits_a_job(self.states) > 1
            lease.remember(self_test=verdict, recheck=recheck if is_needed else None)
        again = self_test.samples_of(jobs, self_test.RANDOM_AGAIN)
        if again and (pending := lease.provider.get("recheck")):
            if self_test.fingerprint(again) == pending["then"] and self_test.are_telling(again):
                raise self_test.failure(
                    "two jobs with random outcomes gave the same counts, so it starts every job "
                    "from the same seed. Unset that seed"
                )
            lease.remember(recheck=None)

    def _watch_for_repeats(self, number: int, plan: Plan, jobs: Sequence[Batch]) -> None:
        if number <= self._watched_round:  # storing it failed, and it is being tried again
            return
        watch = self._watch
        described = [
            (m["state"], m["setting"], str(m["axes"]), str(m["detectors"])) for m in plan.describe()
        ]
        for job in jobs:
            for rows, counts in zip(job["circuits"], job["counts"], strict=True):
                if rows[0] >= 0 and watch.is_alarmed_by(tuple(described[r] for r in rows), counts):
                    raise UntrustworthyError(
                        "the backend repeats its counts far more often than chance allows, so it "
                        "reuses random numbers or gives stored results. Unset any fixed seed, and "
                        "start a new detection"
                    )
        self._watched_round = number
