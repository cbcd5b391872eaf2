"""One grammar for OpenQASM 2 and 3, since real files mix the two."""

import re

from bellwether import limits
from bellwether.qasm import syntax
from bellwether.qasm.expressions import Expression, parse_expression, parse_sum
from bellwether.qasm.parities import parse_parity
from bellwether.qasm.syntax import Operand, Statement
from bellwether.qasm.tokens import END, QasmError, Tokens, quoted

_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc", "braket_gates.inc")
_NUMERIC_TYPES = ("int", "uint", "float", "angle")
_UNITS = {"dt": "dt", "ns": "ns", "us": "us", "\N{MICRO SIGN}s": "us", "ms": "ms", "s": "s"}
_REFUSED = {
    "while": "a while loop has no bound; unroll it",
    "def": "subroutines are not supported; write a gate definition, or inline the code",
    "switch": "switch is not supported; write if statements",
    "let": "aliases are not supported; name the register's qubits directly",
    **dict.fromkeys(("cal", "defcal", "defcalgrammar"), "pulse-level code cannot be run"),
    **dict.fromkeys(
        ("extern", "array", "bool", "complex", "duration", "stretch", "break", "continue"),
        "classical computation beyond constants and if statements is not supported",
    ),
}


def parse(text: str) -> list[Statement]:
    if len(text) > limits.QASM_CHARACTERS:
        raise QasmError(1, f"the program is longer than {limits.QASM_CHARACTERS:,} characters")
    return _Parser(Tokens(text)).statements(END)


