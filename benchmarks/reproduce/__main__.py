from benchmarks.reporting import FIGURES
from benchmarks.reproduce import FULL, arbitrary, copies, damping, nested, pure_states

if __name__ == "__main__":
    for experiment in (copies, arbitrary, damping, pure_states, nested):
        experiment.report(FULL, FIGURES)
