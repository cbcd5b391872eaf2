"""A device's records: corrected GHZ states and graph states, and how often they are false."""

from collections import Counter
from itertools import pairwise

import numpy as np

import bellwether
from bellwether.evidence.linear.questions import Question
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics.plans.local import CALIBRATION
from bellwether.policies.families.corrected_fidelity import CorrectedFidelity
from benchmarks.questions import in_own_database
from benchmarks.reporting import print_table, trials
from benchmarks.simulation import drive
from benchmarks.stabiliser_states import ghz_target, measure

UNDER_A_HALF, WARM = 0.499, 0.02


def asymmetric(bits, rng):
    return bits ^ (rng.random(bits.shape) < np.where(bits, 0.05, 0.005))


def correlated(bits, rng):
    """The first qubit flips alone in a tenth of the shots, and neighbours flip together."""
    bits = bits ^ (rng.random(bits.shape) < np.where(bits, 0.02, 0.005))
    together = np.repeat(rng.random((len(bits), bits.shape[1] // 2)) < 0.03, 2, axis=1)
    bits[:, : together.shape[1]] ^= together
    bits[:, 0] ^= rng.random(len(bits)) < 0.1
    return bits


def crosstalk(bits, rng):
    """A qubit is misread where its neighbour is 1."""
    return bits ^ (rng.random(bits.shape) < 0.005 + 0.06 * np.roll(bits, 1, axis=1))


READOUTS = {"asymmetric": asymmetric, "correlated": correlated, "crosstalk": crosstalk}


def ghz_bits(size, fidelity, phases, shots, rng):
    """Along Z, or at these phases. What is lost goes half to the phase, and half to one bit."""
    lost = (1 - fidelity) / 2
    if phases is None:
        bits = np.repeat(rng.random((shots, 1)) < 0.5, size, axis=1)
        bits[:, 0] ^= rng.random(shots) < lost
        return bits
    mean = (fidelity - lost) * np.cos(phases.sum()) + lost * np.cos(phases.sum() - 2 * phases[0])
    bits = rng.random((shots, size)) < 0.5
    bits[:, -1] = bits[:, :-1].sum(axis=1) % 2 != (rng.random(shots) > (1 + mean) / 2)
    return bits


def tallied(bits):
    return dict(Counter(row.tobytes().decode() for row in bits.astype(np.uint8) + ord("0")))


def corrected_runs(size, fidelity, readout, runs, *, warm=0, shots=20_000, seed=0, **options):
    """Many runs at once, each with the whole of a delta of 0.05."""
    rng = np.random.default_rng(seed)

    def counts(setting, axes, repeats):
        if setting == CALIBRATION:
            bits = (rng.random((repeats, size)) < warm) ^ (axes[:, 2] < 0)
        elif axes[0, 2]:
            bits = ghz_bits(size, fidelity, None, repeats, rng) ^ (axes[:, 2] < 0)
        else:
            bits = ghz_bits(size, fidelity, np.arctan2(axes[:, 1], axes[:, 0]), repeats, rng)
        return tallied(readout(bits, rng))

    def sample(_, plan):
        return np.array(
            [counts(*row) for row in zip(plan.setting, plan.axes, plan.shots, strict=True)]
        )

    given = {"delta": 0.05 * runs, "max_shots": shots * runs, "max_rounds": 3, "tolerance": 0}
    given |= {"questions": (Question(ghz_target(size)),) * runs, "preparation_error": 0.0}
    given |= {"seed": seed, "sides": 2 if "precision" in options else 1}
    return drive(CorrectedFidelity, runs, sample, **given | options)


def recorded(size, fidelity, readout, shots, rng, *, warm=0):
    """A state for `analyze`. Z, the parities together and each calibration have these shots."""
    phases = np.arange(2 * size + 2) * np.pi / (size + 1)
    each, ones = (
        shots // len(phases),
        readout(ghz_bits(size, fidelity, None, shots, rng), rng).sum(1),
    )
    read = (readout(ghz_bits(size, fidelity, np.full(size, phi), each, rng), rng) for phi in phases)
    odd = [int((bits.sum(axis=1) % 2).sum()) for bits in read]
    kept = {"zeros": int((ones == 0).sum()), "ones": int((ones == size).sum())}
    return {
        "populations": {"size": size, **kept, "others": shots - sum(kept.values())},
        "parities": [
            {"phase": float(phi), "even": each - n, "odd": n}
            for phi, n in zip(phases, odd, strict=True)
        ],
        "calibration": {
            name: tallied(readout((rng.random((shots, size)) < warm) ^ bool(bit), rng))
            for bit, name in enumerate(("zeros", "ones"))
        },
    }


LINE = tuple(pairwise(range(6)))
CUT = ((1, "H 0 1 2 4 5\nCZ 0 1 1 2 4 5"),)
"""Nothing joins the line's halves. With qubit 3 in 0, the coupler 2-3 has exactly the limit."""


def graph_run(mixture, edges, seed, **options):
    rng = np.random.default_rng(seed)

    def sample(_, plan):
        return np.array(
            [measure(mixture, *row, rng) for row in zip(plan.axes, plan.shots, strict=True)]
        )

    given = {"edges": edges, "seed": seed, "symmetrize": True, "max_shots": 4000, "max_rounds": 2}
    return drive("graph", len(edges), sample, **given | options)


def _false_claims(job):
    name, warm, stated, runs = job
    readout, rng, asked = READOUTS[name], np.random.default_rng(0), {"preparation_error": stated}
    live = corrected_runs(20, UNDER_A_HALF, readout, runs, warm=warm, **asked)
    states = (recorded(20, UNDER_A_HALF, readout, 20_000, rng, warm=warm) for _ in range(runs))
    found = [bellwether.analyze([one], target="ghz", **asked).states[0].verdict for one in states]
    shares = np.mean(live.verdict == ENTANGLED), found.count("entangled") / runs
    return [name, f"{warm:.1%}", f"{stated:.1%}", *(f"{share:.1%}" for share in shares)]


def _is_joined(seed):
    return graph_run(CUT, LINE, seed, tolerance=0).verdict[2] == ENTANGLED


def _record(survey, device, seed, **options):
    result, seconds = in_own_database(survey, device, seed=seed, round_cost=6000, **options)
    size = len(result.connected) if result.connected else result.largest.size
    return [
        survey.__name__,
        device,
        seed,
        size,
        result.rounds,
        f"{result.executions:,}",
        f"{seconds:.0f} s",
    ]


def false_claims(runs):
    jobs = [(name, 0, 0, runs) for name in READOUTS]
    jobs += [("asymmetric", WARM, stated, runs) for stated in (WARM, 0)]
    header = ["Readout", "Preparation error", "Stated", "Live", "Recorded"]
    print_table(f"Falsely entangled, {runs} runs", header, trials("GHZ", _false_claims, jobs))
    joined = np.mean(trials("graph", _is_joined, range(5 * runs)))
    print(f"\nJoined across a cut, in {5 * runs} runs: {joined:.1%}")


def report(runs):
    false_claims(runs)
    rows = [
        _record(bellwether.ghz, device, seed, mitigation="readout")
        for device in ("fake_boston", "fake_fez")
        for seed in range(3)
    ]
    rows += [_record(bellwether.graph, "fake_fez", seed) for seed in range(3)]
    print_table("Records", ["", "Device", "Seed", "Qubits", "Jobs", "Executions", "Time"], rows)