class _Parser:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self._bit_registers: set[str] = set()

    def statements(self, closing: str) -> list[Statement]:
        found = []
        while not self.tokens.accept(closing):
            found += self._statement()
        return found

    def _block(self) -> list[Statement]:
        with self.tokens.nested():
            return self.statements("}") if self.tokens.accept("{") else self._statement()

    def _statement(self) -> list[Statement]:
        tokens = self.tokens
        line, word = tokens.line, tokens.current.lower()
        if word in _REFUSED:
            raise tokens.error(_REFUSED[word])
        if self._skip_statement(word):
            return []
        if word in ("qreg", "creg", "qubit", "bit"):
            return self._declaration()
        if word == "const" or word in _NUMERIC_TYPES:
            return [self._constant()]
        if tokens.accept("input"):
            type, name = self._number_type(), tokens.name()
            tokens.expect(";")
            return [syntax.Input(line, name, type)]
        if tokens.accept("gate"):
            return [self._definition(line)]
        if tokens.accept("if"):
            return [self._conditional(line)]
        if tokens.accept("for"):
            return [self._loop(line)]
        if tokens.accept("box"):
            return self._block()
        if tokens.accept("measure"):
            source = self._operand()
            target = self._operand() if tokens.accept("->") else None
            tokens.expect(";")
            return [syntax.Measurement(line, source, target)]
        if re.fullmatch(r"reset|barrier|delay(_\d+)?", word):  # Qiskit numbers delays in OpenQASM 2
            return [self._directive()]
        return [self._call_or_assignment(line)]

    def _skip_statement(self, word: str) -> bool:
        """Consume a statement that does not act on the state, if this is one."""
        tokens, line = self.tokens, self.tokens.line
        if word.split()[:1] in (["pragma"], ["#pragma"]):
            if word.split()[1:3] in (["braket", "noise"], ["braket", "unitary"]):
                raise tokens.error("this pragma changes the state; write it as gates")
            tokens.take()
        elif tokens.accept("openqasm"):
            if tokens.take().split(".")[0] not in ("2", "3"):
                raise QasmError(line, "only OpenQASM 2 and 3 can be read")
            tokens.expect(";")
        elif tokens.accept("include"):
            if (name := tokens.take().strip("\"'")).strip().lower() not in _INCLUDES:
                reason = (
                    f"cannot include {quoted(name)}: no file is ever read, so paste its gates in"
                )
                raise QasmError(line, reason)
            tokens.expect(";")
        elif word == "opaque":
            while tokens.take() not in (";", END):
                pass
        elif word == "@":  # an annotation, which runs to the end of its line
            while tokens.line == line and tokens.take() != END:
                pass
        else:
            return tokens.accept(";") or tokens.accept("output")
        return True

    def _declaration(self) -> list[Statement]:
        tokens = self.tokens
        line, quantum = tokens.line, tokens.take().lower() in ("qreg", "qubit")
        size = self._designator()
        name = tokens.name()
        self._bit_registers |= set() if quantum else {name}
        found: list[Statement] = [
            syntax.Declaration(line, quantum, name, size or self._designator() or [1.0])
        ]
        if not quantum and tokens.current == "=":
            return [*found, self._assignment(line, Operand(name, None))]
        tokens.expect(";")
        return found

    def _designator(self) -> Expression | None:
        if not self.tokens.accept("["):
            return None
        size = parse_expression(self.tokens)
        self.tokens.expect("]")
        return size

    def _constant(self) -> syntax.Constant:
        tokens, line = self.tokens, self.tokens.line
        tokens.accept("const")
        type = self._number_type()
        name = tokens.name()
        tokens.expect("=")
        value = parse_expression(tokens)
        tokens.expect(";")
        return syntax.Constant(line, name, value, type)

    def _number_type(self) -> syntax.NumberType:
        kind = self.tokens.name().lower()
        return syntax.NumberType(kind if kind in _NUMERIC_TYPES else "float", self._designator())

    def _definition(self, line: int) -> syntax.Definition:
        tokens = self.tokens
        name = tokens.name()
        parameters = tokens.separated(tokens.name, ")") if tokens.accept("(") else []
        qubits = tokens.separated(tokens.name, "{")
        with tokens.nested():
            body = self.statements("}")
        calls = []
        for statement in body:
            directive = statement.name if isinstance(statement, syntax.Directive) else None
            if isinstance(statement, syntax.Call):
                calls.append(statement)
            elif isinstance(statement, syntax.Directive) and directive == "reset":
                # No standard allows it, but Qiskit writes `initialize` so.
                calls += [syntax.Call(statement.line, "reset", [], [q]) for q in statement.operands]
            elif directive != "barrier":
                raise QasmError(statement.line, "a gate definition may hold only gates")
        return syntax.Definition(line, name, parameters, qubits, calls)

    def _conditional(self, line: int) -> syntax.Conditional:
        self.tokens.expect("(")
        tests = [self._test()]
        while self.tokens.accept("&&") and len(tests) < 8:
            tests.append(self._test())
        if not self.tokens.accept(")"):
            raise self.tokens.error(
                "a condition can only compare bits with ==, != or ^, joined by &&"
            )
        body = self._block()
        otherwise = self._block() if self.tokens.accept("else") else []
        for bits, value, equal, signed in reversed(tests):
            arms = (body, otherwise) if equal else (otherwise, body)
            conditional = syntax.Conditional(line, bits, value, arms[0], arms[1], signed)
            body = [conditional]
        return conditional

    def _test(self) -> tuple[Operand | list[Operand], Expression, bool, bool]:
        """The bits, a value, whether they must equal it, and whether it is signed."""
        tokens = self.tokens
        negation = tokens.take() if tokens.current in ("!", "~") else ""
        if tokens.current in ("(", "!"):
            return self._parity(None, is_negated=bool(negation))
        if cast := tokens.take() if tokens.current in ("int", "uint", "bool") else "":
            self._designator()
            tokens.expect("(")
        bits = self._operand()
        if cast:
            tokens.expect(")")
        if tokens.current == "^":
            return self._parity(bits, is_negated=bool(negation))
        if negation == "~" and cast != "bool":  # true unless every bit is 1
            return bits, [-1], False, True
        if negation or tokens.current not in ("==", "!="):
            return bits, [0], bool(negation), False
        equal = tokens.take() == "=="
        if tokens.current in self._bit_registers:
            others, is_negated = parse_parity(tokens, self._operand)
            return [bits, *others], [int(is_negated)], equal, False
        if cast == "bool":
            if (truth := tokens.take()) not in ("true", "false", "0", "1"):
                raise tokens.error("a bool can only be compared with true or false")
            return bits, [0], equal == (truth in ("false", "0")), False
        if len(digits := tokens.current.strip('"')) == len(tokens.current) - 2:
            if not 0 < len(digits) <= 52 or set(digits) - {"0", "1"}:
                raise tokens.error(f"{quoted(digits)} is not a string of up to 52 bits")
            tokens.take()
            return bits, [int(digits, 2)], equal, False
        return bits, parse_sum(tokens), equal, cast == "int"

    def _parity(
        self, first: Operand | None, *, is_negated: bool
    ) -> tuple[list[Operand], Expression, bool, bool]:
        bits, is_negated_within = parse_parity(self.tokens, self._operand, first)
        return bits, [int(is_negated == is_negated_within)], True, False

    def _loop(self, line: int) -> syntax.Loop:
        tokens = self.tokens
        type = self._number_type() if tokens.current in _NUMERIC_TYPES else None
        variable = tokens.name()
        tokens.expect("in")
        bracketed = tokens.accept("[")
        values = self._selection()
        if bracketed:
            tokens.expect("]")
        return syntax.Loop(line, variable, values, self._block(), type)

    def _directive(self) -> syntax.Directive:
        tokens = self.tokens
        line, name = tokens.line, tokens.take().lower().partition("_")[0]
        duration, unit = None, "dt"
        if name == "delay":
            closing = "]" if tokens.take() == "[" else ")"
            duration = parse_expression(tokens)
            if tokens.current in _UNITS:
                unit = _UNITS[tokens.take()]
            tokens.expect(closing)
        return syntax.Directive(line, name, tokens.separated(self._operand, ";"), duration, unit)

    def _call_or_assignment(self, line: int) -> Statement:
        tokens = self.tokens
        modifiers: list[tuple[str, Expression]] = []
        while True:
            name = tokens.name()
            if tokens.current in ("[", "="):
                return self._assignment(line, self._selected(name))
            arguments = []
            if tokens.accept("("):
                arguments = tokens.separated(lambda: parse_expression(tokens), ")")
            if not tokens.accept("@"):
                operands = tokens.separated(self._operand, ";")
                return syntax.Call(line, name, arguments, operands, tuple(modifiers))
            if name.lower() not in ("ctrl", "negctrl", "inv", "pow") or len(arguments) > 1:
                raise QasmError(line, f"{quoted(name)} is not a gate modifier")
            modifiers.append((name.lower(), arguments[0] if arguments else [1.0]))

    def _assignment(self, line: int, target: Operand) -> syntax.Measurement:
        if not (self.tokens.accept("=") and self.tokens.accept("measure")):
            raise QasmError(line, "only the result of a measurement can be assigned")
        source = self._operand()
        self.tokens.expect(";")
        return syntax.Measurement(line, source, target)

    def _operand(self) -> Operand:
        if self.tokens.current[:1] == "$" and len(self.tokens.current) > 1:
            return Operand(self.tokens.take(), None)
        return self._selected(self.tokens.name())

    def _selected(self, name: str) -> Operand:
        if not self.tokens.accept("["):
            return Operand(name, None)
        selection = self._selection()
        self.tokens.expect("]")
        return Operand(name, selection)

    def _selection(self) -> syntax.Selection:
        tokens = self.tokens
        if tokens.accept("{"):
            return tokens.separated(lambda: parse_expression(tokens), "}")
        start = parse_expression(tokens)
        if not tokens.accept(":"):
            return [start]
        second = parse_expression(tokens)
        if tokens.accept(":"):
            return syntax.Span(start, second, parse_expression(tokens))
        return syntax.Span(start, [1.0], second)
