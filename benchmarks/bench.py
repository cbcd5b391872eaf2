"""`make bench`: copies, error rates and speed. Name some of those parts to run only them."""

import sys

from benchmarks.reporting import FIGURES


def main(parts):
    from benchmarks import error_rates, shots, speed  # here, so that pool processes skip Qiskit

    if "shots" in parts:
        shots.report(400, FIGURES)
    if "errors" in parts:
        error_rates.report(1000)
    if "speed" in parts:
        speed.report()


if __name__ == "__main__":
    main(sys.argv[1:] or ["shots", "errors", "speed"])
