"""Circuits with known answers, which show whether a provider runs what it is sent.

Noise flattens a distribution, and a fault in logic makes a wrong outcome win. So a circuit fails
where a wrong outcome beats the right one by far more than chance allows. Rotations also fail where
they do far worse than a plain X, since no usable device has that much noise in them.
"""

import hashlib
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from scipy.special import bdtr

from bellwether.backends.base import UntrustworthyError
from bellwether.backends.plugins.circuits import Batch, in_jobs
from bellwether.backends.plugins.repeats import chance_of_repeat
from bellwether.physics import circuits

SHOTS = 64
FALSE_ALARM = 1e-6
RANDOM, RANDOM_AGAIN = -1, -2
"""The circuits' numbers. The second is the first, sent again in a later job."""
_MOST_RIDING = 128  # shots a circuit: beyond that, the self-test is cheaper as a job of its own
_MOST_RANDOM_QUBITS = 5
_LEAST_OF_PLAIN = 0.8
_LIKELIEST_OUTCOME = 0.6  # of the random circuit, on any device that is fit for use
_ADVICE = "If you know the device to be sound, start a detection without it (option self_test)"
Counts = Mapping[str, int]


class KnownAnswer(NamedTuple):
    build: Callable[[], QuantumCircuit]
    right: tuple[int, ...]
    """Values of the two classical bits."""
    wrong: tuple[tuple[int, ...], ...]
    fault: str


def _flipped() -> QuantumCircuit:
    circuit = QuantumCircuit(2)
    circuit.x(0)
    return circuit


def _turned(prepared: QuantumCircuit, axes: Any) -> QuantumCircuit:
    angles = circuits.local_angles(np.array([axes], dtype=float))[0]
    return prepared.compose(circuits.local_circuit().assign_parameters(angles))


def _rotated() -> QuantumCircuit:
    """Each qubit points in a general direction. The first is read along it, the second against."""
    circuit, axes = QuantumCircuit(2), []
    for qubit, (theta, phi, sign) in enumerate([(1.9, 1.3, 1), (1.2, 4.4, -1)]):
        circuit.ry(theta, qubit)
        circuit.rz(phi, qubit)
        across = np.sin(theta) * np.exp(1j * phi)
        axes.append(sign * np.array([across.real, across.imag, np.cos(theta)]))
    return _turned(circuit, axes)


def _undone() -> QuantumCircuit:
    """The two turns about Z cancel only if the first reaches qubit 0 through the two CX."""
    circuit = QuantumCircuit(2)
    circuit.ry(1.4, 0)
    circuit.cx(0, 1)
    circuit.rz(2.8, 1)
    circuit.cx(0, 1)
    circuit.rz(-2.8, 0)
    circuit.ry(np.pi - 1.4, 0)
    return circuit


def _entangled() -> QuantumCircuit:
    """0.8|00> + 0.6|11> along X, prepared as any given matrix is."""
    vector = np.array([0.8, 0, 0, 0.6])
    return _turned(circuits.purification_circuit(np.outer(vector, vector)), [[1, 0, 0]] * 2)


BIT_ORDER = -3
KNOWN_ANSWERS = {
    BIT_ORDER: KnownAnswer(
        _flipped,
        (0b01,),
        ((0b00,), (0b10,), (0b11,)),
        "the bits are not in Qiskit's order, with classical bit 0 on the right, or are inverted",
    ),
    -4: KnownAnswer(
        _rotated,
        (0b10,),
        ((0b00,), (0b01,), (0b11,)),
        "one-qubit rotations come out wrong, or the bits follow the qubits' order and not the "
        "circuit's measurements",
    ),
    -5: KnownAnswer(_undone, (0b01,), ((0b00,), (0b10,), (0b11,)), "CX gates come out wrong"),
    -6: KnownAnswer(
        _entangled, (0b00, 0b11), ((0b01, 0b10),), "its compiler changes what a circuit does"
    ),
}


def placed(
    number: int, pair: Sequence[int], qubits: Sequence[int]
) -> tuple[QuantumCircuit, Sequence[int]]:
    """The measured circuit and its qubits, given a coupled pair and all those that are in use."""
    if number in KNOWN_ANSWERS:
        body = KNOWN_ANSWERS[number].build()
        qubits = sorted(pair, reverse=KNOWN_ANSWERS[number].build is _rotated)
    else:
        body = QuantumCircuit(len(qubits := qubits[:_MOST_RANDOM_QUBITS]))
        body.h(body.qubits)
    body.add_register(ClassicalRegister(body.num_qubits))
    body.measure(body.qubits, body.clbits)
    return body, qubits


