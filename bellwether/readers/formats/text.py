"""From bytes to text, and from text to numbers."""

import codecs
import re

from bellwether.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2})(([ '_.,])\d{3}(?:\3\d{3})*)(?:(?!\3)[.,](\d+))?", re.ASCII
)
_LOOKALIKES = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{THIN SPACE}": " ",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    }
)


def decode(data: bytes, notes: list[str], encoding: str | None = None) -> str:
    """The text, with plain line ends. A guess at the encoding is told in `notes`."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or locked Excel workbook; save it as .xlsx or CSV")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _wide_encoding(data[:200])
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"the text is not valid {encoding}: {error}") from None
        text = data.decode("cp1252", errors="replace")
        notes.append(
            "The file is not Unicode and was read as Windows-1252. If labels look wrong, name its "
            "encoding (option encoding) or save it as UTF-8."
        )
    if "\0" in (text := text.rstrip("\0\x1a")):
        raise InputError("this is neither text nor an .xlsx, .mat, .npy, HDF5 or .zip file")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 with no mark shows in the zero bytes beside its ASCII letters."""
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros and zeros.count(0) > 0.6 * len(zeros):
            return name
    return None


def plain_signs(text: str) -> str:
    return text.translate(_LOOKALIKES)


def keyword(text: str) -> str:
    """A field name or option value, whatever its case and spacing."""
    return re.sub(r"\s+|(?<=\w)-(?=\w)", "_", plain_signs(text).strip().lower())


def number(text: str, *, whole: bool = False) -> int | float:
    """With a decimal point or comma. `whole` numbers may group their digits."""
    plain = plain_signs(text).strip()
    if len(plain) > 100:
        raise InputError(f"{plain[:20]!r}... is too long to be a number")
    if whole and (grouped := _GROUPED.fullmatch(plain)):
        head, groups, mark, decimals = grouped.groups()
        if mark in ".," and len(groups) == 4 and decimals is None:
            raise InputError(
                f"{plain!r} is ambiguous: its {mark!r} may group thousands or start decimals; "
                "write whole numbers with no separator"
            )
        plain = head + groups.replace(mark, "") + (f".{decimals}" if decimals else "")
    if plain.endswith("%") and not whole:
        return number(plain.rstrip("%")) / 100
    if not _PLAIN.fullmatch(plain := plain.replace(",", ".")):
        raise InputError(f"{text.strip()[:40]!r} is not a number")
    return int(plain) if plain.lstrip("+-").isdigit() else float(plain)
