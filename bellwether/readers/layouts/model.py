"""The keys of a layout, and its text. docs/reference/layouts.md explains each key."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from bellwether import limits
from bellwether.errors import InputError, suggestion
from bellwether.readers.formats.documents import parse_yaml
from bellwether.readers.formats.text import decode, keyword
from bellwether.schemas.fields import validate

BLANK = "FILL_IN"
"""What a draft has where only the user knows."""
GIVEN_AS = (
    "letters",
    "polariser angles",
    "half-wave plate angles",
    "quarter-wave then half-wave angles",
    "half-wave then quarter-wave angles",
    "Bloch angles",
    "phases",
    "Bloch vectors",
    "kets",
    "operators",
    "circuits",
)
_SAME_KEY = {"rows": "order"}  # a grid's rows are its order


def _one_of(*known: str) -> BeforeValidator:
    def spelling(text: str) -> str:
        return re.sub("[^a-z0-9]|angles?$|plates?|s$", "", text.lower().replace("z", "s"))

    def chosen(value: Any) -> str:
        for name in known:
            if spelling(spelling(name)) == spelling(spelling(str(value))):
                return name
        raise ValueError(f"{str(value)[:40]!r} is not one of: {', '.join(known)}")

    return BeforeValidator(chosen)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Name = Annotated[str, Field(min_length=1, max_length=1000)]
Names = Annotated[list[Name], Field(max_length=5000), BeforeValidator(_listed)]
Counts = Annotated[list[Name] | dict[str, Name], Field(max_length=5000), BeforeValidator(_listed)]
Labels = list[Any] | Name


class Part(BaseModel):
    """One table of counts. A *column* is a table's column or, in a tree, a path."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    files: Name | None = None
    sheet: Name | None = None
    join_files: bool = False
    path: Name | None = None
    delimiter: Name | None = None
    header: Name | None = None
    range: Name | None = None
    only: dict[str, Names] = {}
    fill_down: bool = False

    counts: Counts = []
    probabilities: Counts = []
    expectation: Name | None = None
    shots: Name | None = None
    scale: Name | None = None
    outcome: Names = []
    bit_order: Annotated[str, _one_of("as written", "reversed")] = "as written"
    bits: list[int] = []
    size: Name | None = None
    blanks: Annotated[str, _one_of("refuse", "zero", "not measured")] = "refuse"
    repeats: Annotated[str, _one_of("refuse", "add")] = "refuse"
    seconds: Name | None = None
    efficiency: Names = []
    outcome_efficiency: list[float] = Field([], min_length=4, max_length=4)

    setting: Names = []
    order: Labels = []
    columns: Labels = []
    rename: dict[str, Any] = {}
    given_as: Annotated[str, _one_of(*GIVEN_AS)] = "letters"
    unit: Annotated[str, _one_of("degrees", "radians", "pi", "turns")] | None = None

    state: Names = []
    label: Name | None = None
    target: Any = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given.keys() - cls.model_fields.keys():
            advice = suggestion(key, [*cls.model_fields, *_SAME_KEY, "parts"])
            known = f"the keys are {', '.join(cls.model_fields)}"
            raise ValueError(f"there is no key {key[:40]!r}; {advice or known}")
        return given

    @model_validator(mode="after")
    def _one_meaning(self) -> Self:
        if sum(map(bool, (self.counts, self.probabilities, self.expectation))) > 1:
            raise ValueError("give one of counts, probabilities and expectation")
        if self.shots and (self.counts or self.scale):
            raise ValueError(
                "shots go with probabilities or an expectation. Counts need none, and a scale "
                "multiplies them"
            )
        if (self.probabilities or self.expectation) and not (self.shots or self.scale):
            raise ValueError("probabilities and expectation values need their shots, as shots: 200")
        return self

    @property
    def says_what(self) -> bool:
        """Otherwise it says only where the table is, or how to treat it."""
        return bool(
            self.counts
            or self.probabilities
            or self.expectation
            or self.outcome
            or self.order
            or self.columns
            or self.setting
        )

    @property
    def joins_files(self) -> bool:
        return self.join_files or any(special(name)[0] == "file" for name in self.setting)


Special = Literal["file", "heading", "key", "row", ""]


def special(name: str) -> tuple[Special, int | None]:
    """What every table has beside its columns, as `key 2`, with that number from 1."""
    found = re.fullmatch(r"(file|sheet|heading|key|row)(?:_([1-9]\d?))?", keyword(name[:20]))
    if not found:
        return "", None
    kind: Any = found[1].replace("sheet", "file")
    return kind, int(found[2]) if found[2] else None


