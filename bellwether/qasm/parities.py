"""Conditions on the parity of several bits, such as c[0] ^ (c[1] ^ c[2]).

On single bits each of ^, ==, != and ! adds modulo 2, so brackets change nothing, at any depth.
"""

from collections.abc import Callable

from bellwether.qasm.syntax import Operand
from bellwether.qasm.tokens import Tokens

_TRUTHS = {"0": False, "false": False, "1": True, "true": True}


def parse_parity(
    tokens: Tokens, operand: Callable[[], Operand], first: Operand | None = None
) -> tuple[list[Operand], bool]:
    """The bits, and whether their parity is negated. The `first` may have been read already."""
    bits, is_negated, depth = [first] if first else [], False, 0
    wants_term = first is None
    while wants_term or depth or tokens.current in ("^", "==", "!="):
        word = tokens.current
        if wants_term and word not in ("(", "!", "~", "bool", *_TRUTHS):
            bits.append(operand())
            wants_term = False
            continue
        if not wants_term and word not in (")", "^", "==", "!="):
            raise tokens.error("within brackets, a condition can only join bits with ^, == or !=")
        tokens.take()
        depth += (word == "(") - (word == ")")
        is_negated ^= word in ("!", "~", "==") or _TRUTHS.get(word, False)
        wants_term = word not in (")", *_TRUTHS)
    return bits, is_negated
