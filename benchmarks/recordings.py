"""Simulated recordings of every kind that `analyze` takes, sound and faulty.

Each maker takes a density matrix, the mean number of events and a generator, and returns a state
of an analysis request. They share no code with the analysis.
"""

from functools import partial
from itertools import product

import numpy as np

from bellwether import analyze
from benchmarks import cases

PAULIS = dict(
    zip(
        "IXYZ",
        np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], np.diag([1, -1])]),
        strict=True,
    )
)
BLOCH = dict(zip("DRHALV", [*np.eye(3), *-np.eye(3)], strict=True))
NINE = ["".join(pair) for pair in product("XYZ", repeat=2)]
THIRTY_SIX = [(BLOCH[a], BLOCH[b]) for a, b in product("HVDARL", repeat=2)]
SIXTEEN = [
    (BLOCH[a], BLOCH[b])
    for a, b in [
        "HH",
        "HV",
        "VV",
        "VH",
        "RH",
        "RV",
        "DV",
        "DH",
        "DR",
        "DD",
        "RD",
        "HD",
        "VD",
        "VL",
        "HL",
        "RL",
    ]
]


def _polariser(degrees):
    return np.array([np.sin(np.radians(2 * degrees)), 0, np.cos(np.radians(2 * degrees))])


CHSH = list(product(map(_polariser, (0, 45, 90, 135)), map(_polariser, (22.5, 67.5, 112.5, 157.5))))
_SCATTERED = np.random.default_rng(5).normal(size=(30, 2, 3))
ANY_AXES = list(_SCATTERED / np.linalg.norm(_SCATTERED, axis=-1, keepdims=True))


def _passing(vector):
    return (PAULIS["I"] + sum(x * PAULIS[name] for x, name in zip(vector, "XYZ", strict=True))) / 2


def probabilities(state, projectors):
    passing = np.array([[_passing(a), _passing(b)] for a, b in projectors])
    found = np.einsum("kab,kcd,bdac->k", passing[:, 0], passing[:, 1], state.reshape(2, 2, 2, 2))
    return found.real.clip(0)


def projections(projectors, state, events, rng, seconds=None, brightness=1):
    """`seconds` is told to the analysis, and `brightness` is not."""
    seconds = np.ones(len(projectors)) if seconds is None else seconds
    means = probabilities(state, projectors) * seconds
    counts = rng.poisson(events * brightness * means / means.sum())
    return {
        "projections": [
            {"first": a.tolist(), "second": b.tolist(), "count": int(n), "seconds": float(t)}
            for (a, b), n, t in zip(projectors, counts, seconds, strict=True)
        ]
    }


def outcomes(state, basis):
    first, second = (np.eye(3)["XYZ".index(letter)] for letter in basis)
    return probabilities(state, list(product([first, -first], [second, -second])))


def settings(bases, state, events, rng, distortion=None):
    table = {}
    for basis in bases:
        read = outcomes(state, basis) if distortion is None else distortion @ outcomes(state, basis)
        counts = rng.multinomial(events // len(bases), read / read.sum())
        table[basis] = dict(zip(("00", "01", "10", "11"), counts.tolist(), strict=True))
    return {"counts": table}


def expectations(state, events, rng):
    """The single-qubit values come from the same shots as the correlations."""
    table, signs = settings(NINE, state, events, rng)["counts"], {}
    for basis in NINE:
        signs[basis] = basis, [1, -1, -1, 1]
        signs[basis[0] + "I"], signs["I" + basis[1]] = (
            (basis, [1, 1, -1, -1]),
            (basis, [1, -1, 1, -1]),
        )
    shots = events // 9
    return {
        "expectations": [
            {
                "observable": name,
                "value": np.dot(sign, [*table[basis].values()]) / shots,
                "shots": shots,
            }
            for name, (basis, sign) in signs.items()
        ]
    }


def pair_of_three(state, events, rng):
    """The middle qubit is a fair coin, read in X or in Z."""
    table = {}
    for middle in "XZ":
        for basis, counts in settings(NINE, state, events // 2, rng)["counts"].items():
            heads = {bits: int(rng.binomial(n, 0.5)) for bits, n in counts.items()}
            table[middle.join(basis)] = {"0".join(bits): n for bits, n in heads.items()} | {
                "1".join(bits): counts[bits] - n for bits, n in heads.items()
            }
    return {"counts": table, "qubits": [0, 2]}


MEASUREMENTS = {
    "9 bases": partial(settings, NINE),
    "36 projectors": partial(projections, THIRTY_SIX),
    "36, unequal times": partial(projections, THIRTY_SIX, seconds=1.0 + np.arange(36) % 5),
    "16 projectors": partial(projections, SIXTEEN),
    "30 random axes": partial(projections, ANY_AXES),
    "XX, YY, ZZ": partial(settings, ["XX", "YY", "ZZ"]),
    "CHSH angles": partial(projections, CHSH),
    "expectation values": expectations,
    "a pair of three qubits": pair_of_three,
}


def _flickering(state, events, rng):
    return projections(THIRTY_SIX, state, events, rng, brightness=1 + 0.1 * rng.normal(size=36))


def own_detectors(letters, state, events, rng, weakest=0.45):
    """Each projector of each arm has a detector, of an efficiency that the analysis is not told."""
    first, second = (rng.uniform(weakest, 1, len(letters)) for _ in range(2))
    projectors = list(product([BLOCH[letter] for letter in letters], repeat=2))
    efficiencies = np.outer(first, second).ravel()
    return projections(
        projectors, state, events, rng, brightness=efficiencies / efficiencies.mean()
    )


_READOUT = np.array([[0.995, 0.05], [0.005, 0.95]])
_IN_A_PLANE = (
    sum(np.kron(_passing(BLOCH[letter]), _passing(BLOCH[letter])) for letter in "HVDA") / 4
)
"""Separable, and on the boundary of what H, V, D and A can show."""
FAULTS = {
    "one detector 20% weaker": (
        partial(settings, NINE, distortion=np.diag([1, 1, 0.8, 0.8])),
        cases.werner(1 / 3),
        80_000,
    ),
    "brightness varies by 10%": (
        _flickering,
        cases.SEPARABLE_BOUNDARY["mixture of 00 and 11"],
        10_000,
    ),
    "eight detectors of 45% to 100%": (partial(own_detectors, "HVDA"), _IN_A_PLANE, 10_000),
    "twelve detectors of 45% to 100%": (
        partial(own_detectors, "HVDARL"),
        cases.werner(1 / 3),
        10_000,
    ),
    "reversed bit order": (
        partial(settings, NINE, distortion=np.eye(4)[[0, 2, 1, 3]]),
        (cases.product(cases.ZERO, cases.ZERO) + cases.product(cases.PLUS, cases.PLUS)) / 2,
        10_000,
    ),
    "readout errors of 0.5% and 5%": (
        partial(settings, NINE, distortion=np.kron(_READOUT, _READOUT)),
        cases.product(cases.DIAGONAL, cases.DIAGONAL),
        30_000,
    ),
}
"""The maker, a separable state, and the events in each setting."""


def analysed(make, state, events, runs, delta=0.05, seed=0, **options):
    """Each run is analysed alone, so it has the whole of delta."""
    rng = np.random.default_rng(seed)
    recordings = (make(state, events, rng) for _ in range(runs))
    return [analyze({"states": [one]}, delta=delta, **options).states[0] for one in recordings]


def share(results, verdict="entangled"):
    return np.mean([result.verdict == verdict for result in results])
