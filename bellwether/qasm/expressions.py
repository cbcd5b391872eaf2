"""Numeric expressions, kept in postfix order so that evaluating them needs no recursion.

OpenQASM 2 has only real numbers, and writes powers with ^. In 3, whole numbers divide as whole
numbers, and ^ is their exclusive or.
"""

import math
import operator
from collections.abc import Callable, Mapping

from bellwether.qasm.tokens import QasmError, Tokens, quoted

Function = tuple[int, Callable[..., float]]
Expression = list[float | str | Function]
"""A whole number is a Python `int`, which `float` admits."""

_CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "\N{GREEK SMALL LETTER TAU}"), math.tau),
    **dict.fromkeys(("euler", "\N{EULER CONSTANT}"), math.e),
    "true": 1,
    "false": 0,
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "sqrt", "log")},
    **{name: getattr(math, name) for name in ("asin", "acos", "atan")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
    "floor": lambda x: float(math.floor(x)),
    "ceiling": lambda x: float(math.ceil(x)),
}
_LARGEST_WHOLE = 2**64


def _are_whole(a: float, b: float) -> bool:
    return isinstance(a, int) and isinstance(b, int)


def _divide(a: float, b: float) -> float:
    if not _are_whole(a, b):
        return a / b
    _remainder(a, b)
    return a // b


def _remainder(a: float, b: float) -> float:
    if a % b and min(a, b) < 0:
        raise ValueError("tools round the quotient of a negative whole number in different ways")
    return a % b


def _power(a: float, b: float) -> float:
    power = math.pow(a, b)
    return a**b if _are_whole(a, b) and b >= 0 and abs(power) <= _LARGEST_WHOLE else power


def _xor(a: float, b: float) -> float:
    if not _are_whole(a, b):
        raise ValueError("in OpenQASM 3, ^ is the exclusive or of whole numbers; a power is **")
    return int(a) ^ int(b)


_SUMS = {"+": operator.add, "-": operator.sub}
_PRODUCTS = {
    2: {"*": operator.mul, "/": operator.truediv, "%": operator.mod},
    3: {"*": operator.mul, "/": _divide, "%": _remainder},
}


def parse_expression(tokens: Tokens) -> Expression:
    return _chain(tokens, {"^": _xor}, lambda: parse_sum(tokens))


def parse_sum(tokens: Tokens) -> Expression:
    """All that binds more tightly than a comparison."""
    products = _PRODUCTS[tokens.version]
    return _chain(tokens, _SUMS, lambda: _chain(tokens, products, lambda: _factor(tokens)))


def _chain(
    tokens: Tokens, operators: Mapping[str, Callable[..., float]], operand: Callable[[], Expression]
) -> Expression:
    steps = operand()
    while tokens.current in operators:
        function = operators[tokens.take()]
        steps += [*operand(), (2, function)]
    return steps


def _factor(tokens: Tokens) -> Expression:
    if tokens.current in _SUMS:
        sign = -1 if tokens.take() == "-" else 1
        with tokens.nested():
            return [*_factor(tokens), sign, (2, operator.mul)]
    base = _atom(tokens)
    if tokens.accept("**") or (tokens.version == 2 and tokens.accept("^")):
        with tokens.nested():
            return [*base, *_factor(tokens), (2, _power)]
    return base


def _atom(tokens: Tokens) -> Expression:
    line, token = tokens.line, tokens.take()
    if token == "(":
        with tokens.nested():
            inner = parse_expression(tokens)
        tokens.expect(")")
        return inner
    if token.isidentifier():
        if token.lower() in _FUNCTIONS and tokens.current == "(":
            return [*_atom(tokens), (1, _FUNCTIONS[token.lower()])]
        return [token]
    try:
        if token[:2].lower() in ("0b", "0x"):
            return [_bounded(int(token, 0))]
        return [_bounded(int(token)) if token.isdigit() else float(token)]
    except (ValueError, OverflowError):
        raise QasmError(line, f"expected a number but found {quoted(token)}") from None


def _bounded(number: float) -> float:
    return float(number) if abs(number) > _LARGEST_WHOLE else number


def evaluate(
    expression: Expression, scope: Mapping[str, float], line: int, notice: Callable[[str], None]
) -> float:
    stack: list[float] = []
    try:
        for step in expression:
            if isinstance(step, str):
                stack.append(scope[step] if step in scope else _CONSTANTS[step.lower()])
            elif isinstance(step, tuple):
                arity, function = step
                result = _bounded(function(*(given := stack[-arity:])))
                stack[-arity:] = [result]
                if function is _xor:
                    notice("in OpenQASM 3, ^ is the exclusive or; a power is written **")
                elif function is _divide and _are_whole(*given) and given[0] % given[1]:
                    a, b = given
                    notice(f"in OpenQASM 3, {a}/{b} is {result}; write {a}.0/{b} for the fraction")
            else:
                stack.append(step)
    except KeyError:
        raise QasmError(line, f"{quoted(str(step))} has no value") from None
    except (ArithmeticError, ValueError) as error:
        raise QasmError(line, f"an expression cannot be evaluated: {error}") from None
    if not math.isfinite(stack[0]):
        raise QasmError(line, "an expression is not a finite number")
    return stack[0]


def converted(number: float, kind: str, width: int | None) -> float:
    """As a variable of this type holds it. Raises ValueError where tools would disagree."""
    if kind == "float":
        return float(number)
    if kind == "angle":
        turns = number / math.tau
        if width is not None and width < 53:
            turns = round(turns * 2**width) / 2**width
        return math.tau * (turns % 1)
    bits = min(width or 64, 65)
    lowest = 0 if kind == "uint" else -(2 ** (bits - 1))
    if not lowest <= int(number) < lowest + 2**bits:
        raise ValueError(f"{number:g} does not fit in {kind}[{bits}]")
    return int(number)
