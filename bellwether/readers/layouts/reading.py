"""The one path from files to counts: following a layout."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats.sources import Source, is_qasm
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.cells import Cells, is_total
from bellwether.readers.layouts.columns import Columns, renamed
from bellwether.readers.layouts.entries import Entry, Reader
from bellwether.readers.layouts.frame import as_name
from bellwether.readers.layouts.model import Part
from bellwether.readers.layouts.settings import Setting, setting_of
from bellwether.readers.layouts.states import SCALED, State, describe
from bellwether.readers.layouts.tally import Tally
from bellwether.readers.reading_options import Choices


def read_states(
    tables: Sequence[tuple[Part, Sequence[Source]]], choices: Choices, notes: list[str]
) -> list[State]:
    """Each part comes with its files. Rows of the same label are one state."""
    tallies: defaultdict[str, Tally] = defaultdict(Tally)
    titles, room = [], limits.COUNTS
    for part, sources in tables:
        by_state: defaultdict[str, list[Entry]] = defaultdict(list)
        for source in sources:
            with source.named():
                table = Columns(source, part)
                room -= table.frame.size * max(len(table.counted), 1)
                if room < 0:
                    raise TooLargeError(f"the layout picks more than {limits.COUNTS:,} counts")
                state = ""
                for entry in Reader(table, part, notes).entries():
                    state = entry.state or state  # merged cells are saved with blanks below
                    if not is_total(entry.state):
                        by_state[state or part.label or ""].append(entry)
                if not by_state:
                    raise InputError("the table holds no counts")
            titles.append(_title(table))
        for state, entries in by_state.items():
            _add(tallies[state], entries, part, choices, notes)
        if len(tallies) > limits.STATES:
            raise TooLargeError(f"the file holds more than {limits.STATES:,} states")

    states, prefix = [], sources[0].prefix * (len(sources) == 1)
    for label, tally in tallies.items():
        try:
            states.append({"label": label[-limits.LABEL_LENGTH :] or None})
            states[-1] |= tally.state(choices, notes)
        except InputError as error:
            where = prefix + f"{label[:80]}: " * bool(label)
            raise InputError(where + str(error), error.faults) from None
    scale = tables[0][0].scale or ""
    is_scaled = scale.replace(".", "", 1).isdecimal() and not tables[0][0].expectation
    describe(states, titles[0], Choices(scale=float(scale) if is_scaled else None), notes)
    notes += [SCALED] * any(part.scale and not part.expectation for part, _ in tables)
    return states


def _title(table: Columns) -> str:
    if not (titles := [column.title for column in table.counted]):
        return "one event a row"
    listed = ", ".join(titles[:4]) + ", ..." * (len(titles) > 4)
    if isinstance(table.frame, Cells):
        return f"the column{'s' * (len(titles) > 1)} {listed}"
    return "the document" if listed in ("'*'", "'.'", "'$'") else listed


def _add(
    tally: Tally, entries: list[Entry], part: Part, choices: Choices, notes: list[str]
) -> None:
    tally.size, tally.target = part.size or tally.size, part.target or tally.target
    tally.bits = part.bits or tally.bits
    full = [
        label + entry.across
        for label, entry in zip(_ordered(entries, part, choices), entries, strict=True)
    ]
    if part.given_as == "circuits":
        from bellwether.readers.layouts.by_circuits import measured  # Qiskit is slow to import

        settings, entries = measured(full, entries, part, choices, notes)
    else:
        settings = [*_settings(full, entries, part)]
        tally.reversed |= {*settings} if part.bit_order == "reversed" else set()
    may_repeat = part.repeats == "add" or part.given_as == "circuits"
    if not entries[0].table.counted:  # a row is one event, and no run
        events: defaultdict[Setting, Counter[str]] = defaultdict(Counter)
        for setting, entry in zip(settings, entries, strict=True):
            events[setting].update(entry.counts.keys())
        settings, entries = [*events], [entries[0]._replace(counts=n) for n in events.values()]
    for setting, entry in zip(settings, entries, strict=True):
        try:
            if entry.expectation:
                tally.add_expectation(setting, *entry.expectation, may_repeat)
            for outcome, count in entry.counts.items():
                efficiency = _efficiency(entry, outcome, part)
                tally.add(setting, outcome, count, entry.seconds, efficiency, may_repeat=may_repeat)
        except InputError as error:
            raise InputError(f"{entry.place}: {error}") from None


def _efficiency(entry: Entry, outcome: str, part: Part) -> float | None:
    if not part.outcome_efficiency:
        return entry.efficiency
    [bits] = labels.outcome_names([outcome], 2, None, []).values()
    return (entry.efficiency or 1) * part.outcome_efficiency[int(bits, 2)]


def _ordered(entries: list[Entry], part: Part, choices: Choices) -> list[list[Any]]:
    """Each entry's label. An order names the rows in turn, or the labels as they first come."""
    table = entries[0].table
    is_by_circuits = part.given_as == "circuits" and not is_qasm(as_name(entries[0].label))
    order = table.listed(part.order) or [*(choices.circuits or ())] * is_by_circuits
    if len(order) < 2 and not (order and (entries[0].label or is_by_circuits)):
        return [order + entry.label for entry in entries]
    if entries[0].label:
        keys: list[Any] = [as_name(entry.label) for entry in entries]
    else:
        keys = [(entry.table, None if part.outcome else entry.row) for entry in entries]
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    if len(places) != len(order) and (part.repeats != "add" or len(places) % len(order)):
        given = "circuits" if is_by_circuits else "settings in order"
        raise InputError(
            f"{table.source.prefix}{len(order)} {given} are given, but the counts are of "
            f"{len(places)}"
        )
    return [[order[places[key] % len(order)]] for key in keys]


def _settings(full: list[list[Any]], entries: list[Entry], part: Part) -> Iterator[Setting]:
    names = {key: new for key, new in part.rename.items() if not isinstance(new, dict)}
    known: dict[str, Setting] = {}
    paulis = [labels.pyquil_observable(as_name(label)) for label in full[:100]]
    qubits = sorted({qubit for term in paulis for qubit in term or ()})
    for label, entry in zip(full, entries, strict=True):
        if (key := repr(label)) not in known:
            try:
                if not label:
                    raise InputError.at(
                        "layout", "say what was measured: by setting, with a column, or by order"
                    )
                if qubits:
                    label = [_of_pyquil(as_name(label), qubits)]
                elif names:
                    whole = renamed(label, names)
                    label = [renamed(one, names) for one in label] if whole is label else [whole]
                known[key] = setting_of(_spread(label, part), part.given_as, part.unit)
            except InputError as error:
                raise InputError(f"{entry.place}: {error}", error.faults) from None
        yield known[key]


def _spread(label: list[Any], part: Part) -> list[Any]:
    """One cell may list the letters of all qubits."""
    is_listed = part.given_as == "letters" and len(label) == 1 and isinstance(label[0], list)
    return [*label[0]] if is_listed else label


def _of_pyquil(name: str, qubits: list[int]) -> str:
    term = labels.pyquil_observable(name) or {}
    if len(every := {*qubits, *term}) != 2:
        raise InputError(f"the settings are on {len(every)} qubits; give those of one pair")
    return "".join(term.get(qubit, "I") for qubit in qubits)
