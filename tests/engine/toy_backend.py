"""A whole backend in one file: a perfect GHZ state of any size, read along X."""

from collections import Counter

import numpy as np

from bellwether.backends.base import Profile
from bellwether.backends.simulators.base import Simulator


class Cat(Simulator):
    profile = Profile("simulator", "Strings of even parity.", any_width=True)

    @classmethod
    def names(cls):
        return ["cat"]

    def sample(self, plan, round_number):
        rng, counts = np.random.default_rng(self.seed(round_number)), []
        for shots, axes in zip(plan.shots, plan.axes, strict=True):
            bits = rng.integers(2, size=(shots, len(axes)))
            bits[:, 0] ^= bits.sum(axis=1) % 2
            counts.append(Counter("".join(map(str, row)) for row in bits))
        return np.array(counts)
