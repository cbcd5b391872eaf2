"""Opt-in: certifies one Bell pair on a real IBM device, for a few seconds of your QPU time.

python -m benchmarks.ibm_smoke ibm_fez
"""

import sys

import bellwether


def main(device):
    bell = {"kind": "depolarized_bell", "bell": "psi-", "w": 1}
    options = {"policy": "complete", "max_shots": 4000, "max_rounds": 4, "round_cost": 500}
    detection = bellwether.detect(bell, backend=device, name="smoke test", progress=True, **options)
    print(detection)
    assert detection.status == "completed", detection.error
    assert detection.states[0].verdict == "entangled"
    assert detection.states[0].physical_qubits
    assert detection.execution.session_id is None, "the session was left open"


if __name__ == "__main__":
    main(*sys.argv[1:])
