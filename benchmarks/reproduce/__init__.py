"""`make reproduce`: the paper's results, from the product's own policies."""

from typing import NamedTuple


class Scale(NamedTuple):
    shots: int
    runs: int
    batches: int
    deltas: tuple[float, ...]
    grid: int
    device: str


FULL = Scale(
    shots=10**6,
    runs=100,
    batches=1000,
    deltas=(0.001, 0.01, 0.05, 0.3, 0.9),
    grid=21,
    device="fake_brisbane",
)
TINY = Scale(shots=50_000, runs=3, batches=4, deltas=(0.05, 0.9), grid=3, device="fake_brisbane")
