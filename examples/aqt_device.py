"""AQT's offline device, for the runner. It needs an environment with qiskit-aqt-provider."""

from qiskit import qasm2, transpile
from qiskit_aqt_provider import AQTProvider

BACKEND = AQTProvider().offline.noisy()


def run(qasm: str, shots: int) -> dict[str, int]:
    circuit = transpile(qasm2.loads(qasm), BACKEND, optimization_level=1)
    counts: dict[str, int] = {}
    for first in range(0, shots, BACKEND.MAX_SHOTS):
        job = BACKEND.run(circuit, shots=min(shots - first, BACKEND.MAX_SHOTS))
        for bits, count in job.result().get_counts().items():
            counts[bits] = counts.get(bits, 0) + count
    return counts
