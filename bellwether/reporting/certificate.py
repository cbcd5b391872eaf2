"""A result as one HTML page that loads nothing and runs nothing."""

import html
import re
from collections.abc import Iterator

from matplotlib.figure import Figure

from bellwether.reporting import figures, maps
from bellwether.reporting.claims import failures, has_map, quantity_name, quantity_of, target_of
from bellwether.reporting.couplers import is_survey
from bellwether.reporting.methods import assumptions, cited_methods, drawn_matrices
from bellwether.reporting.state_table import in_order, table_of
from bellwether.reporting.text import CONTENT_POLICY, Outline, as_warning, html_table, tagged
from bellwether.schemas.questions import Witness
from bellwether.schemas.responses import BackendDetail, Detection, Verdicts

_FOLDERS = re.compile(r"^(?:[A-Za-z]:)?[^:']*[/\\](?=[^/\\:]+\.\w{1,5}: )")
"""Before a file's name in a note, as in answers that earlier releases saved."""
_MOST_AMPLITUDES, _MOST_FAILURES, _WARNINGS_FIRST = 64, 40, 3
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
.claim p:first-child { font-size: 1.15rem; font-weight: bold; line-height: 1.35; }
.claim.missed { border-color: #9a5200; }
.claim.open { border-color: #5c57a8; }
.warning { padding: .3rem 1rem; border-left: 4px solid #c77400; background: #fdf3e1; }
.references { padding-left: 0; list-style: none; font-size: .85rem; }
figcaption { text-align: center; }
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
    outline = Outline.of(result, lambda note: _FOLDERS.sub("", note))
    name = html.escape(getattr(result, "name", None) or "Entanglement report")
    warnings = [*map(as_warning, outline.warnings)]
    claim = tagged("p", [outline.answer.claim, " ".join(outline.answer.details)])
    later = tagged("p", warnings[_WARNINGS_FIRST:], 'class="warning"') + tagged("p", outline.advice)
    paragraph, references = cited_methods(result)
    numbered = [f"[{number}] {source}" for number, source in enumerate(references, 1)]
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">',
        f"<title>{name}</title><style>{_STYLE}</style></head><body>",
        f'<p class="kind">Bellwether report</p><h1>{name}</h1>',
        f'<div class="claim {outline.answer.outcome}">{claim}</div>',
        tagged("p", warnings[:_WARNINGS_FIRST], 'class="warning"'),
        *_figures(result, device, later),
        f"<h2>Methods</h2>{tagged('p', [paragraph])}",
        f'<ul class="references">{tagged("li", numbered)}</ul>',
        "<h2>Assumptions and notes</h2>",
        f"<ul>{tagged('li', [*assumptions(result), *outline.method])}</ul>",
        f"<h2>Verdicts</h2>{_table(table_of(states, terms))}",
        *_targets(result),
        f"<h2>Record</h2>{html_table([['item', 'value'], *_record(result)])}",
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _table(rows: list[list[str]]) -> str:
    return f'<div class="scroll">{html_table(rows)}</div>'


def _captioned(figure: Figure, caption: str) -> str:
    return f"<figure>{figures.inline_svg(figure)}{tagged('figcaption', [caption])}</figure>"


def _figures(result: Verdicts, device: BackendDetail | None, notes: str) -> Iterator[str]:
    """Further `notes` follow the first figure, which they must not push off the first page."""
    states, terms, drawn = result.states, result.terms(), []
    if device is not None and device.coordinates and has_map(states):
        figure, axes = figures.map_axes(device)
        drawn.append(_captioned(figure, maps.draw_result(axes, device, states, terms)))
    if any(state.estimate for state in states):
        caption = f"The {quantity_name(quantity_of(states))}, with its interval."
        drawn.append(_captioned(figures.intervals(result), caption))
    yield from drawn[:1]
    yield notes
    if len(states) > 1 and is_survey(states):
        yield from _failures(result)
    yield from drawn[1:]
    for state in (fitted := drawn_matrices(states)):
        assert state.density_matrix is not None
        caption = (
            f"The density matrix of {state.label}, fitted to {state.shots:,} shots. "
            "It has no error bar."
        )
        yield _captioned(figures.density_matrix(state.density_matrix), caption)
    if hidden := sum(bool(state.density_matrix) for state in states) - len(fitted):
        yield tagged(
            "p", [f"The result's JSON has the density matrices not drawn here: {hidden:,}."]
        )


def _failures(result: Verdicts) -> Iterator[str]:
    terms = result.terms()
    if not (failed := failures(result.states, terms)):
        return
    yield f"<h2>Couplers that did not pass: {len(failed):,}</h2>"
    yield _table(table_of(in_order(failed, terms)[:_MOST_FAILURES], terms, brief=True))
    yield tagged("p", ["The others are under Verdicts."] * (len(failed) > _MOST_FAILURES))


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
    rows.append(["data", result.headline().rpartition("\n")[2]])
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
