"""The names of projectors, bases and outcomes, as labs write them."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from bellwether import limits
from bellwether.errors import InputError
from bellwether.readers.formats.text import plain_signs
from bellwether.readers.reading_options import BITS_TAKEN
from bellwether.schemas.analysis import NOT_KEPT

Side = str | Sequence[float]
"""One qubit's projector: a letter, or a Bloch vector."""

_LETTERS = {
    **{letter: letter for letter in "HVDARL"},
    **dict.fromkeys(("+", "P", "+45", "X+", "+X"), "D"),
    **dict.fromkeys(("-", "M", "-45", "X-", "-X"), "A"),
    **dict.fromkeys(("+I", "Y+", "+Y"), "R"),
    **dict.fromkeys(("-I", "Y-", "-Y"), "L"),
    **dict.fromkeys(("Z+", "+Z"), "H"),
    **dict.fromkeys(("Z-", "-Z"), "V"),
}
_ONE = "|".join(sorted(map(re.escape, _LETTERS), key=len, reverse=True))
_PAIR = re.compile(rf"(?:[NC](?=[HVDARL]{{2}}$))?({_ONE})-??({_ONE})")
_WITH_ARMS = re.compile(r"([HVDARL])(\d+)(?:NM)?([HVDARL])(\d+)(?:NM)?")  # H1V2, H1550V780
_ORNAMENTS = re.compile(r"[\s,_|<>⟨⟩()\[\]'\"/°\N{CIRCLED TIMES}]")
_PYQUIL = re.compile(r"(?:→|->)(?:\(1\+0j\)\*)?((?:[XYZ]\d+\*?)+)$")
_OPPOSITE = dict(zip("HVDARL", "VHADLR", strict=True))
_PORTS = str.maketrans("+-TRPM", "010101")
_LONGEST_NAME = 5 * limits.DECLARED_BITS  # a basis, written as a list of letters
EIGENSTATES = {"X": "DA", "Y": "RL", "Z": "HV"}
_IGNORED = (
    "Other bits vary too, and were ignored. To keep only the shots in which they have given "
    "values, name those (option herald)."
)


def _bare(name: str) -> str:
    """Empty for a text too long to be a name. A part of it could pass for another name."""
    return "" if len(name) > _LONGEST_NAME else _ORNAMENTS.sub("", plain_signs(name)).upper()


def letter(name: str) -> str | None:
    bare = _bare(name)
    return None if bare in ("+45", "-45") else _LETTERS.get(bare)  # alone, those are angles


def letters(name: str) -> tuple[str, str] | None:
    if (arms := _WITH_ARMS.fullmatch(bare := _bare(name))) and arms[2] != arms[4]:
        return (arms[1], arms[3]) if arms[2] < arms[4] else (arms[3], arms[1])
    found = _PAIR.fullmatch(bare)
    return found and (_LETTERS[found[1]], _LETTERS[found[2]])


def opposite(side: Side) -> Side:
    return _OPPOSITE[side] if isinstance(side, str) else [-x for x in side]


def basis(name: str) -> str | None:
    """Two or more of X, Y, Z and I. A lab may name each by its outcomes, as in HV/DA."""
    bare = _bare(name).replace("-", "")
    if re.fullmatch("(HV|DA|RL){2}", bare):
        return "".join({"H": "Z", "D": "X", "R": "Y"}[first] for first in bare[::2])
    return bare if re.fullmatch("[IXYZ]{2,}", bare) else None


def pauli(name: str) -> str | None:
    return bare if (bare := _bare(name)) in ("I", "X", "Y", "Z") else None


def pyquil_observable(name: str) -> dict[int, str] | None:
    """From a setting as pyQuil prints it: each measured qubit's Pauli."""
    found = _PYQUIL.search(name[:200].replace(" ", ""))
    return found and {int(q): axis for axis, q in re.findall(r"([XYZ])(\d{1,6})", found[1])}


def outcome_column(name: str) -> str | None:
    """The bits that a column's heading stands for, such as n01, N+- or a spreadsheet's 1.0."""
    bare = re.sub(r"^(COUNTS?|COINC[A-Z]*|CC|N|C)|[.]0$", "", _bare(name.replace(",", ".")))
    if re.fullmatch("[+-]{2}|[TR]{2}|[PM]{2}", bare):
        return bare.translate(_PORTS)
    return bare.zfill(2) if re.fullmatch("[01]+", bare) else None


