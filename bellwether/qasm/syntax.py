"""The statements that the parser hands to the expansion."""

from typing import NamedTuple

from bellwether.qasm.expressions import Expression


class Span(NamedTuple):
    """An inclusive range."""

    start: Expression
    step: Expression
    stop: Expression


Selection = Span | list[Expression]


class Operand(NamedTuple):
    name: str
    selection: Selection | None


class Declaration(NamedTuple):
    line: int
    quantum: bool
    name: str
    size: Expression


class NumberType(NamedTuple):
    kind: str
    """int, uint, float or angle."""
    width: Expression | None


class Constant(NamedTuple):
    line: int
    name: str
    value: Expression
    type: NumberType


class Input(NamedTuple):
    line: int
    name: str
    type: NumberType


class Call(NamedTuple):
    line: int
    name: str
    arguments: list[Expression]
    operands: list[Operand]
    modifiers: tuple[tuple[str, Expression], ...] = ()


class Definition(NamedTuple):
    line: int
    name: str
    parameters: list[str]
    qubits: list[str]
    body: list[Call]


class Directive(NamedTuple):
    """A reset, barrier or delay."""

    line: int
    name: str
    operands: list[Operand]
    duration: Expression | None = None
    unit: str = "dt"


class Measurement(NamedTuple):
    line: int
    source: Operand
    target: Operand | None


class Conditional(NamedTuple):
    line: int
    bits: Operand | list[Operand]
    """A list stands for the parity of its bits."""
    value: Expression
    on_equal: list["Statement"]
    on_unequal: list["Statement"]
    signed: bool = False
    """Whether a negative value stands for its two's complement."""


class Loop(NamedTuple):
    line: int
    variable: str
    values: Selection
    body: list["Statement"]
    type: NumberType | None


Statement = (
    Declaration
    | Constant
    | Input
    | Call
    | Definition
    | Directive
    | Measurement
    | Conditional
    | Loop
)
