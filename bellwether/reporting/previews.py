"""A preview as text."""

from collections.abc import Sequence

from bellwether.reporting.text import columns, printable
from bellwether.schemas.previews import Found, Preview

_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_FILES = 7, 12, 3


def _more(number: int, noun: str) -> list[str]:
    return [f"... and {number:,} more {noun}{'s' * (number > 1)}"] * (number > 0)


def found_text(found: Sequence[Found]) -> str:
    lines = []
    for one in found[:_SHOWN_FILES]:
        lines += [printable(f"{one.name}:")] * (len(found) > 1)
        if one.cells:
            shown = zip(one.lines, one.cells[:_SHOWN_ROWS], strict=False)
            rows = [[str(line), *cells[:_SHOWN_COLUMNS]] for line, cells in shown]
            letters = [column.letter for column in one.columns[:_SHOWN_COLUMNS]]
            lines += columns([["", *letters], *rows]).splitlines()
            lines += _more(one.more_rows + len(one.cells) - len(rows), "row")
            lines += _more(len(one.columns) - len(letters), "column")
        else:
            lines += columns([*one.paths.items()]).splitlines() or ["nothing that can be shown"]
    return "\n".join(f"  {line}" for line in [*lines, *_more(len(found) - _SHOWN_FILES, "file")])


def as_text(preview: Preview) -> str:
    sections = []
    for state in preview.states:
        title = printable(f"{state.label}: {state.events:,} events")
        sections.append("\n".join([title, columns(state.table), *_more(state.more_rows, "row")]))
    sections += [f"{line}; --json has them all" for line in _more(preview.more_states, "state")]
    if preview.states and preview.states[0].table[0][0] == "setting":
        sections.append("Bit i of an outcome, from the left, goes with entry i of its setting.")
    sections.append("\n".join(map(printable, preview.notes)))
    layout = "\n".join(map(printable, (preview.layout or "").splitlines()))
    sections.append(f"# The layout\n{layout}" if layout else "This format needs no layout.")
    return "\n\n".join(filter(None, sections))
