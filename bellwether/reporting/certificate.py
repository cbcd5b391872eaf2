"""A result as one HTML page that loads nothing and runs nothing."""

import html
import re
from collections.abc import Iterator

from matplotlib.figure import Figure

from bellwether.reporting import figures
from bellwether.reporting.claims import (
    bell_tests,
    explanations,
    is_size_search,
    mapped_state,
    quantity_of,
    tally,
    target_of,
)
from bellwether.reporting.methods import assumptions, methods
from bellwether.reporting.text import CONTENT_POLICY, html_table, table_of, tagged
from bellwether.schemas.questions import Witness
from bellwether.schemas.responses import BackendDetail, Detection, Verdicts
from bellwether.schemas.results import RecordedResult

_FOLDERS = re.compile(r"^(?:[A-Za-z]:)?[^:']*[/\\](?=[^/\\:]+\.\w{1,5}: )")
"""Before a file's name in a note, as in answers that earlier releases saved."""
_MOST_MATRICES, _MOST_AMPLITUDES = 12, 64
_STYLE = """
@page { margin: 18mm; }
html { color-scheme: only light; background: #fff; color: #1b252c; }
body { max-width: 54rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 Georgia, serif; }
h1, h2, table, .kind { font-family: system-ui, sans-serif; }
h1 { margin: 0; font-size: 1.6rem; }
h1, p, li, figcaption, td:first-child { overflow-wrap: anywhere; }
h2 { margin: 1.8rem 0 .4rem; border-bottom: 1px solid #c9d1d6; font-size: 1.05rem; }
h2 { break-after: avoid; }
p { margin: .4rem 0; }
.kind, figcaption, th { color: #55636d; font-size: .85rem; }
.claim { margin: 1.2rem 0; padding: .4rem 1rem; border-left: 4px solid #0b6e7a; }
.claim p:first-child { font-size: 1.15rem; font-weight: bold; }
.scroll { overflow-x: auto; }
table { min-width: 50%; border-collapse: collapse; font-size: .8rem; }
th, td { padding: .2rem .7rem .2rem 0; border-bottom: 1px solid #e3e8eb; text-align: left; }
td { font-variant-numeric: tabular-nums; }
th { font-size: inherit; white-space: nowrap; }
td:first-child { min-width: 5rem; unicode-bidi: isolate; }
tr, figure { break-inside: avoid; }
figure { margin: 1.2rem 0; }
svg { display: block; width: 100%; max-width: 46rem; margin: auto; }
@media print {
  body { max-width: none; margin: 0; padding: 0; font-size: 10.5pt; }
  table { font-size: 7.5pt; }
  .scroll { overflow: visible; }
}
"""


