"""Reading the values of flags."""

import re
from argparse import ArgumentTypeError

from bellwether import limits
from bellwether.qasm.expressions import evaluate, parse_expression
from bellwether.qasm.tokens import END, QasmError, Tokens


def whole(text: str) -> int:
    try:
        return int(text) if text.isdigit() or not float(text).is_integer() else int(float(text))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a whole number") from None


def positive(text: str) -> int:
    if not 0 < (number := whole(text)) < 2**63:
        raise ArgumentTypeError("must be a positive whole number")
    return number


def numbers(text: str) -> list[int]:
    parts = [re.fullmatch(r"(-?\d{1,9})(?:\.\.(\d{1,4}))?", part) for part in text.split(",")]
    if not all(parts):
        raise ArgumentTypeError(f"{text!r} is not whole numbers, as in 0 1 2 or 0..2")
    if any(part and part[2] and int(part[2]) < int(part[1]) for part in parts):
        raise ArgumentTypeError(f"{text!r} has a range that runs backwards")
    return [n for part in parts if part for n in range(int(part[1]), int(part[2] or part[1]) + 1)]


def error_rates(text: str) -> list[float]:
    try:
        return [float(rate) for rate in text.strip("[](), ").split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not two rates, as in 0.005,0.05") from None


def couplers(text: str) -> list[list[int]]:
    if not re.fullmatch(r"\d{1,4}-\d{1,4}([, ]+\d{1,4}-\d{1,4})*", text):
        raise ArgumentTypeError(f"{text[:40]!r} is not couplers, as in 0-1,1-2")
    return [[int(a), int(b)] for a, b in re.findall(r"(\d+)-(\d+)", text)]


def heralds(text: str) -> dict[str, int]:
    if not re.fullmatch(r"\d{1,4}=[01](,\d{1,4}=[01])*", text):
        raise ArgumentTypeError(f"{text[:40]!r} is not wires with their bits, as in 1=0 2=1")
    return {wire: int(bit) for wire, bit in _assignments(text).items()}


def parameters(text: str) -> dict[str, float]:
    return {name: _real(value) for name, value in _assignments(text).items()}


def sweep(text: str) -> dict[str, list[float]]:
    return {name: _swept(values) for name, values in _assignments(text).items()}


def _assignments(text: str) -> dict[str, str]:
    parts = [part.partition("=") for part in re.split(r",(?=[^,=]+=)", text)]
    if not all(name and value for name, _, value in parts):
        raise ArgumentTypeError(f"{text[:40]!r} is not a name with its value, as in theta=0.3")
    if len(found := {name: value for name, _, value in parts}) < len(parts):
        raise ArgumentTypeError(f"{text[:40]!r} names one twice")
    return found


def _swept(text: str) -> list[float]:
    if ":" not in text:
        return [_real(value) for value in text.split(",")]
    *ends, count = text.split(":")
    if len(ends) != 2 or not re.fullmatch(r"\d{1,5}", count) or not 1 < int(count) <= limits.STATES:
        raise ArgumentTypeError(
            f"{text[:40]!r} is not the first value, the last, and how many, as in theta=0:3.14:20"
        )
    (first, last), steps = map(_real, ends), int(count) - 1
    return [first + (last - first) * step / steps for step in range(steps)] + [last]


def _real(text: str) -> float:
    """It may be written as in OpenQASM 2, such as pi/2."""
    try:
        tokens = Tokens(f"OPENQASM 2 {text[:200]}")
        tokens.expect("openqasm")
        tokens.take()
        number = evaluate(parse_expression(tokens), {}, 1, lambda _: None)
        tokens.expect(END)
    except QasmError:
        raise ArgumentTypeError(f"{text[:40]!r} is not a number") from None
    return float(number)
