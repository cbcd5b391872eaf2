"""A line of four qubits, whose couplers can be made worse."""

from itertools import pairwise

from qiskit import qasm2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

SCAN = {"min_fidelity": 0.9, "precision": 0.05, "name": "nightly", "self_test": False, "seed": 0}


def device_with(infidelities):
    """The arguments for `scan`. `infidelities` are those of the couplers' Bell pairs."""
    noise = NoiseModel()
    for pair, lost in infidelities.items():
        for qubits in (pair, pair[::-1]):
            noise.add_quantum_error(depolarizing_error(4 * lost / 3, 2), ["cx", "cz"], qubits)
    simulator, seeds = AerSimulator(noise_model=noise), iter(range(0, 10**12, 10**6))

    def run(qasm, shots):
        job = simulator.run(qasm2.loads(qasm), shots=shots, seed_simulator=next(seeds))
        return job.result().get_counts()

    return {"run": run, "coupling_map": [*pairwise(range(4))]}
