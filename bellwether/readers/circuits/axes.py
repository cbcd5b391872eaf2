"""Each qubit's axis, from the gates before its measurement. The docs on layouts have the rules."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import takewhile

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Statevector

from bellwether.arrays import Array
from bellwether.errors import InputError
from bellwether.physics.programs import program_circuit
from bellwether.qasm.program import Operation, Program
from bellwether.readers.circuits.preparation import (
    IDENTITY,
    OF_TRANSPILERS,
    ROUNDING,
    Circuit,
    are_alike,
    product,
)

_MOST_SIMULATED, _MOST_CANDIDATES = 14, 729
_AT_BARRIER = "The preparation was taken to end at the last barrier up to which all circuits agree."
_AT_FIRST_DIFFERENCE = (
    "The preparation was taken to end where each qubit's gates start to differ between circuits."
)
_UNKNOWN = (
    "The circuits do not show where the preparation ends, as after transpiling with no barrier, so "
    "each qubit's axes are known only up to a rotation. {}The verdict, negativity and CHSH value "
    "do not depend on that. The fidelity does: it is with a state that differs from the "
    "target by unknown one-qubit gates, and is a lower limit for the nearest such state. A barrier "
    "after the preparation would fix the frame."
)


def measured_axes(
    circuits: Sequence[Circuit], offsets: Sequence[Mapping[int, Array]], qubits: Sequence[int]
) -> tuple[Array, str]:
    """[circuit, qubit, 3], which is NaN where a qubit was not measured; and a note on the frame."""
    tails = {
        qubit: [
            (c.tails[qubit], o[qubit])
            for c, o in zip(circuits, offsets, strict=True)
            if qubit in c.bits
        ]
        for qubit in qubits
    }
    turns = np.full((len(circuits), len(qubits), 2, 2), np.nan, dtype=complex)
    for row, (circuit, offset) in enumerate(zip(circuits, offsets, strict=True)):
        for place, qubit in enumerate(qubits):
            if qubit in circuit.bits:
                turns[row, place] = product(circuit.tails[qubit]) @ offset[qubit]
    if frame := _at_barrier(tails):
        return _axes(turns, np.array(frame)), _AT_BARRIER
    _check_barrier(tails)
    if frame := _at_first_difference(tails):
        return _axes(turns, np.array(frame)), _AT_FIRST_DIFFERENCE
    fitting = {}
    for row in range(min(len(circuits), _MOST_CANDIDATES)):
        if (
            not np.isnan(turns[row]).any()
            and (axes := _aligned(_axes(turns, turns[row]))) is not None
        ):
            fitting[row] = axes
    if not fitting:
        return _axes(turns, np.array([IDENTITY] * len(qubits))), _UNKNOWN.format("")
    chosen = min(fitting) if len(fitting) == 1 else max(fitting, key=lambda r: _rank(circuits[r]))
    return fitting[chosen], _UNKNOWN.format(f"Circuit {chosen + 1} was taken to measure Z. ")


_Tails = Mapping[int, Sequence[tuple[Sequence[Operation], Array]]]


def _at_barrier(tails: _Tails) -> list[Array] | None:
    def before_barriers(tail: Sequence[Operation], offset: Array) -> list[Array]:
        found, so_far = [], offset
        for gate in tail:
            so_far = product([gate]) @ so_far
            found += [so_far] * (gate.name == "barrier")
        return found

    by_qubit = [
        zip(*(before_barriers(*one) for one in some), strict=False) for some in tails.values()
    ]
    agreed = [
        [first for first, *_ in barrier]
        for barrier in zip(*by_qubit, strict=False)
        if all(are_alike(first, other) for first, *others in barrier for other in others)
    ]
    return agreed[-1] if agreed else None


def _check_barrier(tails: _Tails) -> None:
    """A barrier with gates after it ends the preparation. Only a phase may be scanned before it."""
    every = [[gate.name for gate in tail] for some in tails.values() for tail, _ in some]
    if not all("barrier" in names for names in every) or all(
        {*names[names.index("barrier") :]} == {"barrier"} for names in every
    ):
        return
    for qubit, some in tails.items():
        first, *others = (
            product(takewhile(lambda gate: gate.name != "barrier", tail)) @ offset
            for tail, offset in some
        )
        if any(abs((other @ first.conj().T)[0, 1]) > ROUNDING for other in others):
            raise InputError(
                f"the circuits do not prepare the same state, since their gates on qubit {qubit} "
                "differ before the barrier. Analyse each preparation by itself"
            )


def _at_first_difference(tails: _Tails) -> list[Array] | None:
    """Only for circuits as people write them."""
    frame = []
    for some in tails.values():
        gates = [[g._replace(line=0) for g in tail if g.name != "barrier"] for tail, _ in some]
        names = {gate.name for tail in gates for gate in tail}
        if names & OF_TRANSPILERS or not all(are_alike(offset, IDENTITY) for _, offset in some):
            return None
        shared = takewhile(lambda alike: len({*alike}) == 1, zip(*gates, strict=False))
        frame.append(product(alike[0] for alike in shared) if len(some) > 1 else IDENTITY)
    return frame


def _axes(turns: Array, frame: Array) -> Array:
    """The Bloch vector that each turn takes to outcome 0, after the frame's own gates."""
    kets = (frame @ turns.conj().swapaxes(-1, -2))[..., 0]
    coherence = 2 * kets[..., 0].conj() * kets[..., 1]
    height = abs(kets[..., 0]) ** 2 - abs(kets[..., 1]) ** 2
    return np.asarray(np.stack([coherence.real, coherence.imag, height], axis=-1).round(9) + 0.0)


def _aligned(axes: Array) -> Array | None:
    """Turned about Z into X, Y and Z, or into Z and phases that all qubits share; or None."""
    flat, height = axes[..., 0] + 1j * axes[..., 1], axes[..., 2]
    is_flat = abs(height) < ROUNDING
    if not (is_flat | (height > 1 - ROUNDING) | np.isnan(height)).all():
        return None
    first = np.where(is_flat.any(axis=0), flat[is_flat.argmax(axis=0), range(flat.shape[1])], 1)
    choices = np.array([flat * turn for turn in (1, first.conj(), 1j * first.conj())])
    are_paulis = ~is_flat | (abs(choices - 1) < ROUNDING) | (abs(choices - 1j) < ROUNDING)
    if (fits := are_paulis.all(axis=1)).any(axis=0).all():
        flat = np.take_along_axis(choices, fits.argmax(axis=0)[None, None], axis=0)[0]
    elif shared := [one for one in choices if (abs(one - one[:, :1]) < ROUNDING).all()]:
        flat = shared[0]
    else:
        return None
    return np.stack([flat.real, flat.imag, height], axis=-1)


def _rank(circuit: Circuit) -> tuple[float, int]:
    """Z is taken to be the basis with the fewest ideal outcomes, and then the fewest gates."""
    steps = [s for s in circuit.steps if not isinstance(s, Operation) or s.name != "barrier"]
    program, sharpness = Program(steps, (), False, 0), 0.0
    if program.is_unitary:
        ideal = program_circuit(program, [*circuit.bits])
        if ideal.num_qubits <= _MOST_SIMULATED:
            sharpness = (Statevector(ideal).probabilities(range(len(circuit.bits))) ** 2).sum()
        else:
            with suppress(QiskitError):
                sharpness = 1 / (1 + np.linalg.matrix_rank(Clifford(ideal).stab_x))
    return round(float(sharpness), 6), -len(steps)
