"""Drives a simulated photon bench through the `external` backend.

Start `bellwether serve`, then run this. Replace `count_coincidences` with your own apparatus.
"""

import time

import numpy as np

import bellwether

rng = np.random.default_rng()
SINGLET = np.array([0, 1, -1, 0]) / np.sqrt(2)
VISIBILITIES = {"aligned crystal": 0.9, "misaligned crystal": 0.2}


def count_coincidences(source, measurement):
    """Set the analysers to `measurement.axes`, and count until `measurement.shots` pairs came."""
    state = source * np.outer(SINGLET, SINGLET) + (1 - source) * np.eye(4) / 4
    basis = np.array(measurement.basis.real) + 1j * np.array(measurement.basis.imag)
    probabilities = np.einsum("oi,ij,oj->o", basis.conj(), state, basis).real
    return rng.multinomial(measurement.shots, probabilities).tolist()


with bellwether.Client() as client:
    sources = list(VISIBILITIES.values())
    states = [{"kind": "external", "label": label} for label in VISIBILITIES]
    detection = client.submit(states, backend="external")
    while not detection.ended:
        if (current := client.current_round(detection.id)) is None:
            time.sleep(0.1)
        else:
            counts = {m.id: count_coincidences(sources[m.state], m) for m in current.measurements}
            client.send_counts(detection.id, current.number, counts)
        detection = client.get(detection.id)
    print(detection)
