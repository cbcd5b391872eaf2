"""How files of counts were understood."""

from base64 import b64encode
from typing import Any

from pydantic import Base64Bytes, ConfigDict, Field

from bellwether import limits
from bellwether.schemas.fields import Strict
from bellwether.schemas.printing import reporting
from bellwether.schemas.results import Response


class FoundColumn(Response):
    letter: str
    name: str
    """What a layout calls it."""
    role: str | None = None
    """The layout's key that names it."""


class Found(Response):
    """The start of a file or a sheet: a table's cells, or what a tree holds."""

    name: str
    columns: list[FoundColumn] = Field(default=[])
    lines: list[int] = Field(default=[])
    cells: list[list[str]] = Field(default=[])
    more_rows: int = 0
    paths: dict[str, str] = Field(default={})


class UnderstoodState(Response):
    label: str
    table: list[list[str]]
    """With its headings."""
    more_rows: int = 0
    events: int


class Preview(Response):
    found: list[Found]
    layout: str | None = None
    """As YAML: the one that was followed, or a draft. Our own formats need none."""
    layout_keys: dict[str, Any] | None = None
    """The same, parsed."""
    states: list[UnderstoodState] = Field(default=[])
    more_states: int = 0
    notes: list[str] = Field(default=[])
    request: dict[str, Any] | None = None
    """For `POST /analyses`."""
    error: str | None = None

    def __str__(self) -> str:
        return str(reporting("previews").as_text(self))

    def __repr__(self) -> str:
        return str(self)


class Upload(Strict):
    name: str = Field(max_length=255)
    content: Base64Bytes = Field(strict=False)


_EXAMPLE: dict[str, Any] = {
    "files": [{"name": "grid.txt", "content": b64encode(b"48 2\n3 47\n").decode()}],
    "layout": {"rows": ["H", "V"], "columns": ["H", "V"]},
}


class PreviewRequest(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    files: list[Upload] = Field(min_length=1, max_length=limits.FILES)
    circuits: list[Upload] = Field(default=[], max_length=limits.FILES)
    layout: str | dict[str, Any] | None = None
