"""False `entangled` verdicts on each fake device's pair with the most asymmetric readout error.

Aer gives each circuit's exact outcome probabilities, gate noise and all, and `betting` draws from
those. Counts recorded once would not do: their own noise could cross the boundary.
"""

import numpy as np

from bellwether.backends.circuit_backend import in_outcome_order
from bellwether.backends.simulators.evolution import Evolution
from bellwether.backends.simulators.fake import FakeDevice, fake_device
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics.circuits import swap_qubit_order
from bellwether.physics.plans.pairs import FIXED_AXES, PairPlan
from bellwether.physics.readout import assignment_matrix, in_witness_order
from bellwether.physics.witnesses import DETECTORS, violation
from benchmarks.reporting import print_table, trials
from benchmarks.simulation import backend_for, drive, witness_distributions

RUNS, DELTA, SHOTS = 100, 0.05, 200_000
PRODUCTS = {format(index, "02b"): np.eye(4)[index].tolist() for index in range(4)}


def most_asymmetric(device):
    """Of the couplers that work at all: where readout alone fakes the largest violation."""
    working = [list(pair) for pair in device.couplers() if device.coupler_error(pair) < 0.5]
    products = witness_distributions([np.diag(state) for state in PRODUCTS.values()], (1, 2))

    def faked(pair):
        readout = in_witness_order(assignment_matrix(device.readout_errors(pair)))
        return violation(products @ readout.T).max()

    pair = max([*working, *(pair[::-1] for pair in working)], key=faked, default=None)
    return pair and (pair, np.abs(np.diff(device.readout_errors(pair))).max())


def _distributions(name, pair, amplitudes):
    """[witness, variant, outcome], for witnesses 1 and 2."""
    state = {"kind": "statevector", "real": amplitudes, "physical_qubits": pair}
    backend = backend_for({"backend": name, "states": [state]})
    setting, variant = np.divmod(np.arange(2 * len(DETECTORS)), len(DETECTORS))
    plan = PairPlan(0 * setting, setting, 0 * setting + 1, variant, FIXED_AXES[setting])
    noise, read = backend.noise(0), []
    for batch in backend.batches(plan):
        gates = batch.circuit.remove_final_measurements(inplace=False)
        true = np.diag(Evolution(gates, mixed=True, noise=noise).state_of([0, 1])).real.clip(0)
        read.append(swap_qubit_order(assignment_matrix(noise.readout) @ swap_qubit_order(true)))
    read = in_outcome_order(plan, np.array(read)).reshape(2, -1, 4)
    return read / read.sum(axis=-1, keepdims=True)


def _error_rate(distributions, symmetrize):
    rng = np.random.default_rng(0)

    def sample(_, plan):
        return rng.multinomial(plan.shots, distributions[plan.setting, plan.variants()])

    # As in `simulation.error_rate`, each of the batch's copies has the whole of DELTA.
    options = {"delta": DELTA * RUNS, "max_shots": SHOTS * RUNS, "round_cost": 600 * RUNS}
    return (
        drive("betting", RUNS, sample, symmetrize=symmetrize, **options).verdict == ENTANGLED
    ).mean()


def _on_device(name):
    if (found := most_asymmetric(fake_device(name))) is None:
        return None
    pair, gap = found
    cases = [_distributions(name, pair, amplitudes) for amplitudes in PRODUCTS.values()]
    plain = max(cases, key=lambda case: violation(case[:, 0]).max())
    symmetrised = max(cases, key=lambda case: violation(case.mean(axis=1)).max())
    return name, pair, gap, _error_rate(plain, False), _error_rate(symmetrised, True)


def report():
    found = [row for row in trials("devices", _on_device, FakeDevice.names()) if row]
    rows = [
        [name, pair, f"{gap:.3f}", f"{plain:.0%}", f"{symmetrised:.0%}"]
        for name, pair, gap, plain, symmetrised in sorted(found, key=lambda row: -row[-1])
    ]
    header = ["Device", "Pair", "Gap", "Not symmetrised", "Symmetrised"]
    print_table(f"The worst product state called entangled, in {RUNS} runs", header, rows)
    for title, rates in zip(header[3:], np.array([row[3:] for row in found]).T, strict=True):
        print(f"{title}: above delta on {(rates > DELTA).sum()} of {len(rates)} devices")
