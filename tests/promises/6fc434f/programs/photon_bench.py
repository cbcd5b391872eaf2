"""Certifies two photon sources on a simulated bench. Put your own apparatus in `measure`."""

import numpy as np

import bellwether

SINGLET = np.array([0, 1, -1, 0]) / np.sqrt(2)
VISIBILITIES = {"aligned crystal": 0.96, "misaligned crystal": 0.2}
PAIRS_A_SECOND = 2000
EFFICIENCIES = np.kron([0.9, 0.6], [0.8, 0.95])  # of each arm's transmitted and reflected port
rng = np.random.default_rng(1)


def plate(degrees, retardance):
    """The Jones matrix of a wave plate whose fast axis is at this angle."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, -sin], [sin, cos]])
    return turn @ np.diag([1, np.exp(1j * retardance)]) @ turn.T


def measure(measurement):
    """Turn the plates, count coincidences for a fixed time, and return the four counts."""
    first, second = (
        plate(arm.half_wave, np.pi) @ plate(arm.quarter_wave, np.pi / 2)
        for arm in measurement.analysers
    )
    visibility = VISIBILITIES[measurement.label]
    chances = visibility * np.abs(np.kron(first, second) @ SINGLET) ** 2 + (1 - visibility) / 4
    seconds = measurement.shots / PAIRS_A_SECOND
    return rng.poisson(PAIRS_A_SECOND * seconds * EFFICIENCIES * chances)


sources = {label: {"kind": "external"} for label in VISIBILITIES}
print(bellwether.detect(sources, measure=measure, counting="timed"))
print(bellwether.detect(sources, measure=measure, counting="timed", target="psi-", precision=0.02))
