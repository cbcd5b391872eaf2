"""What a setting's label means: each qubit's axis."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from bellwether.errors import InputError
from bellwether.readers.formats.assignments import amplitude
from bellwether.readers.formats.text import keyword, number, plain_signs
from bellwether.readers.layouts import labels
from bellwether.readers.layouts.frame import as_name

Vector = tuple[float, float, float]
RADIANS = {"degrees": math.pi / 180, "radians": 1.0, "pi": math.pi, "turns": math.tau}
ALONG_Z = re.compile(r"z+|pop\w*")
_MULTIPLE_OF_PI = re.compile(r"([-+]?[\d.]*)\*?(?:pi|π)(?:/([1-9]\d{0,5}))?")
_ANGLE = re.compile(r"[-+]?[\d.]*\*?(?:pi|π)(?:/\d+)?|[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?°?")
_NAMED_ANGLE = re.compile(rf"(?:[^\W\d]|[ =:])*(?:{_ANGLE.pattern}) ?(?:deg\w*)?")
_ROUNDING = 0.02  # of an operator or a Bloch vector that was printed with few digits
_OF_LIGHT = {"polariser angles": 2, "half-wave plate angles": 4}
"""How often the Bloch vector goes round while the element does."""


class Setting(NamedTuple):
    kind: Literal["basis", "light", "axes", "phase"]
    """Counts of light go by projector. The others are a readout's bits."""
    sides: Any
    """A basis's letters; each qubit's letter or Bloch vector, of outcome 0; or the one phase."""
    name: str
    """Two settings are repeats only if this is the same too."""
    weight: float = 1.0


def setting_of(label: Sequence[Any], given_as: str, unit: str | None) -> Setting:
    name = as_name(list(label))[:5000]
    if given_as == "letters":
        return _named([as_name(part) for part in label])
    if given_as == "operators":
        return _of_operator(label, name)
    if given_as == "kets":
        amplitudes = [amplitude(x) for part in _flat(label) for x in _words(part)]
        return Setting("light", tuple(map(_of_ket, _in_groups(amplitudes, 2, name, 2))), name)
    if given_as == "Bloch vectors":
        parts = [x for part in _flat(label) for x in _angles([part], "radians")]
        return Setting("axes", tuple(map(_unit_vector, _in_groups(parts, 3, name))), name)
    if given_as == "phases" and (ALONG_Z.fullmatch(keyword(name)) or len(label) == 1):
        if ALONG_Z.fullmatch(keyword(name)):
            return Setting("phase", None, "the populations")
        if len(phases := _angles(label, unit or "degrees")) == 1:
            return Setting("phase", phases[0], f"the phase {phases[0]:g}")
    return _of_angles(_angles(label, unit or "degrees"), given_as, name)


def _named(parts: list[str]) -> Setting:
    name = " ".join(parts)
    if basis := labels.basis("".join(parts)) if len(parts) == 1 else _of_paulis(parts):
        return Setting("basis", basis, basis)
    pair = labels.letters(name) if len(parts) == 1 else tuple(map(labels.letter, parts))
    if pair and len(pair) == 2 and None not in pair:
        return Setting("light", pair, f"{pair[0]}{pair[1]}")
    if any(map(_ANGLE.search, parts)) and not re.search("[XYZ]{2}|[HVDARL]{2}", name):
        advice = "If these are angles, say so with given_as; if names, translate them with rename"
    else:
        advice = "To translate other names, use rename"
    raise InputError(
        f"{name[:20]!r} is not a projector, as HD, with two of H, V, D, A, R, L, + and -; and is "
        f"not a basis, as XZ. {advice}"
    )


def _of_paulis(parts: list[str]) -> str | None:
    if len(parts) == 2 and all(part.upper() in ("HV", "DA", "RL") for part in parts):
        return labels.basis("".join(parts))
    letters = [labels.pauli(part) or "" for part in parts]
    return "".join(letters) if all(letters) else None


def _flat(label: Sequence[Any]) -> Iterator[Any]:
    for part in label:
        yield from _flat(part) if isinstance(part, list) else [part]


def _words(part: Any) -> list[Any]:
    return re.findall(r"[^\s,;()\[\]]+", part) if isinstance(part, str) else [part]


def angle_of(text: str) -> tuple[float, str | None]:
    """With the unit that is written beside it."""
    if multiple := _MULTIPLE_OF_PI.fullmatch(plain_signs(text).replace(" ", "").lower()):
        factor = number(multiple[1] + "1" * (not multiple[1].strip("+-")))
        return factor / int(multiple[2] or 1), "pi"
    return float(number(text.rstrip("°"))), "degrees" if text.endswith("°") else None


