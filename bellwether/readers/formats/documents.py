"""JSON and YAML, within limits on depth and size."""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats import expansion

_TOO_DEEP = f"the document nests deeper than {limits.NESTING_DEPTH} levels"
_YAML_VALUE_BYTES = 64
_NULLS = ("", "~", "null", "Null", "NULL")


def parse_json(text: str) -> Any:
    """NaN gets through, so that validation can name the state that holds it."""
    if sum(map(text.count, ",[{")) > limits.DOCUMENT_VALUES:
        raise TooLargeError(f"the document holds more than {limits.DOCUMENT_VALUES:,} values")
    try:
        document = json.loads(text, object_pairs_hook=unique_keys)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    level = [document]
    for _ in range(limits.NESTING_DEPTH + 1):
        level = [
            child
            for node in level
            if node and isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
    if level:
        raise InputError(_TOO_DEEP)
    return document


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f"the key {key[:40]!r} is given twice in one object")
            seen.add(key)
    return mapping


def without_title(text: str, start: re.Pattern[str]) -> str:
    """Blank out the lines before the first match, so that line numbers stay true."""
    found = start.search(text)
    return (
        text if found is None else "\n" * text.count("\n", 0, found.start()) + text[found.start() :]
    )


def parse_yaml(text: str) -> Any:
    """Scalars stay text: YAML would turn the outcome 01 into 1, and the label no into False."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    events = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    try:
        builder = _YamlBuilder(events)
        documents = [
            builder.node(next(events), 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.YAMLError as error:
        raise InputError(f"this is not valid YAML: {' '.join(str(error).split())}") from None
    if len(documents := [document for document in documents if document is not None]) != 1:
        raise InputError(f"the file holds {len(documents)} YAML documents; it must hold one")
    return documents[0]


class _YamlBuilder:
    """Counts values as aliases would expand them, which PyYAML's own loaders do not."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._values = 0
        self._deepest = 0

    def node(self, event: Any, depth: int) -> Any:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"line {line}: the alias *{event.anchor} has no finished anchor")
            value, size, height = self._anchors[event.anchor]
            self._count(size, depth + height)
            expansion.spend(_YAML_VALUE_BYTES * size)
            return value
        if event.tag and not re.fullmatch(
            r"!|tag:yaml.org,2002:(str|int|float|seq|map)", event.tag
        ):
            raise InputError(f"line {line}: YAML tags are not read; write plain values")
        before, outer_deepest, self._deepest = self._values, self._deepest, depth
        value = self._plain(event, depth, line)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        self._deepest = max(self._deepest, outer_deepest)
        return value

    def _plain(self, event: Any, depth: int, line: int) -> Any:
        if isinstance(event, yaml.ScalarEvent):
            self._count(1 + len(event.value) // _YAML_VALUE_BYTES, depth)
            return None if not event.style and event.value in _NULLS else event.value
        self._count(1, depth)
        children = []
        while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
            children.append(self.node(child, depth + 1))
        if isinstance(event, yaml.SequenceStartEvent):
            return children
        if not all(isinstance(key, str) for key in children[::2]):
            raise InputError(f"line {line}: keys must be plain text")
        mapping = unique_keys(list(zip(children[::2], children[1::2], strict=True)))
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError(f"line {line}: only mappings can be merged with <<")
            mapping = defaults | mapping
        return mapping

    def _count(self, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > limits.NESTING_DEPTH:
            raise InputError(_TOO_DEEP)
        if self._values > limits.YAML_VALUES:
            raise TooLargeError(
                f"the YAML expands to more than {limits.YAML_VALUES:,} values; use fewer aliases, "
                "or JSON for a batch this large"
            )
