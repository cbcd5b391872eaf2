"""A device's noise as Pauli channels, which a stabiliser simulator can apply.

Each channel has the process fidelity of the one that Aer builds from the same calibration.
"""

from collections.abc import Sequence

import numpy as np
from qiskit.transpiler import Target

from bellwether.arrays import Array


class PauliNoise:
    """`target` is cut down to the circuit's wires. `readout` is [wire, true bit]."""

    def __init__(self, target: Target, readout: Array) -> None:
        self._target = target
        self.readout = readout

    def seconds(self, name: str, wires: Sequence[int]) -> float:
        return float(getattr(self._properties(name, wires), "duration", None) or 0)

    @property
    def dt(self) -> float:
        return float(self._target.dt or 0)

    def idling(self, wire: int, seconds: float) -> list[str]:
        x, y, z = self._relaxation(wire, seconds)
        return [f"PAULI_CHANNEL_1({x:.9g},{y:.9g},{z:.9g}) {wire}"] * bool(x + y + z > 0)

    def after_gate(self, name: str, wires: Sequence[int]) -> list[str]:
        """Relaxation for as long as it lasts, and depolarising for the rest of its error."""
        seconds, size = self.seconds(name, wires), 2 ** len(wires)
        error = getattr(self._properties(name, wires), "error", None) or 0.0
        unrelaxed = np.prod([1 - sum(self._relaxation(wire, seconds)) for wire in wires])
        wanted, mixed = 1 - error * (size + 1) / size, 1 / size**2
        lost = (1 - mixed) * (unrelaxed - wanted) / max(unrelaxed - mixed, 1e-12)
        lines = [line for wire in wires for line in self.idling(wire, seconds)]
        if lost > 0:
            lines.append(f"DEPOLARIZE{len(wires)}({min(lost, 1):.9g}) {' '.join(map(str, wires))}")
        return lines

    def turning_error(self, wire: int) -> float:
        """The chance that the two pulses which turn an axis to Z flip its outcome."""
        return 2 * float(getattr(self._properties("sx", [wire]), "error", None) or 0)

    def _properties(self, name: str, wires: Sequence[int]) -> object:
        return self._target[name].get(tuple(wires)) if name in self._target else None

    def _relaxation(self, wire: int, seconds: float) -> tuple[float, float, float]:
        qubit = (self._target.qubit_properties or [None] * (wire + 1))[wire]
        t1 = getattr(qubit, "t1", None) or np.inf
        t2 = min(getattr(qubit, "t2", None) or np.inf, 2 * t1)
        flip = -np.expm1(-seconds / t1) / 4
        return flip, flip, max(-np.expm1(-seconds / t2) / 2 - flip, 0)
