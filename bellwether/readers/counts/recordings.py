"""From opened files to the request for an analysis."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.circuits.finding import circuits_in
from bellwether.readers.counts import exports, nested, oscillations, requests, shapes
from bellwether.readers.counts.guesses import guess
from bellwether.readers.counts.table import Keys, scale_of
from bellwether.readers.formats.sources import SNIFFED, Source
from bellwether.readers.layouts.columns import name_parts
from bellwether.readers.layouts.model import checked, of_parts, parts_of
from bellwether.readers.layouts.reading import read_states
from bellwether.readers.reading_options import Choices
from bellwether.readers.states.spelling import tidy

_SUBTRACTED = (
    "The file speaks of a correction for accidentals. If these counts have had one, they are not "
    "raw, and the stated confidence does not hold."
)


class Recordings:
    """It keeps what it has found out, so that a refusal can show that."""

    def __init__(self, sources: Sequence[Source], choices: Choices, *, own: bool = False) -> None:
        self.sources, self.choices, self._own = sources, choices, own
        self.notes: list[str] = []
        self._tables: list[tuple[Keys, list[Source]]] = []
        self._requests: dict[Source, dict[str, Any]] = {}
        """Of the files that are in a format of ours."""
        self._holding_circuits: list[Source] = []

    @property
    def unused(self) -> list[Source]:
        """Those that hold no counts. A layout that names files has said that the others do not."""
        if any(keys.keys() & {"files", "sheet"} for keys in parts_of(self.choices.layout or {})):
            return []
        used = {*self._requests, *self._holding_circuits}.union(*(s for _, s in self._tables))
        return [source for source in self.sources if source not in used]

    @property
    def layout(self) -> Keys | None:
        """The one that was followed, with what was guessed."""
        by_file: defaultdict[tuple[Source, ...], list[Keys]] = defaultdict(list)
        for keys, sources in self._tables:
            by_file[*sources,].append(keys)
        if not by_file:
            return None
        first, *others = by_file.values()
        if all(parts == first for parts in others) and not (self.unused or self._requests):
            return of_parts(first)
        return of_parts(
            [
                keys
                if keys.keys() & {"files", "sheet"} or sources[1:]
                else {"files": sources[0].member or sources[0].file.title} | keys
                for sources, parts in by_file.items()
                for keys in parts
            ]
        )

    def request(self) -> dict[str, Any] | None:
        """None if no file holds counts."""
        self._find()
        groups: defaultdict[Source, list[tuple[Keys, list[Source]]]] = defaultdict(list)
        joined = [s for keys, sources in self._tables if checked(keys).joins_files for s in sources]
        for keys, sources in self._tables:
            groups[joined[0] if sources[0] in joined else sources[0]].append((keys, sources))
        requests_ = dict(self._requests)
        for source, tables in groups.items():
            parts = [(checked(keys), sources) for keys, sources in tables]
            states = read_states(parts, self.choices, source.notes)
            source.notes += [_SUBTRACTED] * _speaks_of_subtraction(source)
            if source.format in ("json", "yaml") and not self.choices.layout:
                source.notes += requests.unused_options(source.document)
            for state in states:
                state |= tidy({"target": state["target"]}) if "target" in state else {}
            requests_[source] = {"states": states}
        self.notes += [s.prefix + note for s in self.sources for note in dict.fromkeys(s.notes)]
        return self._merged(requests_, len({*joined})) if requests_ else None

    def _find(self) -> None:
        if self.choices.layout or not self.choices.circuits or not self._pair_with_circuits():
            try:
                self._follow()
            except InputError as error:
                if [fault.field for fault in error.faults] != [
                    "bases"
                ] or not self._with_circuits():
                    raise
            else:
                if self._tables[1:] and all(keys.get("order") == ["Z"] for keys, _ in self._tables):
                    self._tables = self._tables * bool(self.choices.layout)  # one basis a file
                is_unread = not (self._tables or self._requests or self._with_circuits())
                for source in self.unused if is_unread else ():
                    if source.format in ("json", "yaml") and nested.is_outcomes(source.tree):
                        raise InputError(source.prefix + requests.ONE_BASIS)

    def _with_circuits(self) -> bool:
        """Files that do not name their bases may hold their circuits."""
        if self.choices.layout or self.choices.bases or self.choices.circuits:
            return False
        if not any(shapes.count_paths(source, self.choices) for source in self.sources):
            return False
        found = {source: circuits_in([source], own=self._own) for source in self.sources}
        if not (circuits := [text for texts in found.values() for text in texts]):
            return False
        self.choices = self.choices._replace(circuits=circuits)
        self._holding_circuits = [source for source in self.sources if found[source]]
        return self._pair_with_circuits()

    def _pair_with_circuits(self) -> bool:
        if not (found := shapes.guess_by_circuits(self.sources, self.choices)):
            return False
        keys, holders = found[0] | scale_of(self.choices), found[1]
        groups = [holders] if "join_files" in keys else [[source] for source in holders]
        self._tables, self._requests = [(keys, group) for group in groups], {}
        return True

    def _follow(self) -> None:
        for keys in parts_of(self.choices.layout or {}):
            if self.choices.circuits:
                keys |= {"given_as": "circuits"}
            sources = self._named_by(keys)
            if not checked(keys).says_what:
                for source in sources:
                    with source.named():
                        self._guess(source, keys)
                continue
            keys |= self._overrides(keys)
            if checked(keys).given_as == "circuits" and not keys.keys() & {"setting", "order"}:
                circuits = self.choices.circuits or circuits_in(
                    self.sources, own=self._own, required=True
                )
                self.choices = self.choices._replace(circuits=circuits)
            sources = [s for s in sources if s.format not in ("qasm", "qpy") or len(sources) == 1]
            self._holding_circuits += [s for s in self.sources if s.format in ("qasm", "qpy")]
            groups = [sources] if checked(keys).joins_files else [[source] for source in sources]
            self._tables += [(keys, group) for group in groups if group]

    def _named_by(self, keys: Keys) -> list[Source]:
        part, sources = checked(keys), [*self.sources]
        for pattern in filter(None, (part.files, part.sheet)):
            named = [source for source in sources if name_parts(source, pattern)]
            numbered = [s for place, s in enumerate(sources, 1) if str(place) == part.sheet]
            if not (sources := named or numbered):
                names = ", ".join(repr(source.name[:40]) for source in self.sources[:12])
                raise InputError.at("layout", f"{pattern[:40]!r} names none of {names}")
        return [source for source in sources if source.data.strip() or not source.member]

    def _overrides(self, keys: Keys) -> Keys:
        """The options that stand for a key."""
        choices, is_scaled = self.choices, not keys.keys() & {"probabilities", "expectation"}
        given = {"counts": choices.count_column, "order": choices.bases and [*choices.bases]}
        scale = scale_of(choices, "scale" if is_scaled else "shots")
        return {key: value for key, value in given.items() if value} | scale

    def _guess(self, source: Source, keys: Keys) -> None:
        if not keys.keys() - {"files", "sheet"} and (request := self._of_ours(source)):
            self._requests[source] = request
            return
        for part in guess(source, keys, self.choices) or ():
            if self.choices.circuits:
                part.pop("order", None)
            self._tables.append((part, [source]))

    def _of_ours(self, source: Source) -> dict[str, Any] | None:
        if source.format == "text":
            states = exports.read_csv(source.text, source.notes)
            return {"states": states} if states else None
        if source.format not in ("json", "yaml"):
            return None
        if exports.is_json(source.document):
            return {"states": exports.read_json(source.document, source.notes)}
        request = requests.as_request(source.document, source.notes, self.choices)
        # A file may spell its values loosely. A body or a Python object is taken strictly.
        return dict(tidy(request)) if request and source.data else request

    def _merged(self, by_source: dict[Source, dict[str, Any]], joined: int) -> dict[str, Any]:
        request: dict[str, Any] = {"states": []}
        for source in filter(by_source.__contains__, self.sources):
            states = by_source[source]["states"]
            is_alone = sum(other.file is source.file for other in by_source) == 1
            if len(states) == 1 and isinstance(states[0], dict) and not states[0].get("label"):
                label = source.file.stem if is_alone else source.member[-limits.LABEL_LENGTH + 12 :]
                label += f" and {joined - 1} more" * (joined > 1 and not source.member)
                states[0] |= {"label": label} if source.data else {}
            merge(request, by_source[source], source.prefix)
        if all(isinstance(state, dict) for state in request["states"]):
            request["states"] = oscillations.joined(request["states"])
        return request


def _speaks_of_subtraction(source: Source) -> bool:
    is_text = source.format in ("text", "json", "yaml") and bool(source.data)
    pattern = r"(?i)corr\w{0,9}\.? for accid|accid\w{0,9} (subtr|corr)"
    return is_text and bool(re.search(pattern, source.text[:SNIFFED]))


def merge(request: dict[str, Any], further: dict[str, Any], prefix: str) -> None:
    for field, value in further.items():
        if field == "states":
            request["states"] += value
        elif request.setdefault(field, value) != value and field != "name":
            raise InputError(f"{prefix}its {field} differs from an earlier file's")


def counts_request(source: Source, choices: Choices, notes: list[str]) -> dict[str, Any] | None:
    """For one text or document. How it was read is added to `notes`."""
    request = (recordings := Recordings([source], choices)).request()
    notes += recordings.notes
    return request