def with_self_test(
    jobs: list[Batch], numbers: Sequence[int], qubits: int, size: int, *, is_free: bool
) -> list[Batch]:
    """It rides in a job that has room, which then goes first. Else it has jobs of its own.

    `numbers` are the known answers to ask for. `is_free`: whether more circuits cost nothing.
    """

    def test_circuits(shots: int) -> list[list[int]]:
        repeats = -(-SHOTS // shots)
        copies = max(6 - qubits, 2)  # few qubits have few outcomes, which may agree by chance
        return [[RANDOM]] * max(copies, 2 * repeats) + [[number] for number in numbers] * repeats

    smallest, *others = sorted(jobs, key=lambda job: len(job["circuits"]))
    shots, own = smallest["shots"], smallest["circuits"]
    # Where circuits are free, the job's own are repeated until each has few enough shots.
    allowed = range(min(shots, _MOST_RIDING), 0, -1) if is_free else range(SHOTS, _MOST_RIDING + 1)
    each = next((n for n in allowed if shots % n == 0 and (is_free or n == shots)), None)
    if each and len(test_circuits(each)) + len(own) * (shots // each) <= size:
        return [{"shots": each, "circuits": test_circuits(each) + own * (shots // each)}, *others]
    return in_jobs(test_circuits(SHOTS), SHOTS, size) + jobs


def recheck(jobs: Sequence[Batch]) -> Batch:
    """The first job's random circuits again, which repeat their counts if its seed is fixed."""
    copies = jobs[0]["circuits"].count([RANDOM])
    return {"shots": jobs[0]["shots"], "circuits": [[RANDOM_AGAIN]] * copies}


def samples_of(jobs: Iterable[Batch], number: int) -> list[Counts]:
    return [
        counts
        for job in jobs
        for rows, counts in zip(job["circuits"], job["counts"], strict=True)
        if rows == [number]
    ]


def fingerprint(samples: Sequence[Counts]) -> str:
    return hashlib.sha256(repr([sorted(one.items()) for one in samples]).encode()).hexdigest()[:32]


def verdict(jobs: Sequence[Batch]) -> str:
    """Whether it is passed or inconclusive. A failure raises, with its cause."""
    is_clear, plain_share = True, 0.0
    for number, known in KNOWN_ANSWERS.items():
        seen = Counter[int]()
        for counts in samples_of(jobs, number):
            seen.update({int(bits, 2): n for bits, n in counts.items()})
        if not seen:
            continue
        right, *others = (sum(seen[v] for v in values) for values in (known.right, *known.wrong))
        plain_share = right / seen.total() if number == BIT_ORDER else plain_share
        least = _LEAST_OF_PLAIN * plain_share * (known.build is _rotated)
        chances = bdtr(right, right + max(others), 0.5), bdtr(right, seen.total(), least)
        if min(chances) < FALSE_ALARM:
            wanted = " or ".join(f"{value:02b}" for value in known.right)
            raise failure(
                f"a circuit that should give {wanted} did so in {right} of {seen.total()} shots, "
                f"and gave {seen.most_common(1)[0][0]:02b} most. Most likely {known.fault}"
            )
        is_clear &= right > 2 * max(others)
    first, *copies = samples_of(jobs, RANDOM)
    if all(copy == first for copy in copies) and are_telling(copies):
        raise failure(
            "copies of a circuit with random outcomes all gave the same counts, so it reuses its "
            "random numbers, or gives expected counts in place of samples. Unset any fixed seed"
        )
    return "passed" if is_clear else "inconclusive"


def are_telling(samples: Sequence[Counts]) -> bool:
    """Whether the random circuit would hardly give just these counts by chance."""
    chances = [
        chance_of_repeat(one) if len(one) > 1 else _LIKELIEST_OUTCOME ** sum(one.values())
        for one in samples
    ]
    return math.prod(chances) < FALSE_ALARM


def failure(cause: str) -> UntrustworthyError:
    return UntrustworthyError(f"the backend failed its self-test: {cause}. {_ADVICE}")
