"""The pure state that a fidelity is with."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from bellwether import limits
from bellwether.arrays import Array
from bellwether.physics import stabilisers
from bellwether.physics.states import BELL_NAMES, BELL_VECTORS, w_vector
from bellwether.schemas.fields import Strict

_ADVICE = (
    "give phi+, psi+, psi-, phi-, ghz or w, four amplitudes such as 1 0 0 1j (2^n for n qubits), "
    "or stabilisers such as XXX ZZI IZZ"
)
_PAULI_STRING = rf"[+-]?[IXYZ]{{2,{limits.CLIFFORD_QUBITS}}}"
_SAME = 1 - 1e-6  # the overlap of amplitudes that were printed to three decimals


class Amplitudes(Strict):
    real: list[float]
    imag: list[float] | None = None


class Stabilizers(Strict):
    stabilizers: list[Annotated[str, Field(pattern=f"^{_PAULI_STRING}$")]] = Field(
        min_length=2, max_length=2 * limits.CLIFFORD_QUBITS
    )


def _plain(given: Any) -> Any:
    """From a name however it is spelt, Pauli strings, or amplitudes as text, numbers or pairs."""
    if isinstance(given, str):
        name = given.lower().replace(" ", "").replace("φ", "phi").replace("ψ", "psi")
        if (name := name.replace("_plus", "+").replace("_minus", "-")) in (*BELL_NAMES, "ghz", "w"):
            return name
        given = re.split(r"[\s,;]+", given.strip(" []()"))
    if isinstance(given, dict) and given.keys() in ({"stabilizers"}, {"stabilisers"}):
        [given] = given.values()
    if isinstance(given, list) and given and all(map(_is_pauli_string, given)):
        if len({len(text.lstrip("+-")) for text in given}) > 1:
            raise ValueError("the stabilisers differ in length")
        return {"stabilizers": given}
    try:
        if isinstance(given, dict) and given.keys() <= {"real", "imag"}:
            given = list(
                zip(given["real"], given.get("imag") or [0] * len(given["real"]), strict=True)
            )
        vector = np.array([_complex(amplitude) for amplitude in given])
    except (TypeError, ValueError, KeyError, OverflowError):
        raise ValueError(_ADVICE) from None
    is_sized = 4 <= len(vector) <= limits.TARGET_AMPLITUDES and len(vector).bit_count() == 1
    if not is_sized or not 1e-9 < np.abs(vector).max() < 1e9:
        raise ValueError(_ADVICE)
    if abs((norm := np.linalg.norm(vector)) - 1) > 1e-15:  # a stored target stays as it is
        vector = vector / norm
    return {"real": vector.real.tolist(), "imag": vector.imag.tolist()}


def _is_pauli_string(text: Any) -> bool:
    return isinstance(text, str) and bool(re.fullmatch(_PAULI_STRING, text))


def _complex(amplitude: Any) -> complex:
    if isinstance(amplitude, list | tuple):
        return complex(*amplitude)
    return complex(amplitude.replace("i", "j") if isinstance(amplitude, str) else amplitude)


AnyTarget = Literal["phi+", "psi+", "psi-", "phi-", "ghz", "w"] | Amplitudes | Stabilizers
Target = Annotated[AnyTarget, BeforeValidator(_plain)]


def resolved(target: AnyTarget, size: int) -> Array | stabilisers.Tableau:
    """A tableau for a stabiliser state beyond pairs, else a vector. Raises ValueError."""
    if target == "ghz":
        target = Stabilizers(stabilizers=stabilisers.ghz_stabilisers(size))
    if isinstance(target, Stabilizers):
        found = stabilisers.from_stabilisers(target.stabilizers)
        _check_size(len(found), size)
        return found if size > 2 else stabilisers.to_vector(found)
    if isinstance(target, Amplitudes):
        vector = np.array(target.real) + 1j * np.array(target.imag or 0.0)
    elif target == "w":
        vector = w_vector(_few_enough(size))
    else:
        vector = BELL_VECTORS[BELL_NAMES.index(target)].astype(complex)
    _check_size(len(vector).bit_length() - 1, size)
    return simplest(vector)


def as_judged(target: AnyTarget, size: int) -> Any:
    """Rounded amplitudes stand for a stabiliser state, and then the result names that one."""
    found = resolved(target, size)
    if not isinstance(target, Amplitudes) or isinstance(found, np.ndarray):
        return target
    given = np.array(target.real) + 1j * np.array(target.imag or 0.0)
    is_same = abs(np.vdot(stabilisers.to_vector(found), given)) > 1 - 1e-12
    return target if is_same else as_target(found)


def simplest(vector: Array) -> Array | stabilisers.Tableau:
    """A stabiliser state's test is the cheaper one, and takes any number of qubits."""
    if (size := len(vector).bit_length() - 1) > 2:
        with suppress(ValueError):
            if size > limits.LINEAR_QUBITS:
                return stabilisers.from_vector(vector)
            return stabilisers.from_vector(vector, _SAME)
    _few_enough(size)
    return vector


def _few_enough(size: int) -> int:
    if size > limits.LINEAR_QUBITS:
        raise ValueError(
            f"beyond {limits.LINEAR_QUBITS} qubits a target must be a stabiliser state, and this "
            f"one of {size} is none"
        )
    return size


def size_of(target: AnyTarget | None) -> int | None:
    """None where it does not say."""
    if isinstance(target, Stabilizers):
        return len(target.stabilizers[0].lstrip("+-"))
    return len(target.real).bit_length() - 1 if isinstance(target, Amplitudes) else None


def _check_size(given: int, size: int) -> None:
    if given != size:
        raise ValueError(f"the target is of {given} qubits, and {size} are measured")


def candidates(target: AnyTarget | None) -> dict[str, Array]:
    """For a pair, by name. With no target, all four Bell states."""
    if target is None:
        return dict(zip(BELL_NAMES, BELL_VECTORS, strict=True))
    return {target if isinstance(target, str) else "amplitudes": resolved(target, 2)}


def as_target(state: Array | stabilisers.Tableau) -> Any:
    """By its name where it has one. Amplitudes have the largest made real."""
    if isinstance(state, stabilisers.Tableau):
        rows, ghz = map(stabilisers.canonical, (state, resolved("ghz", len(state))))
        return "ghz" if rows == ghz else Stabilizers(stabilizers=rows)
    named = candidates(None) if len(state) == 4 else {"w": w_vector(len(state).bit_length() - 1)}
    for name, known in named.items():
        if abs(known @ state) > 1 - 1e-12:
            return name
    largest = state[np.abs(state).round(9).argmax()]
    vector = (state * abs(largest) / largest).round(15) + 0.0
    return Amplitudes(**_plain(vector.tolist()))
