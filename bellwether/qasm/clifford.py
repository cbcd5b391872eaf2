"""Telling from its gates whether a stabiliser simulator can run a program."""

import math
from collections.abc import Sequence

from bellwether.qasm.program import Branch, Operation, Step

_PAULIS = {"id", "x", "y", "z"}
_PLAIN = {
    *_PAULIS,
    *("h", "s", "sdg", "sx", "sxdg", "cx", "cy", "cz", "swap", "iswap", "dcx", "ecr"),
    *("measure", "reset", "delay", "barrier", "global_phase"),
}
_QUARTER_TURN = math.pi / 2
_STEPS = {
    **dict.fromkeys(("rx", "ry", "rz", "p", "r", "u", "rxx", "ryy", "rzz", "rzx"), _QUARTER_TURN),
    **dict.fromkeys(("cp", "crx", "cry", "crz"), math.pi),
}
"""The angle of which a gate's parameters must be multiples."""
_ROUNDING = 1e-7  # of an angle that was printed with eight digits


def is_clifford(steps: Sequence[Step]) -> bool:
    """Feed-forward may apply Paulis, on the condition of one bit or of a parity."""
    return all(
        _is_pauli_correction(step) if isinstance(step, Branch) else _is_clifford_gate(step)
        for step in steps
    )


def _is_pauli_correction(branch: Branch) -> bool:
    return (len(branch.bits) == 1 or branch.is_parity) and all(
        isinstance(step, Operation) and step.name in _PAULIS and not (step.controls or step.powers)
        for step in (*branch.on_equal, *branch.on_unequal)
    )


def _is_clifford_gate(gate: Operation) -> bool:
    if any(power % 1 for power in gate.powers):
        return False
    if gate.controls:
        return len(gate.controls) == 1 and gate.name in _PAULIS
    if step := _STEPS.get(gate.name):
        return all(abs(math.remainder(angle, step)) < _ROUNDING for angle in gate.parameters)
    return gate.name in _PLAIN
