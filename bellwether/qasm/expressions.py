"""Numeric expressions, kept in postfix order so that evaluating them needs no recursion."""

import math
import operator
from collections.abc import Callable, Mapping

from bellwether.qasm.tokens import QasmError, Tokens, quoted

Function = tuple[int, Callable[..., float]]
Expression = list[float | str | Function]

_CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "\N{GREEK SMALL LETTER TAU}"), math.tau),
    **dict.fromkeys(("euler", "\N{EULER CONSTANT}"), math.e),
    "true": 1,
    "false": 0,
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "sqrt", "log", "floor")},
    **{name: getattr(math, name) for name in ("asin", "acos", "atan")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan")},
    "ln": math.log,
    "ceiling": math.ceil,
}
_SUMS = {"+": operator.add, "-": operator.sub}
_PRODUCTS = {"*": operator.mul, "/": operator.truediv, "%": operator.mod}


def parse_expression(tokens: Tokens) -> Expression:
    return _chain(tokens, _SUMS, lambda: _chain(tokens, _PRODUCTS, lambda: _factor(tokens)))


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
        sign = -1.0 if tokens.take() == "-" else 1.0
        with tokens.nested():
            return [*_factor(tokens), sign, (2, operator.mul)]
    base = _atom(tokens)
    # OpenQASM 2 writes powers with ^. In 3 that is a bitwise operator, which no angle uses.
    if tokens.accept("**") or tokens.accept("^"):
        with tokens.nested():
            return [*base, *_factor(tokens), (2, math.pow)]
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
        return [float(int(token, 0)) if token[:2].lower() in ("0b", "0x") else float(token)]
    except (ValueError, OverflowError):
        raise QasmError(line, f"expected a number but found {quoted(token)}") from None


def evaluate(expression: Expression, scope: Mapping[str, float], line: int) -> float:
    stack: list[float] = []
    try:
        for step in expression:
            if isinstance(step, str):
                stack.append(scope[step] if step in scope else _CONSTANTS[step.lower()])
            elif isinstance(step, tuple):
                arity, function = step
                stack[-arity:] = [float(function(*stack[-arity:]))]
            else:
                stack.append(step)
    except KeyError:
        raise QasmError(line, f"{quoted(str(step))} has no value") from None
    except (ArithmeticError, ValueError) as error:
        raise QasmError(line, f"an expression cannot be evaluated: {error}") from None
    if not math.isfinite(stack[0]):
        raise QasmError(line, "an expression is not a finite number")
    return stack[0]
