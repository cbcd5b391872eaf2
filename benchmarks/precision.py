"""What an error bar costs, beside one whose number of shots is fixed beforehand."""

import numpy as np
from scipy.stats import beta, norm, unitary_group

import bellwether
from bellwether.evidence.bets.schmidt_bet import witness_payoffs
from bellwether.evidence.linear.questions import Question
from bellwether.physics.algebra import PAULI_PRODUCTS, negativity, partial_transpose, schmidt_frames
from bellwether.physics.stabilisers import from_stabilisers, ghz_stabilisers
from bellwether.policies.families.linear import LinearFidelity
from benchmarks import dense_states
from benchmarks.cases import SINGLET, W_PAIR, with_fidelity
from benchmarks.linear_questions import GHZ
from benchmarks.questions import in_own_database
from benchmarks.reporting import judged, print_table, trials
from benchmarks.simulation import alone, drive

HALF_WIDTH = 0.01
CASES = {
    "Negativity, Werner w = 0.99": ("complete", with_fidelity(0.9925), 15_000),
    "Negativity, Werner w = 0.9": ("complete", with_fidelity(0.925), 65_000),
    "Negativity, the W state's pair": ("complete", W_PAIR, 55_000),
    "Fidelity 0.9": ("fidelity", with_fidelity(0.9), 13_000),
}
_BENCH = {"round_cost": 6000, "setting_cost": 100, "symmetrize": True}


def run(case, runs, seed=0, *, is_turned=False, **options):
    """Each run's shots, and whether its interval holds."""
    name, state, _ = CASES[case]
    turn = np.kron(*unitary_group.rvs(2, 2, random_state=seed)) if is_turned else np.eye(4)
    truth = negativity(state[None])[0] if name == "complete" else (SINGLET @ state @ SINGLET).real
    options = {"precision": HALF_WIDTH, "target": turn @ SINGLET, "seed": seed} | options
    known = alone(name, turn @ state @ turn.conj().T, runs, **options).conclusions
    assert not known.too_wide().any()
    return known.copies(np.arange(runs)), (known.lower <= truth) & (truth <= known.upper)


def on_a_bench(seed):
    """GHZ of three at 0.99: its shots, its measurements, and whether its interval holds."""
    rng, matrix, measurements = (
        np.random.default_rng(seed),
        dense_states.with_fidelity(GHZ, 0.99),
        [],
    )

    def sample(_, plan):
        measurements.append(len(plan))
        rows = zip(plan.axes, plan.shots, strict=True)
        return np.array([dense_states.measure(matrix, axes, shots, rng) for axes, shots in rows])

    question = Question(from_stabilisers(ghz_stabilisers(3)), any_phase=True)
    options = {"questions": (question,), "precision": HALF_WIDTH, "sides": 2, "seed": seed}
    known = drive(LinearFidelity, 1, sample, **options, **_BENCH).conclusions
    return known.shots, sum(measurements), known.lower[0] <= 0.99 <= known.upper[0]


def clopper_pearson_shots(fidelity):
    """For a Bell or GHZ state, whose shots pass with the chance (1 + 2F) / 3."""
    shots, passing = np.arange(100, 20_000, 10), (1 + 2 * fidelity) / 3
    wins = shots * passing
    widths = beta.ppf(0.975, wins + 1, shots - wins) - beta.ppf(0.025, wins, shots - wins + 1)
    return int(shots[np.argmax(1.5 * widths <= 2 * HALF_WIDTH)])


def wald_shots(state):
    """For one who knows the best witness already, and shares its three settings' shots best."""
    vector = np.linalg.eigh(partial_transpose(state[None]))[1][..., 0]
    frames, table = schmidt_frames(vector), np.einsum("abij,ji->ab", PAULI_PRODUCTS, state).real
    [payoffs] = witness_payoffs(table[None], frames)
    chances = np.array([dense_states.chances(state, axes) for axes in frames[0]])
    spreads = np.sqrt((payoffs**2 * chances).sum(axis=1) - (payoffs * chances).sum(axis=1) ** 2)
    return int((norm.ppf(0.975) * spreads.sum() / HALF_WIDTH) ** 2)


def _one(job):
    case, seed, is_turned = job
    return [value[0] for value in run(case, 1, seed, is_turned=is_turned)]


def _row(case, seeds):
    name, state, most = CASES[case]
    (shots, holds), (turned, turned_holds) = (
        np.transpose(trials(case, _one, [(case, seed, is_turned) for seed in range(seeds)]))
        for is_turned in (False, True)
    )
    fixed = wald_shots(state) if name == "complete" else clopper_pearson_shots(0.9)
    return [
        *(case, f"{shots.mean():,.0f}", f"{turned.mean():,.0f}", f"{max(*shots, *turned):,}"),
        *(f"{np.mean([holds, turned_holds]):.1%}", f"{fixed:,}", f"{shots.mean() / fixed:.1f}"),
        judged(max(shots.mean(), turned.mean()) <= most),
    ]


def report(seeds, scans=3):
    rows = [_row(case, seeds) for case in CASES]
    shots, measurements, holds = np.transpose(trials("bench", on_a_bench, range(seeds)))
    fixed, cost = clopper_pearson_shots(0.99), f"{shots.mean():,.0f} in {measurements.mean():.0f}"
    is_met = shots.mean() <= 6000 and measurements.mean() <= 60
    figures = f"{shots.max():,}", f"{holds.mean():.1%}", f"{fixed:,}", f"{shots.mean() / fixed:.1f}"
    rows.append(["GHZ of three at 0.99, on a bench", cost, "", *figures, judged(is_met)])
    header = [
        "",
        "Shots",
        "In random bases",
        "Most",
        "Intervals that hold",
        "Fixed size",
        "Ratio",
        "",
    ]
    print_table("A half-width of 0.01", header, rows)

    rows = []
    for seed in range(scans):
        options = {"policy": "fidelity", "precision": 0.02, "mitigation": "readout", "seed": seed}
        scan, seconds = in_own_database(bellwether.scan, "fake_torino", **options)
        wide = [
            s.label
            for s in scan.states
            if not s.estimate or s.estimate.upper - s.estimate.lower > 0.04
        ]
        rows.append(
            [
                f"{scan.shots:,}",
                f"{scan.calibration_shots:,}",
                scan.rounds,
                " ".join(wide),
                f"{seconds:.0f}",
            ]
        )
    print_table("fake_torino, mitigated", ["Shots", "Calibration", "Rounds", "Given up", "s"], rows)
