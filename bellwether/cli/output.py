"""Writing an export or a certificate to a file, a pipe or a terminal."""

import codecs
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from bellwether.errors import InputError, about_file
from bellwether.reporting.text import printable
from bellwether.schemas.responses import Verdicts

FIGURE_FORMATS = (".png", ".svg", ".pdf")


def write_export(chunks: Iterable[bytes], format: str, path: Path | None) -> None:
    if path is None:
        return _write(chunks, format, sys.stdout.buffer)
    with about_file(path):
        if path.exists() and not path.is_file():  # a device or a pipe
            with path.open("wb") as stream:
                return _write(chunks, format, stream)
        return _replace(chunks, path.resolve())


def write_certificate(page: str | Verdicts, path: Path | None, name: str) -> None:
    """A result in the page's place is drawn, in the format that the path names."""
    if path is None and sys.stdout.isatty():  # a page is of no use on a terminal
        path = Path(f"bellwether-{name}.html")
        print(f"Writing {printable(str(path))}", file=sys.stderr)
    if path is not None and path.suffix.lower() in (".jpg", ".jpeg", ".json", ".csv", ".docx"):
        raise InputError(f"a report is .html, or a figure as {', '.join(FIGURE_FORMATS)}")
    if isinstance(page, str):
        return write_export([page.encode()], "html", path)
    from bellwether.reporting import figures

    assert path is not None
    drawn = figures.overview(page, device=page.device())
    return write_export([figures.saved(drawn, path.suffix[1:])], "figure", path)


def _replace(chunks: Iterable[bytes], path: Path) -> None:
    """An export that breaks off must not pass for a whole one, nor destroy an earlier one."""
    partial = path.with_name(f"{path.name[:200]}.partial")
    try:
        with partial.open("wb") as stream:
            stream.writelines(chunks)
        if path.exists():
            partial.chmod(path.stat().st_mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write(chunks: Iterable[bytes], format: str, stream: BinaryIO) -> None:
    if stream.isatty():  # which would obey the control characters in a label
        texts = codecs.iterdecode(chunks, "utf-8-sig")
        safe = _shown_csv(texts) if format in ("csv", "states") else map(_shown_json, texts)
        chunks = (text.encode() for text in safe)
    stream.writelines(chunks)


def _shown_json(text: str) -> str:
    return "".join(
        c if c.isprintable() else json.dumps(c)[1:-1].replace("\x7f", r"\u007f") for c in text
    )


def _shown_csv(texts: Iterable[str]) -> Iterator[str]:
    """All text stands in quotes, and only the rows' own line ends stand outside."""
    quoted = False
    for text in texts:
        for index, part in enumerate(text.split('"')):
            quoted ^= index > 0
            yield '"' * (index > 0) + (printable(part) if quoted else part)
