"""The conditions of feed-forward, as Qiskit's circuits hold them."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr

_LOGIC = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor}


def all_of(tests: Sequence[tuple[Clbit, bool]]) -> Any:
    return tests[0] if len(tests) == 1 else reduce(expr.logic_and, map(_as_expression, tests))


def parity_is(bits: Sequence[Clbit], value: bool) -> Any:
    if len(bits) == 1:
        return bits[0], value
    return _parity(bits) if value else expr.logic_not(_parity(bits))


def tested_bits(condition: Any) -> list[Clbit]:
    return [variable.var for variable in expr.iter_vars(_as_expression(condition))]


def holds(condition: Any, is_one: Callable[[Clbit], bool]) -> bool:
    if isinstance(node := _as_expression(condition), expr.Var):
        return is_one(node.var)
    if isinstance(node, expr.Unary):
        return not holds(node.operand, is_one)
    combine = _LOGIC[node.op.name.rpartition("_")[2]]
    return bool(combine(holds(node.left, is_one), holds(node.right, is_one)))


def is_parity(condition: Any) -> bool:
    """Of several bits, as `parity_is` writes it."""
    node = condition.operand if isinstance(condition, expr.Unary) else condition
    return isinstance(node, expr.Binary) and node.op is expr.Binary.Op.BIT_XOR


def _parity(bits: Sequence[Clbit]) -> Any:
    """As a balanced tree, since Qiskit walks expressions by recursion."""
    half = len(bits) // 2
    return expr.bit_xor(_parity(bits[:half]), _parity(bits[half:])) if half else expr.lift(bits[0])


def _as_expression(condition: Any) -> Any:
    if not isinstance(condition, tuple):
        return condition
    bit, value = condition
    return expr.lift(bit) if value else expr.logic_not(bit)
