"""What version 0.2.0 offered here. Only users' programs call it."""

from collections import Counter
from collections.abc import Sequence

from matplotlib.figure import Figure

from bellwether.evidence.verdicts import Verdict
from bellwether.plurals import counted
from bellwether.reporting import maps
from bellwether.reporting.claims import WITHIN, Terms, judged
from bellwether.reporting.figures import map_axes
from bellwether.reporting.methods import cited_methods
from bellwether.schemas.responses import BackendDetail, Verdicts
from bellwether.schemas.results import StateResult

_VERDICT_ORDER: tuple[Verdict, ...] = ("entangled", "separable", "undetected", "undecided")


def tally(states: Sequence[StateResult], terms: Terms) -> str:
    states = judged(states)
    verdicts, meets = Counter(s.verdict for s in states), Counter(map(terms.answer, states))
    line = ", ".join(f"{verdicts[name]:,} {name}" for name in _VERDICT_ORDER if name in verdicts)
    if terms.bar is not None:
        line += (
            f"; at the threshold of {terms.bar:g}: {meets['yes']:,} met, {meets['no']:,} not met"
        )
        line += "".join(f", {meets[word]:,} {word}" for word in (WITHIN, "open") if meets[word])
    return f"{counted(len(states), 'state')}: {line}."


def device_map(device: BackendDetail, states: Sequence[StateResult]) -> Figure:
    """Each state is a coupler's."""
    figure, axes = map_axes(device)
    maps.draw_couplers(axes, device, states, None)
    return figure


def qubits_map(device: BackendDetail, qubits: Sequence[int]) -> Figure:
    figure, axes = map_axes(device)
    maps.draw_qubits(axes, device, qubits)
    return figure


def methods(result: Verdicts) -> str:
    return cited_methods(result).text