def outcome_names(
    keys: Collection[str],
    width: int,
    bits: Collection[int] | None,
    notes: list[str],
    herald: Mapping[Any, Any] | None = None,
) -> dict[str, str]:
    """Each of a state's outcomes as `width` bits. They are read together, since 10 may be ten.

    `bits` says which to take, counted from the right, where there are more than the basis has.
    `herald` counts likewise, and an outcome that it turns away becomes `NOT_KEPT`.
    """
    plain = {key: without_ornaments(key) for key in keys}
    if all(re.fullmatch("0x[0-9a-f]{1,64}", name) for name in plain.values()):
        plain = {key: f"{int(name, 16):b}" for key, name in plain.items()}
    elif set(plain.values()) - {"0", "1"} and {*plain.values()} <= {
        *map(str, range(2 ** min(width, 12)))
    }:
        is_binary = all(not name.strip("01") for name in plain.values())
        plain = plain if is_binary else {key: f"{int(name):b}" for key, name in plain.items()}
    elif all(re.fullmatch(r"([+-] ?)+", name) for name in plain.values()):
        plain = {key: name.translate(_PORTS) for key, name in plain.items()}
    for key, name in plain.items():
        if not re.fullmatch("[01][01 ]*", name):
            qutrit = re.fullmatch("[012 ]+", name)
            raise InputError(
                f"{key[:20]!r} is not an outcome; use bits, as 00, 01, 10 and 11"
                + (". Qutrits and higher levels cannot be judged here" if qutrit else "")
            )
    joined = {key: name.replace(" ", "") for key, name in plain.items()}
    length = max(width, *map(len, joined.values())) if joined else width
    joined = {key: name.zfill(length) for key, name in joined.items()}
    if length == width:
        return joined
    wanted = _herald_places(herald, length)
    places = _measured_places(joined.values(), length, width, bits, wanted)
    notes.append(
        f"The outcomes have {length} bits and the bases {width}. Bits "
        f"{', '.join(str(length - 1 - place) for place in places)} {BITS_TAKEN}"
    )
    others = set(range(length)) - {*places, *wanted}
    if any(len({name[place] for name in joined.values()}) > 1 for place in others):
        notes.append(_IGNORED)
    return {
        key: "".join(name[place] for place in places)
        if all(name[place] == bit for place, bit in wanted.items())
        else NOT_KEPT
        for key, name in joined.items()
    } | ({NOT_KEPT: NOT_KEPT} if wanted else {})


def _herald_places(herald: Mapping[Any, Any] | None, length: int) -> dict[int, str]:
    given = (
        {str(bit): str(value) for bit, value in herald.items()}
        if isinstance(herald, Mapping)
        else {}
    )
    if wrong := given.keys() - set(map(str, range(length))):
        raise InputError(f"the outcomes have {length} bits, and no herald {min(wrong)[:20]}")
    return {length - 1 - int(bit): value for bit, value in given.items()}


def without_ornaments(outcome: str) -> str:
    """Such as a ket's brackets, or the decimals that a spreadsheet adds."""
    bare = re.sub(r"[.,]0+$", "", plain_signs(outcome).lower().strip())
    return re.sub(r"^0b|['|>⟩(),_\[\]]", "", bare).strip()


def _measured_places(
    outcomes: Collection[str],
    length: int,
    width: int,
    bits: Collection[int] | None,
    heralds: Collection[int],
) -> list[int]:
    if bits and len(set(bits)) == width and 0 <= min(bits) <= max(bits) < length:
        if set(places := sorted(length - 1 - bit for bit in bits)) & set(heralds):
            raise InputError("a herald must be none of the bits that are judged")
        return places
    free = [place for place in range(length) if place not in heralds]
    varying = [place for place in free if len({name[place] for name in outcomes}) > 1]
    if width in (len(free), len(varying)):
        return free if len(free) == width else varying
    raise InputError(
        f"the outcomes have {length} bits, of which {len(varying)} vary, but the bases have "
        f"{width} letters; name the bits (option qubits) or the others (option herald), "
        "counted from 0 on the right"
    )
