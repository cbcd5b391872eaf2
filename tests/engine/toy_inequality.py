"""All that a new inequality takes, besides its line in the registry."""

from bellwether.evidence.linear.inequalities.base import Inequality


class Heisenberg(Inequality):
    """Neighbours in a separable state have XX + YY + ZZ of at least -1, and a singlet has -3."""

    name = "exchange"
    separable_limit = 1.0

    def terms(self):
        return {"XX": -1, "YY": -1, "ZZ": -1}
