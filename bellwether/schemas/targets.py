"""The pure state that a fidelity is with."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator

from bellwether.arrays import Array
from bellwether.physics.states import BELL_NAMES, BELL_VECTORS
from bellwether.schemas.fields import Row, Strict

_ADVICE = "give phi+, psi+, psi- or phi-, or four amplitudes such as 1 0 0 1j"


class Amplitudes(Strict):
    real: Row
    imag: Row | None = None


def _plain(given: Any) -> Any:
    """From a name however it is spelt, or from amplitudes as text, numbers or [real, imag]."""
    if isinstance(given, str):
        name = given.lower().replace(" ", "").replace("φ", "phi").replace("ψ", "psi")
        if (name := name.replace("_plus", "+").replace("_minus", "-")) in (*BELL_NAMES, "ghz"):
            return name
        given = re.split(r"[\s,;]+", given.strip(" []()").replace("i", "j"))
    try:
        if isinstance(given, dict) and given.keys() <= {"real", "imag"}:
            given = list(zip(given["real"], given.get("imag") or [0] * 4, strict=True))
        vector = np.array(
            [complex(*a) if isinstance(a, list | tuple) else complex(a) for a in given]
        )
    except (TypeError, ValueError, KeyError, OverflowError):
        raise ValueError(_ADVICE) from None
    if vector.shape != (4,) or not 1e-9 < np.abs(vector).max() < 1e9:
        raise ValueError(_ADVICE)
    vector = vector / np.linalg.norm(vector)
    return {"real": vector.real.tolist(), "imag": vector.imag.tolist()}


Target = Annotated[
    Literal["phi+", "psi+", "psi-", "phi-", "ghz"] | Amplitudes, BeforeValidator(_plain)
]


def candidates(target: str | Amplitudes | None) -> dict[str, Array]:
    """By name. With no target, all four Bell states."""
    bells = dict(zip(BELL_NAMES, BELL_VECTORS, strict=True))
    if isinstance(target, Amplitudes):
        return {"amplitudes": np.array(target.real) + 1j * np.array(target.imag or 0.0)}
    return {target: bells.get(target, bells["phi+"])} if target else bells


def target_vector(target: str | Amplitudes) -> Array:
    [vector] = candidates(target).values()
    return np.asarray(vector / np.linalg.norm(vector), dtype=complex)


def as_target(vector: Array) -> Any:
    """A Bell state's name where it is one, and otherwise amplitudes with the largest made real."""
    overlaps = np.abs(BELL_VECTORS @ vector)
    if overlaps.max() > 1 - 1e-12:
        return BELL_NAMES[overlaps.argmax()]
    largest = vector[np.abs(vector).round(9).argmax()]
    vector = (vector * abs(largest) / largest).round(15) + 0.0
    return Amplitudes(real=vector.real.tolist(), imag=vector.imag.tolist())
