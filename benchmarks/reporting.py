"""Running trials on all cores, and printing tables and figures."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import matplotlib

matplotlib.use("Agg")
matplotlib.rcParams.update(
    {"figure.constrained_layout.use": True, "axes.spines.top": False, "axes.spines.right": False}
)

FIGURES = Path(__file__).parent.parent / "docs" / "figures"
TEAL, AMBER, VIOLET, GREY = "#0b6e7a", "#c77400", "#5c57a8", "#6b7780"


@cache
def _pool():
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", QISKIT_PARALLEL="FALSE")
    return ProcessPoolExecutor(mp_context=get_context("spawn"))


def trials(title, function, inputs):
    """`function` of each input, in order, with progress on standard error."""
    inputs, results = list(inputs), []
    few = len(inputs) <= 8  # not worth starting processes for
    for result in map(function, inputs) if few else _pool().map(function, inputs):
        results.append(result)
        done = len(results) == len(inputs)
        if sys.stderr.isatty() or done or len(results) % max(len(inputs) // 4, 50) == 0:
            ending = "\r" if sys.stderr.isatty() and not done else "\n"
            print(
                f"{title}: {len(results)} of {len(inputs)}", end=ending, file=sys.stderr, flush=True
            )
    return results


def print_table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    print(
        f"\n## {title}\n",
        *(f"| {' | '.join(map(str, line))} |" for line in lines),
        sep="\n",
        flush=True,
    )


def judged(met):
    return "met" if met else "MISSED"


def save(figure, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=110)
