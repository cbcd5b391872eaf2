"""Matplotlib figures of a result. Shapes and numbers carry whatever the colours do."""

import io
import re
import threading
import warnings
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bellwether.reporting import maps
from bellwether.reporting.claims import Sweep, Terms, is_size_search, largest, quantity_of, sweep_of
from bellwether.reporting.text import printable
from bellwether.schemas.responses import BackendDetail, Verdicts
from bellwether.schemas.results import Matrix, StateResult

WIDTH = 7.0  # inches: a page's two columns
_MOST_NAMED, _MOST_CURVES = 40, 6
_LONGEST_NAME = 32
_MARKS = {
    "entangled": ("o", maps.TEAL),
    "separable": ("X", "#9a5200"),
    "undetected": ("s", "#9a5200"),
    "undecided": ("^", "#5c57a8"),
}
_RANGES = {"fidelity": (0, 1), "S": (-1, 1), "negativity": (0, 0.5), "violation": (0, 0.5)}
_OUTCOMES = ["HH\n00", "HV\n01", "VH\n10", "VV\n11"]
_saving = threading.Lock()  # Matplotlib's settings and fonts are shared by all threads


def plot(result: Verdicts, device: BackendDetail | None = None) -> Figure:
    """Through pyplot, so that `pyplot.show()` and notebooks know of it."""
    from matplotlib import pyplot

    figure = overview(result, pyplot.figure(layout="constrained"), device)
    if "inline" in matplotlib.get_backend():  # or a notebook would show it twice
        pyplot.close(figure)
    return figure


def overview(
    result: Verdicts, figure: Figure | None = None, device: BackendDetail | None = None
) -> Figure:
    """The intervals, below a device's map or above a lone state's density matrix."""
    figure, states, terms = figure or _figure(1), result.states, result.terms()
    matrix = states[0].density_matrix if len(states) == 1 else None
    heights = [maps.height_of(device, WIDTH) if device else 0, _height(states), 3 * bool(matrix)]
    figure.set_size_inches(WIDTH, sum(heights))
    if not device and not matrix:
        _draw_intervals(figure.subplots(), states, terms)
        return figure
    grid = figure.add_gridspec(sum(map(bool, heights)), height_ratios=[*filter(None, heights)])
    # The intervals are drawn first, so that programs find them as the first axes.
    _draw_intervals(figure.add_subfigure(grid[int(bool(device))]).subplots(), states, terms)
    if device:
        maps.draw_result(figure.add_subfigure(grid[0]).subplots(), device, states, terms)
    if matrix:
        _draw_matrix(figure.add_subfigure(grid[-1]).subplots(1, 2), matrix)
    return figure


def intervals(result: Verdicts) -> Figure:
    figure = _figure(_height(result.states))
    _draw_intervals(figure.subplots(), result.states, result.terms())
    return figure


def density_matrix(matrix: Matrix) -> Figure:
    figure = _figure(3)
    _draw_matrix(figure.subplots(1, 2), matrix)
    return figure


def map_axes(device: BackendDetail) -> tuple[Figure, Axes]:
    figure = _figure(maps.height_of(device, WIDTH))
    return figure, figure.subplots()


def saved(figure: Figure, format: str) -> bytes:
    output = io.BytesIO()
    with _saving, matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(output, format=format, dpi=200)
    return output.getvalue()


def inline_svg(figure: Figure) -> str:
    """Without the prologue and the addresses, which a page does not need."""
    text = saved(figure, "svg").decode()
    box = re.findall(r'viewBox="[^"]*"', text)[0]
    return f'<svg role="img" {box}>{text.partition("</metadata>")[2]}'


def _figure(height: float) -> Figure:
    return Figure((WIDTH, height), layout="constrained")


def _height(states: Sequence[StateResult]) -> float:
    return 1.1 + 0.22 * len(states) if _is_named(states) else 3.6


def _is_named(states: Sequence[StateResult]) -> bool:
    return len(states) <= _MOST_NAMED and not is_size_search(states) and not sweep_of(states)


