"""`make bench`: shots, errors, speed and refusals. Name some parts to run only them."""

import sys

from benchmarks.reporting import FIGURES


def main(parts):
    from benchmarks import (
        error_rates,
        refusals,
        shots,
        speed,
    )  # here, so that pool processes skip Qiskit

    if "shots" in parts:
        shots.report(400, FIGURES)
    if "errors" in parts:
        error_rates.report(1000)
    if "speed" in parts:
        speed.report()
    if "refusals" in parts:
        refusals.report()


if __name__ == "__main__":
    main(sys.argv[1:] or ["shots", "errors", "speed", "refusals"])