def certificate(result: Verdicts, device: BackendDetail | None = None) -> str:
    """With the `device`, a scan or a large state gets its map."""
    states, terms = result.states, result.terms()
    name = html.escape(getattr(result, "name", None) or "Entanglement report")
    claims = [tally(states, terms), *bell_tests(states), *explanations(states, terms)]
    if isinstance(result, Detection) and result.status != "completed":
        claims.append(f"The detection is {result.status}; this is how it stood.")
    notes = [_FOLDERS.sub("", note) for note in result.remarks()]
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">',
        f"<title>{name}</title><style>{_STYLE}</style></head><body>",
        f'<p class="kind">Bellwether report</p><h1>{name}</h1>',
        tagged("p", result.headline().splitlines()[-1:]),
        f'<div class="claim">{tagged("p", claims)}</div>',
        *_figures(result, device),
        f"<h2>Methods</h2>{tagged('p', [methods(result)])}",
        f"<h2>Assumptions and notes</h2><ul>{tagged('li', assumptions(result) + notes)}",
        f'</ul><h2>Verdicts</h2><div class="scroll">{html_table(table_of(states, terms))}</div>',
        *_targets(result),
        f"<h2>Record</h2>{html_table([['item', 'value'], *_record(result)])}",
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _figures(result: Verdicts, device: BackendDetail | None) -> Iterator[str]:
    def captioned(figure: Figure, caption: str) -> str:
        return f"<figure>{figures.inline_svg(figure)}{tagged('figcaption', [caption])}</figure>"

    states, quantity = result.states, quantity_of(result.states)
    if any(state.estimate for state in states):
        yield captioned(figures.intervals(result), f"Each state's {quantity}, and its interval.")
    if device is not None and device.coordinates and any(state.estimate for state in states):
        if shown := mapped_state(states):
            which = "largest certified GHZ state" if is_size_search(states) else "state"
            caption = f"The {shown.size} qubits of the {which}, on {device.name}."
            qubits = (shown.physical_qubits or [])[: shown.size]
            yield captioned(figures.qubits_map(device, qubits), caption)
        elif quantity != "S" and all(state.kind == "coupler" for state in states):
            caption = f"The estimated {quantity} on each coupler of {device.name}."
            if has_threshold := result.terms().bar is not None:
                caption += (
                    " Red is proved to miss the threshold, yellow is open, and blue meets it."
                )
            drawn = figures.device_map(device, states, has_threshold=has_threshold)
            yield captioned(drawn, caption)
        elif joined := getattr(result, "connected", None):
            proved = [s.qubits for s in states if s.verdict == "entangled" and s.qubits]
            caption = f"The {len(joined)} connected qubits of {device.name}, and their couplers."
            yield captioned(figures.qubits_map(device, joined, proved), caption)
    fitted = [s for s in states if isinstance(s, RecordedResult) and s.density_matrix]
    for state in fitted[:_MOST_MATRICES]:
        assert state.density_matrix is not None
        caption = f"The fitted density matrix of {state.label}. It has no error bar."
        yield captioned(figures.density_matrix(state.density_matrix), caption)
    if hidden := len(fitted[_MOST_MATRICES:]):
        yield tagged("p", [f"{hidden:,} more density matrices are in the result's JSON."])


def _targets(result: Verdicts) -> Iterator[str]:
    rows, stabilised = [], []
    for state in result.states:
        target = target_of(state)
        if isinstance(target, dict) and "real" in target:
            parts = zip(target["real"], target.get("imag") or [0] * 2**state.size, strict=True)
            written = [f"{real:z.4f}{imag:+z.4f}i" for real, imag in parts]
            if state.size == 2:
                rows.append([state.label, *written])
            else:
                listed = ", ".join(written[:_MOST_AMPLITUDES]) + ", ..." * (
                    len(written) > _MOST_AMPLITUDES
                )
                stabilised.append(f"{state.label} has the amplitudes {listed}.")
        elif isinstance(target, dict):
            stabilised.append(f"{state.label} is stabilised by {' '.join(target['stabilizers'])}.")
    if rows or stabilised:
        amplitudes = html_table([["state", "00", "01", "10", "11"], *rows]) if rows else ""
        yield f"<h2>Targets</h2>{amplitudes}{tagged('p', stabilised)}"


def _record(result: Verdicts) -> list[list[str]]:
    rows = [["delta", f"{result.terms().delta:g}"], ["tolerance", f"{result.terms().tolerance:g}"]]
    if isinstance(result, Detection):
        rows += [
            ["detection", result.id],
            ["started", f"{result.created_at:%Y-%m-%d %H:%M} UTC"],
            ["rules", f"{result.policy} {result.options.rules}"],
            *(
                [["observable", _written(observable)]]
                if (observable := result.options.observable)
                else []
            ),
            ["seed", str(result.options.seed)],
            ["to check", "export it as JSON, and run bellwether verify on that file"],
        ]
    return rows + [list(entry) for entry in getattr(result, "versions", {}).items()]


def _written(observable: str | Witness) -> str:
    if isinstance(observable, str):
        return observable
    terms = " ".join(f"{size:+g} {letters}" for letters, size in observable.terms.items())
    return f"{terms} <= {observable.limit:g}"