def _draw_intervals(axes: Axes, states: Sequence[StateResult], terms: Terms) -> None:
    """A few states get a named row each. Others stand in order of a parameter, size or value."""
    quantity, is_named, by_size = quantity_of(states), _is_named(states), is_size_search(states)
    sweep = sweep_of(states)
    if not is_named or states[0].kind in ("coupler", "edge"):
        states = sorted(states, key=lambda s: -(s.estimate.value or 0) if s.estimate else 1)
    places: list[float] = [s.size if by_size else place + 1 for place, s in enumerate(states)]
    if sweep:
        places = [(state.parameters or {})[sweep.parameter] for state in states]
        _draw_bands(axes, sweep)
    for verdict, (marker, colour) in _MARKS.items():
        points = [
            (place, found.value, found.lower, found.upper)
            for place, state in zip(places, states, strict=True)
            if state.verdict == verdict and (found := state.estimate)
        ]
        if not points:
            continue
        place, value, lower, upper = np.transpose(np.array(points, dtype=float))
        if (unknown := np.isnan(value)).any():  # an interval alone
            draw = axes.hlines if is_named else axes.vlines
            draw(place[unknown], lower[unknown], upper[unknown], color=colour)
        name = verdict + f" (as a pair; negativity below {terms.verdict_slack:g})" * (
            verdict == "separable"
        )
        spread = np.maximum([value - lower, upper - value], 0)
        if is_named:
            axes.errorbar(value, place, xerr=spread, fmt=marker, c=colour, capsize=3, label=name)
        else:
            axes.errorbar(
                place,
                value,
                spread,
                fmt=marker,
                c=colour,
                ms=4 if sweep else 2.5,
                lw=0.6,
                label=name,
            )

    level = axes.axvline if is_named else axes.axhline
    if len(limits := {state.separable_limit or 0 for state in states if state.estimate}) == 1:
        level(*limits, color="grey", linewidth=0.8, label="separable limit")
    if terms.bar is not None:
        level(terms.bar, color="black", linewidth=0.8, linestyle="--", label="threshold")
    title = f"{quantity}, with {terms.interval_name()}s" + " that hold together" * terms.guaranteed
    if (bell := states[0].bell) and quantity == bell.inequality and bell.limit not in limits:
        level(bell.limit, color="grey", linewidth=0.8, linestyle=":", label="local limit")
    span = _span(quantity, states)
    if is_named:
        names = [_short(printable(state.label)) for state in states]
        axes.set_yticks(range(1, len(states) + 1), names, parse_math=False)
        axes.set(xlabel=title, xlim=span, ylim=(len(states) + 0.7, 0.3))
    elif sweep:
        axes.set_xlabel(_short(printable(sweep.parameter)), parse_math=False)
        axes.set(ylabel=title.replace(", ", ",\n"), ylim=span)
    elif by_size:
        best = largest(states)
        ending = f"; the largest certified has {best.size}" if best else ""
        axes.set(xlabel=f"qubits of the GHZ state{ending}", ylim=span)
        axes.set_ylabel(title.replace(", ", ",\n"))
        axes.locator_params(axis="x", integer=True)
    else:
        axes.set(xlabel=f"states in order of {title}", ylabel=quantity, ylim=span)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize="small"
        )


def _span(quantity: str, states: Sequence[StateResult]) -> tuple[float, float]:
    found = [state.estimate for state in states if state.estimate]
    shown = [*_RANGES.get(quantity, (0,)), *(estimate.value or 0 for estimate in found)]
    if quantity not in _RANGES:
        shown += [end for estimate in found for end in (estimate.lower, estimate.upper)]
        shown += [state.separable_limit or 0 for state in states]
    margin = 0.02 * (float(np.ptp(shown)) or 1)
    return min(shown) - margin, max(shown) + margin


def _draw_bands(axes: Axes, sweep: Sweep) -> None:
    """Between the values, the band only guides the eye."""
    for number, curve in enumerate(sweep.curves):
        points = [(at, e.value, e.lower, e.upper) for at, state in curve if (e := state.estimate)]
        at, value, lower, upper = np.array(points, dtype=float).reshape(-1, 4).T
        colour = f"C{number}" if len(sweep.curves) > 1 else "grey"
        axes.fill_between(at, lower, upper, color=colour, alpha=0.2, linewidth=0)
        others = {k: v for k, v in (curve[0][1].parameters or {}).items() if k != sweep.parameter}
        name = ", ".join(f"{key} = {size:.4g}" for key, size in others.items())
        is_named = 1 < len(sweep.curves) <= _MOST_CURVES
        axes.plot(at, value, c=colour, lw=0.8, label=_short(name).replace("$", "") * is_named)
        limits = [state.separable_limit or 0 for _, state in curve if state.estimate]
        if len(set(limits)) > 1:
            axes.plot(at, limits, "--", c=colour, lw=0.8, label="separable limit" * (not number))


def _short(label: str) -> str:
    return label if len(label) <= _LONGEST_NAME else f"{label[: _LONGEST_NAME - 1]}…"


def _draw_matrix(both: Sequence[Axes], matrix: Matrix) -> None:
    most = max(0.5, np.abs(matrix.real).max())
    for axes, title, part in zip(both, ("Re ρ", "Im ρ"), (matrix.real, matrix.imag), strict=True):
        edges = np.arange(5) - 0.5
        axes.pcolormesh(edges, edges, part, cmap="RdBu", vmin=-most, vmax=most)
        for (row, column), value in np.ndenumerate(part):
            ink = "white" if abs(value) > 0.6 * most else "black"
            axes.text(column, row, f"{value:z.3f}", ha="center", va="center", color=ink, size=9)
        axes.set_xticks(range(4), _OUTCOMES)
        axes.set_yticks(range(4), _OUTCOMES)
        axes.set(title=title, aspect="equal", ylim=(3.5, -0.5))
        axes.tick_params(length=0, labelsize=8)
