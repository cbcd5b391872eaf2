"""What we assume of a runner's device: OpenQASM 2's standard gates, on the couplers given."""

from functools import lru_cache
from typing import Any

from qiskit.circuit import IfElseOp
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target

from bellwether.backends.plugins.provider import Provider

_ONE_QUBIT = ("id", "x", "y", "z", "h", "s", "sdg", "t", "tdg", "rx", "ry", "rz", "u3")
_UNWIRED_QUBITS = 128
Couplers = tuple[tuple[int, ...], ...]


@lru_cache(maxsize=16)
def runner_provider(couplers: Couplers) -> Provider:
    return Provider(_Device(couplers))


class _Device(BackendV2):  # type: ignore[misc]
    """Qiskit compiles for it, and nothing runs on it."""

    max_circuits = 1

    def __init__(self, couplers: Couplers) -> None:
        super().__init__(name="the runner's device")
        width = 1 + max(map(max, couplers), default=_UNWIRED_QUBITS - 1)
        both_ways = [*couplers, *(pair[::-1] for pair in couplers)]
        self._target, gates = Target(num_qubits=width), get_standard_gate_name_mapping()
        for name in (*_ONE_QUBIT, "measure", "reset", "cx", "cz"):
            places = both_ways if gates[name].num_qubits == 2 else [(q,) for q in range(width)]
            self._target.add_instruction(gates[name], dict.fromkeys(places) if couplers else None)
        self._target.add_instruction(IfElseOp, name="if_else")

    @property
    def target(self) -> Target:
        return self._target

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, *_: Any, **__: Any) -> None:
        raise NotImplementedError("the lab runs these circuits")