def parts_of(layout: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The keys beside `parts` hold for all of them."""
    shared = _with_plain_keys(layout)
    parts = shared.pop("parts", [{}])
    if not isinstance(parts, list) or not parts or not all(isinstance(p, dict) for p in parts):
        raise InputError.at("layout", "parts must be a list, with the keys of one table in each")
    return [shared | _with_plain_keys(part) for part in parts]


def _with_plain_keys(given: Mapping[str, Any]) -> dict[str, Any]:
    plain = {_SAME_KEY.get(keyword(key), keyword(key)): value for key, value in given.items()}
    if len(plain) < len(given):
        raise InputError.at("layout", "a key is given twice; rows and order are the same key")
    if blanks := [key for key, value in plain.items() if key != "parts" and BLANK in str(value)]:
        raise InputError.at("layout", f"replace {BLANK} in {', '.join(blanks)}")
    return {key: value for key, value in plain.items() if value is not None}


def checked(part: Mapping[str, Any]) -> Part:
    try:
        return validate(Part, part)
    except InputError as error:
        raise InputError.at("layout", str(error)) from None


def of_parts(parts: list[dict[str, Any]]) -> dict[str, Any]:
    """The shortest layout that has them."""
    first, *others = parts
    shared = {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}
    own = [{key: value for key, value in part.items() if key not in shared} for part in parts]
    return shared | ({"parts": own} if any(own) else {})


def load_layout(given: Any) -> dict[str, Any] | None:
    """From Python: a dictionary, a layout's text, or its file's path."""
    if given is None or isinstance(given, Mapping):
        return dict(_as_text(given, 0)) if given else None
    if not isinstance(given, str | os.PathLike):
        raise InputError.at("layout", "give a dictionary, YAML text, or a file's path")
    if isinstance(given, str) and re.search(r":\s|\{|\n", given):
        return parse_layout(given)
    try:
        with Path(given).open("rb") as stream:
            return parse_layout(decode(stream.read(4 * limits.LAYOUT_CHARACTERS + 4), []))
    except OSError as error:
        raise InputError.at("layout", f"{given}: {error.strerror}") from None


def parse_layout(text: str) -> dict[str, Any] | None:
    """None where it has no keys."""
    if len(text) > limits.LAYOUT_CHARACTERS:
        raise InputError.at("layout", f"it is longer than {limits.LAYOUT_CHARACTERS:,} characters")
    if not re.search(r"(?m)^\s*[^#\s]", text):
        return None
    text = re.sub("[\u201c\u201d]", '"', text).replace("\t", "  ")
    # YAML takes a leading * for an alias, and a leading [*] for a list.
    text = re.sub(r"(?m)^([ -]*\w+: +)(\[?\*[^#'\n]*?) *(#.*)?$", r"\1'\2'", text)
    try:
        layout = parse_yaml(text)
    except InputError as error:
        advice = ". Within a list, put a path that has [ or * in quotes" * ("*" in text)
        raise InputError.at("layout", f"{error}{advice}") from None
    if not isinstance(layout, dict):
        raise InputError.at("layout", "write one key and its value a line, as in counts: N")
    return layout


def _as_text(node: Any, depth: int) -> Any:
    """As our reader of YAML would give it."""
    if depth > limits.NESTING_DEPTH:
        raise InputError.at("layout", f"it nests deeper than {limits.NESTING_DEPTH} levels")
    if isinstance(node := node.tolist() if hasattr(node, "tolist") else node, Mapping):
        return {str(key): _as_text(value, depth + 1) for key, value in node.items()}
    if isinstance(node, list | tuple | range):
        return [_as_text(value, depth + 1) for value in node[: limits.PROJECTIONS + 1]]
    return None if node is None else str(node)


class _Dumper(yaml.SafeDumper):
    """Every scalar is read back as text, so none needs quotes for its type."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, form) for tag, form in known if tag.endswith((":null", ":merge"))]
        for first, known in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: Any) -> bool:
        return True


def layout_text(layout: Mapping[str, Any]) -> str:
    """One line a key, and one a part."""

    def flow(node: Any) -> str:
        text = yaml.dump(
            node,
            Dumper=_Dumper,
            default_flow_style=True,
            sort_keys=False,
            width=10**9,
            allow_unicode=True,
        )
        return text.strip()[1:-1]

    plain = _as_text({**layout, "parts": None}, 0)
    lines = [flow({key: value}) for key, value in plain.items() if key != "parts"]
    if isinstance(parts := layout.get("parts"), list):
        lines += ["parts:", *(f"- {flow([_as_text(part, 0)])}" for part in parts)]
    return "\n".join(lines)
