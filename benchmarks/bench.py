"""`make bench`: all the parts below. Name some to run only them."""

import sys
from importlib import import_module

from benchmarks.reporting import FIGURES

# Each part's module, and the arguments of its report. Pool processes then import only their own.
PARTS = {
    "shots": ("shots", 400, FIGURES),
    "errors": ("error_rates", 1000),
    "questions": ("questions", 200),
    "precision": ("precision", 100),
    "multipartite": ("multipartite", 200),
    "devices": ("devices", 100),
    "linear": ("linear_questions", 200),
    "timed": ("timed", 1000),
    "readout": ("asymmetric_readout",),
    "apparatus": ("apparatus", 200),
    "recorded": ("recorded", 400),
    "speed": ("speed",),
    "responsiveness": ("responsiveness",),
    "exports": ("exports",),
    "crowds": ("crowds",),
    "refusals": ("refusals",),
}

if __name__ == "__main__":
    for module, *arguments in map(PARTS.__getitem__, sys.argv[1:] or PARTS):
        import_module(f"benchmarks.{module}").report(*arguments)
