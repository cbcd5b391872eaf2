"""What a backend hands to the store."""

from typing import NamedTuple

from bellwether.arrays import Array


class Outcome(NamedTuple):
    """A finished round: the counts of each of its measurements."""

    counts: Array
    executions: int
    qpu_seconds: float | None = 0.0
    """None while the provider has not billed the job."""
    shots: Array | None = None
    """Where they are not those that the plan asked for."""
    lost_share: float = 0.0
    """Of a setting's shots: the most that the provider dropped."""
