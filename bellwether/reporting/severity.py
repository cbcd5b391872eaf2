"""How much each note matters.

Notes are stored as plain sentences, by earlier releases and by users' policies too, so they are
known by how they begin. One that is not listed here is a warning, and is never folded away.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from bellwether.schemas.results import GradedNote, Severity

TO_FINISH = "To finish, resume with"
SIMULATED = "The backend is a simulator."
"""The note by which a report knows that of a plug-in."""

OPENINGS: dict[Severity, tuple[str, ...]] = {
    "advice": (
        # What to do next
        TO_FINISH,
        *("The shot budget is spent", "The round budget is spent", "The QPU time is spent"),
        *("Stopped because", "More shots would not", "more shots would not", "Waiting: "),
        *("Resuming had nothing", "The budget may not", "At tolerance 0", "The option "),
        *("the settings suffice", "one basis proves nothing", "these settings cannot show"),
        *("a GHZ state of another phase", "the bases are a GHZ state's", "The counts are on more"),
        # A guess at what the counts mean, to be checked once
        *("The angles were taken", "The phases were taken", "The populations were taken"),
        *("The columns of counts were", "The column ", "These columns were not used"),
        *("The outcomes have ", "The file is not Unicode", "Nothing to read was found"),
        "the Bell test takes",
    ),
    "info": (
        # How a file was read
        *("Read as ", "Read the variable", "The file is in a format", "The file gives singles"),
        *("As in Qiskit's labels", "Qubits are numbered as", "The circuits' qubits "),
        *("The preparation was taken", "Only the bases with Z", "only the bases with Z"),
        # What every such result assumes, and what it was allowed or shown to bear
        *("These verdicts assume a steady", "'entangled' allows for", "Counting is timed. Uneven"),
        *("Readout is symmetrised", "Readout is corrected", "The p-value is against local"),
        *(
            "Every 'entangled' verdict survives",
            "Every threshold that is met",
            "the verdict survives",
        ),
        *("the settings do not determine the state", "these settings only bound"),
        *("the target is the GHZ state whose", "'undetected' here means"),
        # What ran, and what it cost
        SIMULATED,
        *("Clifford circuits on more than", "IBM has yet to bill", "IBM gave no time"),
        *("IBM refused ", "A job ran too long", "'unresolved' does not mean"),
    ),
}
_ORDER: tuple[Severity, ...] = ("warning", "advice", "info")
_LABEL = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_ON_STATES = re.compile(rf"States? {_LABEL}(?:, {_LABEL})*(?: and [\d,]+ more)?: ")


@lru_cache(maxsize=4096)
def severity(note: str) -> Severity:
    if states := _ON_STATES.match(note):
        readings = [note[states.end() :]]
    else:  # it may follow a file's name, and then a sheet's
        readings = [note.split(": ", names)[-1] for names in (0, 1, 2)]
    if "Warning: " not in readings[0]:
        for grade, openings in OPENINGS.items():
            if any(reading.startswith(openings) for reading in readings):
                return grade
    return "warning"


def graded(notes: Iterable[str]) -> list[GradedNote]:
    """The gravest first."""
    each = (GradedNote(severity=severity(note), text=note) for note in notes)
    return sorted(each, key=lambda note: _ORDER.index(note.severity))