def _angles(label: Sequence[Any], unit: str) -> list[float]:
    """In radians. A name such as a0_b22.5 gives the numbers in it."""
    found = []
    for text in (as_name(part)[:5000] for part in _flat(label)):
        try:
            found.append(angle_of(text))
        except InputError:
            plain = plain_signs(text).lower()
            if re.search(r"\d-\d", plain):
                raise InputError(
                    f"the - in {text[:20]!r} may be a minus or a dash; translate it with rename"
                ) from None
            # Brackets or a minus behind a lone number may be its sign, and #DIV/0! is none.
            if len(within := _ANGLE.findall(plain)) < 2 and not _NAMED_ANGLE.fullmatch(plain):
                raise
            found += map(angle_of, within)
    if not all(abs(angle) < 1e6 for angle, _ in found):
        raise InputError("an angle is not a finite number")
    return [angle * RADIANS[own or unit] for angle, own in found]


def _in_groups(values: list[Any], each: int, name: str, qubits: int = 0) -> list[list[Any]]:
    """Of two qubits or more, unless `qubits` says how many."""
    if len(values) != each * (qubits or max(len(values) // each, 2)):
        raise InputError(
            f"the setting {name[:30]!r} has {len(values)} number{'s' * (len(values) != 1)}, and "
            f"needs {each} for each {'of the two photons' if qubits else 'qubit'}"
        )
    return [values[first : first + each] for first in range(0, len(values), each)]


def _of_angles(angles: list[float], given_as: str, name: str) -> Setting:
    if given_as in _OF_LIGHT:
        turned = (_OF_LIGHT[given_as] * angle for [angle] in _in_groups(angles, 1, name, 2))
        return Setting("light", tuple(map(_from_z, turned)), name)
    if "wave" in given_as:
        plates = (1j, -1) if given_as.startswith("quarter") else (-1, 1j)
        arms = _in_groups(angles, 2, name, 2)
        return Setting("light", tuple(_behind_plates(plates, arm) for arm in arms), name)
    _in_groups(angles, 1, name)
    if given_as == "phases":
        return Setting("axes", tuple((math.cos(x), math.sin(x), 0.0) for x in angles), name)
    return Setting("axes", tuple(map(_from_z, angles)), name)


def _from_z(angle: float) -> Vector:
    return math.sin(angle), 0.0, math.cos(angle)


def _behind_plates(retardances: Sequence[complex], angles: Sequence[float]) -> Vector:
    """The polarisation that the plates, in the order in which light meets them, turn into H."""
    through = np.eye(2, dtype=complex)
    for retardance, angle in zip(retardances, angles, strict=True):
        turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
        through = turn.T @ np.diag([1, retardance]) @ turn @ through
    return _of_ket(through[0].conj().tolist())


def _of_ket(ket: Sequence[complex]) -> Vector:
    if max(map(abs, ket)) > 1e6 or (norm := abs(ket[0]) ** 2 + abs(ket[1]) ** 2) < 1e-12:
        raise InputError("a projector needs two amplitudes that are not both 0")
    coherence = 2 * ket[0].conjugate() * ket[1] / norm
    return coherence.real, coherence.imag, (abs(ket[0]) ** 2 - abs(ket[1]) ** 2) / norm


def _unit_vector(vector: Sequence[float]) -> Vector:
    if abs((length := math.hypot(*vector)) - 1) > _ROUNDING:
        raise InputError(f"a Bloch vector must have length 1, and this has {length:g}")
    return vector[0] / length, vector[1] / length, vector[2] / length


def _of_operator(label: Sequence[Any], name: str) -> Setting:
    """A 4x4 matrix, or a 2x2 one for each qubit. Its trace is an efficiency."""
    entries = np.array([amplitude(x) for x in _flat(label)])
    if len(entries) not in (8, 16) or not 1e-12 < np.abs(entries).max() < 1e12:
        raise InputError("an operator is a 4x4 matrix, or a 2x2 matrix for each of two qubits")
    matrix = entries.reshape(4, 4) if len(entries) == 16 else np.kron(*entries.reshape(2, 2, 2))
    indexed = matrix.reshape(2, 2, 2, 2)
    halves = np.einsum("abcb->ac", indexed), np.einsum("abad->bd", indexed)
    kets, trace = [np.linalg.eigh(half)[1][:, -1] for half in halves], float(matrix.trace().real)
    product = np.kron(*kets)
    if np.abs(matrix - trace * np.outer(product, product.conj())).max() >= _ROUNDING * trace / 4:
        raise InputError(
            "the operator is not a multiple of a projector on one state of each qubit. Joint or "
            "unsharp measurements cannot be judged here"
        )
    return Setting("light", tuple(_of_ket(ket.tolist()) for ket in kets), name, round(trace, 9))
