"""What a round on an IBM device may hold, where it runs, and what it may cost."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from bellwether.backends.base import HARDWARE, BackendError, Layout
from bellwether.backends.circuit_backend import CircuitBackend
from bellwether.backends.compiling.device import Device
from bellwether.backends.compiling.layers import pack
from bellwether.backends.ibm import billing, circuits, costs, ledger, sessions
from bellwether.backends.ibm.client import (
    Connection,
)
from bellwether.errors import InputError
from bellwether.physics.plans import Plan
from bellwether.schemas.request import Options
from bellwether.schemas.states import StateSpec
from bellwether.settings import Settings
from bellwether.store.leases import Lease

_JOB_SHOTS, _JOB_MEASUREMENTS = 5_000_000, 8000  # well within 10 million executions and 50 MB
_JOB_QUBITS = 80_000  # of all its circuits together, for the same 50 MB
_BROADCASTS = 2400  # of bits for feed-forward, in one job
LEAST_CIRCUITS = 48  # the 36 of a symmetrised tomography, and room to round their shots
_OUT_OF_SERVICE = "a qubit or coupler is out of service at IBM; resume once it is back"


class IbmPlanning(CircuitBackend):
    profile = replace(
        HARDWARE,
        description="Any device of the server's IBM account, such as ibm_fez. Costs QPU time.",
        caps_qpu_time=True,
    )

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._distrusted_before = time.monotonic()  # a resume must not go by an older map
        self._couplers: list[tuple[int, int]] = []
        self._seconds_left = 0.0

    @classmethod
    def names(cls) -> list[str]:
        return ["ibm_*"]

    @classmethod
    def knows(cls, name: str) -> bool:
        return True  # only IBM can tell, and a POST must not depend on reaching it

    @classmethod
    def check(cls, name: str, state: StateSpec) -> None:
        super().check(name, state)
        if (bits := circuits.conditions(state)) > _BROADCASTS // LEAST_CIRCUITS:
            raise InputError(
                f"its conditions read {bits} bits in all. IBM allows {_BROADCASTS:,} in a job, "
                f"which leaves {_BROADCASTS // LEAST_CIRCUITS} for each of our circuits"
            )

    @classmethod
    def round_limits(cls, states: Sequence[StateSpec]) -> tuple[int, int]:
        widths = [state.width() for state in states if state.read() > 2] or [1]
        return _JOB_SHOTS, min(_JOB_QUBITS * len(widths) // sum(widths), _JOB_MEASUREMENTS)

    @classmethod
    def most_qpu_seconds(cls, options: Options, states: Sequence[StateSpec]) -> float:
        return costs.detection_cap(options, costs.circuit_seconds(states))

    @classmethod
    def affordable_shots(cls, options: Options, states: Sequence[StateSpec]) -> int:
        return costs.affordable_shots(options, costs.circuit_seconds(states))

    @classmethod
    def cost_notes(cls, options: Options) -> list[str]:
        idle = ", and the time that the session idles" * (options.execution_mode == "session")
        return [
            f"The QPU time is a cap, which we and IBM enforce. It covers failed jobs{idle}; most "
            "runs take far less. Lower it with max_qpu_seconds. The device and its qubits are "
            "checked when the run starts."
        ]

    @classmethod
    def topology(cls, name: str, settings: Settings) -> dict[str, Any]:
        return Connection.to(name, settings).fresh_device().topology()

    @property
    def _ibm(self) -> Connection:
        return Connection.to(self.options.backend, self.settings)

    def choose_layouts(self) -> Sequence[Layout]:
        device = self._ibm.fresh_device(self._distrusted_before)

        def place(state: StateSpec, whole: bool, corrected: bool = False) -> list[int]:
            try:
                return device.layout(state, whole, corrected)
            except InputError as error:
                raise BackendError(f"state {state.label!r}: {error}") from None

        return self.placed(place)

    def device(self) -> Device:
        return self._ibm.device

    def survey(self, lease: Lease) -> dict[int, str]:
        ibm = self._ibm
        ledger.check_payer(lease, ibm)
        billing.settle(lease, ibm)
        cap = costs.detection_cap(
            Options.model_validate(lease.detection.options), self._circuit_seconds
        )
        self._seconds_left = cap - billing.seconds_committed(
            lease, sessions.billed_so_far(lease, ibm)
        )
        stored = ledger.read(lease)
        is_owed = stored["unbilled_jobs"] or stored["lost_tags"]
        if is_owed and self._seconds_left < costs.job_need(costs.JOB_SECONDS):
            ledger.doubt(lease, ibm, "bills", "what is left of the QPU time awaits IBM's bills")
        else:
            ledger.resolve(lease, "bills")
        return dict.fromkeys(self._out_of_service(), _OUT_OF_SERVICE)

    def round_circuits(self) -> int:
        most = max(map(circuits.conditions, self.states))
        return max(_BROADCASTS // most, 1) if most else super().round_circuits()

    def can_send(self, lease: Lease, plan: Plan) -> bool:
        shots, packing = pack(plan, self.states, self.leaders)
        executions = shots * len(packing)
        bits = {
            state: circuits.conditions(self.states[state]) for state in set(plan.state.tolist())
        }
        return (
            sum(bits[plan.state[rows[0]]] for rows in packing) <= _BROADCASTS
            and shots <= (self._ibm.configured("max_shots") or shots)
            and executions <= (ledger.read(lease)["most_executions"] or _JOB_SHOTS)
            and costs.job_need(self._shots_seconds(executions)) <= self._seconds_left
        )

    @cached_property
    def _circuit_seconds(self) -> float:
        return costs.circuit_seconds(self.states)

    def _shots_seconds(self, executions: int) -> float:
        rep_delay = self._ibm.configured("default_rep_delay") or costs.known_rep_delay(
            self.options.backend
        )
        return executions * (rep_delay + self._circuit_seconds)

    def _out_of_service(self) -> list[int]:
        device = self._ibm.fresh_device(self._distrusted_before)
        if device.couplers() != self._couplers:  # a route may have run through one that is gone
            self._couplers = device.couplers()
            self.forget_circuits()
        places = [self.qubits(state) for state in range(len(self.states))]
        unserved = {qubits for qubits in set(places) if not device.serves(qubits)}
        return [state for state, qubits in enumerate(places) if qubits in unserved]
