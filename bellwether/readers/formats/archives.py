"""Zip and gzip files, and workbooks. What they unpack to keeps within the limit on a file."""

import io
import warnings
import zipfile
import zlib
from itertools import islice

from bellwether import limits
from bellwether.errors import InputError, TooLargeError
from bellwether.readers.formats import expansion
from bellwether.readers.formats.tables import as_text

ZIP_MAGIC, GZIP_MAGIC = b"PK\x03\x04", b"\x1f\x8b"
_MOST_MEMBERS = 200
_MOST_COLUMNS = 300
_MOST_CELLS = 10**6
_TEXT_COST = 4


def _too_large(most: int = limits.BODY_BYTES) -> TooLargeError:
    return TooLargeError(f"it unpacks to more than {most // 2**20} MiB")


def inflated(data: bytes, most: int = limits.BODY_BYTES) -> bytes:
    """Of zlib or gzip."""
    stream = zlib.decompressobj(47)
    try:
        plain = stream.decompress(data, max(most, 0) + 1)
    except zlib.error as error:
        raise InputError(f"the compressed data are damaged: {error}") from None
    if len(plain) > most:
        raise _too_large(max(most, limits.BODY_BYTES))
    expansion.spend(len(plain))
    if not stream.eof:
        raise InputError("the compressed data are cut short")
    return plain


def members(data: bytes) -> dict[str, bytes]:
    """A zip's files by name; for a workbook, its sheets as tables."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            # `zipfile` reads no more of an entry than its declared size.
            if (size := sum(entry.file_size for entry in entries)) > limits.BODY_BYTES:
                raise _too_large()
            expansion.spend(size)
            if len(entries) > _MOST_MEMBERS:
                raise TooLargeError(f"the archive holds more than {_MOST_MEMBERS} files")
            if any(
                entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                for entry in entries
            ):
                raise InputError("the archive's compression is unusual; unpack it first")
            if "xl/workbook.xml" in archive.namelist():
                return _sheets(data)
            if "mimetype" in archive.namelist():
                raise InputError("this is an OpenDocument workbook; save it as .xlsx or CSV")
            wanted = (entry for entry in entries if not entry.filename.startswith("__MACOSX"))
            return {entry.filename: archive.open(entry).read(entry.file_size) for entry in wanted}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind through
        raise InputError(f"the workbook or archive cannot be read: {str(error)[:100]}") from None


def _sheets(data: bytes) -> dict[str, bytes]:
    """Formulas give the values that were saved with them, and are never worked out."""
    import openpyxl  # slow to import

    sheets, cells_left = {}, _MOST_CELLS
    with warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True
        ).worksheets:
            sheet.reset_dimensions()  # the stated ones may be wrong, or huge
            rows = []
            for row in islice(sheet.iter_rows(values_only=True), _MOST_CELLS):
                if (cells_left := cells_left - len(row) - 1) < 0:
                    raise TooLargeError(f"the workbook holds more than {_MOST_CELLS:,} cells")
                rows.append(row[:_MOST_COLUMNS])
                # Many cells may share one stored text, and each is parsed several times over.
                expansion.spend(_TEXT_COST * sum(len(c) for c in rows[-1] if isinstance(c, str)))
            sheets[sheet.title] = as_text(rows).encode()
    return sheets
