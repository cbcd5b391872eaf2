"""A device's map, with what a result says of its couplers and qubits."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D

from bellwether.arrays import Array
from bellwether.reporting.claims import WITHIN, Terms, is_size_search, mapped_state, quantity_of
from bellwether.reporting.couplers import connected_qubits
from bellwether.schemas.responses import BackendDetail
from bellwether.schemas.results import StateResult

TEAL = "#0b6e7a"
_GRADES = np.array([0.01, 0.2, 0.35, 0.43, 0.47])
"""Steps of negativity, as on the dashboard's map. A Bell state's fidelity is 1/2 more."""
_GRADE_COLOURS = ["#b2182b", "#e0703a", "#e3b23c", "#7fb8c9", "#3b8bba", "#1d4f91"]
_ANSWERS = {
    "no": ("#b2182b", "not met"),
    WITHIN: ("#e0703a", WITHIN),
    "open": ("#e3b23c", "open"),
    "yes": ("#3b8bba", "met"),
}
_ROOMY = 8  # qubits across: up to this many, figures and marks are drawn larger


def height_of(device: BackendDetail, width: float) -> float:
    across, down = np.ptp(device.coordinates, axis=0) + 1
    tallest = 3.8 if max(across, down) <= _ROOMY else 5.2  # inches, to share a page with the claim
    return float(np.clip(width * down / max(across, _ROOMY), 1.2, tallest)) + 0.5


def draw_result(
    axes: Axes, device: BackendDetail, states: Sequence[StateResult], terms: Terms
) -> str:
    """Returns the caption."""
    if shown := mapped_state(states):
        draw_qubits(axes, device, (shown.physical_qubits or [])[: shown.size])
        which = "largest certified GHZ state" if is_size_search(states) else "state"
        return f"The {shown.size} qubits of the {which}, on {device.name}."
    proved = [s.qubits or s.physical_qubits or [] for s in states if s.verdict == "entangled"]
    if states[0].kind == "edge":
        joined = connected_qubits(vars(state) for state in states)
        draw_qubits(axes, device, joined, proved)
        return f"The {len(joined)} connected qubits of {device.name}, and their couplers."
    if (quantity := quantity_of(states)) == "S":
        draw_qubits(axes, device, [qubit for pair in proved for qubit in pair[:2]], proved)
        return f"The couplers of {device.name} with the verdict 'entangled'."
    draw_couplers(axes, device, states, terms if terms.bar is not None else None)
    return f"The estimated {quantity} on each coupler of {device.name}."


def draw_couplers(
    axes: Axes, device: BackendDetail, states: Sequence[StateResult], threshold: Terms | None
) -> None:
    """Under a threshold, the colour says whether it is met."""
    (places, size), quantity = _draw_device(axes, device), quantity_of(states)
    offset = 0.5 * (quantity == "fidelity")
    steps = [0, *(_GRADES + offset), 0.5 + offset]
    scale = ScalarMappable(BoundaryNorm(steps, 6, clip=True), ListedColormap(_GRADE_COLOURS))
    for state in states:
        if state.estimate and state.estimate.value is not None and state.physical_qubits:
            ends, value = places[state.physical_qubits[:2]], state.estimate.value
            graded = scale.to_rgba(np.array(value))
            colour = _ANSWERS[threshold.answer(state)][0] if threshold else graded
            axes.plot(*ends.T, color=colour, linewidth=1.5 * size, zorder=1)
            x, y = ends.mean(axis=0)
            box = {"facecolor": "white", "pad": 0.4, "linewidth": 0}
            number = f"{value:.2f}".removeprefix("0")
            axes.text(x, y, number, size=size, ha="center", va="center", bbox=box)
    if threshold is None:
        axes.figure.colorbar(
            scale, ax=axes, location="bottom", shrink=0.5, pad=0.01, label=quantity
        )
        return
    given = set(map(threshold.answer, states))
    keys = [
        Line2D([], [], c=c, lw=6, label=name) for a, (c, name) in _ANSWERS.items() if a in given
    ]
    axes.legend(
        handles=keys,
        title=f"threshold of {threshold.bar:g}" if threshold.bar else None,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=len(keys),
        frameon=False,
    )


def draw_qubits(
    axes: Axes,
    device: BackendDetail,
    qubits: Sequence[int],
    couplers: Sequence[Sequence[int]] | None = None,
) -> None:
    """These qubits stand out, with these couplers or else all that are between them."""
    chosen = {frozenset(pair[:2]) for pair in (device.couplers if couplers is None else couplers)}
    places, size = _draw_device(axes, device)
    for pair in device.couplers:
        if {*pair} <= {*qubits} and frozenset(pair) in chosen:
            axes.plot(*places[pair].T, color=TEAL, linewidth=size, zorder=1)
    axes.scatter(places[[*qubits], 0], places[[*qubits], 1], 9 * size**2, color=TEAL, zorder=1)


def _draw_device(axes: Axes, device: BackendDetail) -> tuple[Array, float]:
    """Returns the qubits' places, and the size of type that fits between them."""
    places = np.array(device.coordinates, dtype=float)
    size = 8 if np.ptp(places, axis=0).max() < _ROOMY else 5
    for pair in device.couplers:
        axes.plot(*places[pair].T, color="lightgrey", linewidth=0.8, zorder=0)
    across, down = places.T
    axes.scatter(across, down, 4.4 * size**2, c="white", edgecolors="grey", lw=0.6, zorder=2)
    for qubit, (x, y) in enumerate(places):
        axes.text(x, y, str(qubit), size=size, ha="center", va="center", color="dimgrey")
    (left, top), (right, bottom) = places.min(axis=0) - 0.5, places.max(axis=0) + 0.5
    axes.set(aspect="equal", xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    return places, size
