"""Wrong verdicts where they are hardest to avoid. A state alone has the whole delta to spend."""

from bellwether.evidence.verdicts import ENTANGLED, SEPARABLE, UNDETECTED
from benchmarks.cases import ASYMMETRIC, JUST_ENTANGLED, SEPARABLE_BOUNDARY, werner
from benchmarks.reporting import judged, print_table, trials
from benchmarks.simulation import error_rate, evasive_drift

DELTAS = (0.05, 0.3)
_CLEARED = {"betting": UNDETECTED, "complete": SEPARABLE}
_ROUND_COST = 300  # a run: it spares the simulation a long tail of small rounds
# At tolerance 0 nothing ends a boundary state early, so it has the longest time to go wrong.
_RELENTLESS = {"tolerance": 0, "shots_each": 10**6}
_ASYMMETRIC = {"readout": ASYMMETRIC, "symmetrize": True, **_RELENTLESS}
_CASES = {
    **{name: (state, True, _RELENTLESS) for name, state in SEPARABLE_BOUNDARY.items()},
    **{f"negativity 0.0101, {name}": (state, False, {}) for name, state in JUST_ENTANGLED.items()},
    "asymmetric readout error, product along (1,1,1)": (
        SEPARABLE_BOUNDARY["product along (1,1,1)"],
        True,
        _ASYMMETRIC,
    ),
    "asymmetric readout error, Werner, w = 1/3": (werner(1 / 3), True, _ASYMMETRIC),
    "a source that drifts": (
        werner(1 / 3),
        True,
        {"drift": evasive_drift, "max_rounds": 150, **_RELENTLESS},
    ),
}


def _measure(job):
    case, name, delta, runs = job
    state, separable, options = _CASES[case]
    options = options if "drift" in options else options | {"round_cost": _ROUND_COST * runs}
    return error_rate(
        name, state, ENTANGLED if separable else _CLEARED[name], delta, runs, **options
    )


def report(runs):
    columns = [(name, delta) for name in _CLEARED for delta in DELTAS]
    jobs = [(case, name, delta, runs) for case in _CASES for name, delta in columns]
    rates = iter(trials("error rates", _measure, jobs))
    rows = []
    for case in _CASES:
        found = [(next(rates), delta) for _, delta in columns]
        rows.append(
            [case, *(f"{rate:.1%}" for rate, _ in found), judged(all(r <= d for r, d in found))]
        )
    print_table(
        f"Wrong verdicts in {runs:,} runs",
        ["Case", *(f"`{n}`, δ = {d}" for n, d in columns), ""],
        rows,
    )
