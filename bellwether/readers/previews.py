"""Reading counts for an analysis, and showing what was found and understood."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from bellwether.errors import InputError, TooLargeError, UnreadCountsError
from bellwether.readers.counts import drafts, requests, shapes
from bellwether.readers.counts.found import found_in
from bellwether.readers.counts.recordings import Recordings
from bellwether.readers.counts.table import Keys
from bellwether.readers.counts.understood import understood
from bellwether.readers.files import HoldsStatesError, counts_in
from bellwether.readers.formats import expansion
from bellwether.readers.formats.sources import File, Source, opened
from bellwether.readers.layouts.columns import name_parts
from bellwether.readers.layouts.model import BLANK, layout_text, parts_of
from bellwether.readers.reading_options import Choices
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import validate
from bellwether.schemas.previews import Found, Preview
from bellwether.schemas.printing import reporting

_SHOWN_FILES, _SHOWN_STATES, _SHOWN_LINES = 12, 6, 30


class CountsReader:
    """Only the caller's `own` files may hold QPY, and each of those has a file's whole limits."""

    def __init__(self, sources: Sequence[Source], choices: Choices, *, own: bool = False) -> None:
        self._recordings, self._own = Recordings(sources, choices, own=own), own
        self._choices, self._has_failed = choices, False
        self._allowances = max(len({id(source.file) for source in sources}) * own, 1)
        self.notes = self._recordings.notes

    @classmethod
    def of(cls, files: Sequence[File], choices: Choices, *, own: bool = False) -> "CountsReader":
        with expansion.one_file(len(files) if own else 1):
            sources = [source for file in files for source in opened(file, choices.encoding)]
        return cls(sources, choices, own=own)

    def request(self, fields: dict[str, Any] | None = None) -> dict[str, Any]:
        """`fields` are the user's, and beat the file's."""
        with self.explained(), expansion.one_file(self._allowances):
            request = counts_in(self._recordings, own=self._own).request
        return self._choices.for_request(request | (fields or {}), self.notes)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """A refusal that is about the counts then shows them, and a layout to edit."""
        try:
            yield
        except (TooLargeError, HoldsStatesError, UnreadCountsError):
            raise
        except InputError as error:
            self._has_failed = True
            about = {fault.field.partition("[")[0] for fault in error.faults}
            is_of_options = about and not about & {"states", "layout", *Choices._fields}
            if is_of_options or not self._shown() or self._is_ours():
                raise
            found, lines = reporting("previews").found_text(self._found()), self._layout()[0]
            layout = "\n".join(f"  {line}" for line in lines.splitlines()[:_SHOWN_LINES])
            raise UnreadCountsError(str(error), error.faults, found, layout) from None

    def preview(self, fields: dict[str, Any] | None = None) -> Preview:
        request = self.request(fields)
        with self.explained():
            states = validate(AnalysisRequest, request).states
        layout = self._recordings.layout
        return Preview(
            found=self._found(),
            layout=layout_text(layout) if layout else None,
            layout_keys=layout,
            states=[*map(understood, states[:_SHOWN_STATES])],
            more_states=len(states[_SHOWN_STATES:]),
            notes=[*dict.fromkeys(self.notes)],
            request=request,
        )

    def failed_preview(self, error: InputError) -> Preview:
        reason, (text, keys) = getattr(error, "reason", str(error)), self._layout()
        return Preview(found=self._found(), layout=text, layout_keys=keys, error=reason)

    def _is_ours(self) -> bool:
        """A layout could not help with a request, a circuit, or a file that does not parse."""
        source = self._shown()[0]
        with suppress(InputError), expansion.one_file():
            if source.format == "text":
                return not source.text.strip()
            tree = source.tree
            return tree is None or requests.holds_states(tree) or requests.is_request(tree)
        return True

    def _shown(self) -> list[Source]:
        """The file at fault comes first, then those that the layout names."""
        pattern = self._first_part().get("sheet") or self._first_part().get("files")
        sources = [s for s in self._recordings.sources if s.data.strip() or not s.member]
        with suppress(InputError):
            sources.sort(key=lambda s: isinstance(pattern, str) and not name_parts(s, pattern))
        return sorted(sources, key=lambda source: not source.is_at_fault)

    def _first_part(self) -> Keys:
        layout = self._followed() or {}
        parts = layout.get("parts")
        return layout | (
            parts[0] if isinstance(parts, list) and parts and isinstance(parts[0], dict) else {}
        )

    def _followed(self) -> Keys | None:
        with suppress(InputError):
            if (layout := self._recordings.layout) and not self._is_astray(layout):
                return layout
        return dict(self._choices.layout) if self._choices.layout else None

    def _is_astray(self, layout: Keys) -> bool:
        """Whether a guess took something else for the counts, where a tree has them by outcome."""
        if self._choices.layout or not self._has_failed:
            return False
        paths = shapes.count_paths(self._recordings.sources[0], self._choices)
        guessed = [part.get("path", "") for part in parts_of(layout)]
        return bool(paths) and not all(
            any(p.startswith(g.partition(".")[0]) for p in paths) for g in guessed
        )

    def _found(self) -> list[Found]:
        part = self._first_part()
        if self._has_failed and not part:  # the columns then have the draft's roles
            part = {key: value for key, value in self._layout()[1].items() if value != BLANK}
        with expansion.one_file(self._allowances):
            return [found_in(source, part) for source in self._shown()[:_SHOWN_FILES]]

    def _layout(self) -> tuple[str, Keys]:
        """The one that was tried, or else a draft."""
        if layout := self._followed():
            members = [source.member for source in self._shown() if source.member]
            is_open = members[1:] and not self._first_part().keys() & {"sheet", "files"}
            hint = f"# sheet: NAME  # to read only one of {', '.join(members)[:200]!r}\n"
            return hint * bool(is_open) + layout_text(layout), layout
        with expansion.one_file():
            keys = drafts.draft(self._shown(), self._choices) if self._shown() else {}
        return drafts.draft_text(keys), keys
