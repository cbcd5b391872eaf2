"""Unrolling definitions, loops and broadcasts, while counting the work."""

import math
from collections import ChainMap
from collections.abc import Mapping, MutableMapping, Sequence
from typing import NamedTuple

from bellwether import limits
from bellwether.plurals import counted
from bellwether.qasm import syntax
from bellwether.qasm.clifford import is_clifford
from bellwether.qasm.expressions import Expression, converted, evaluate
from bellwether.qasm.gates import PRIMITIVES, Primitive, composites
from bellwether.qasm.inputs import Inputs, Parameters
from bellwether.qasm.program import Branch, Notice, Operation, Program, Step, operations
from bellwether.qasm.readout import too_many_active, without_readout
from bellwether.qasm.registers import Registers
from bellwether.qasm.tokens import QasmError, quoted

_MOST_CONTROLS = 8
_WORK_A_CONTROL = 10  # about as many plain gates as the transpiler makes of one
_QUBITS_A_WORK = 100  # finding the readout takes sets of qubits through every operation
Scope = MutableMapping[str, float]


def expand(statements: list[syntax.Statement], parameters: Parameters | None = ()) -> Program:
    expansion = _Expansion(inputs := Inputs(parameters))
    steps, judgements, ignored = without_readout(expansion.run(statements, expansion.constants))
    inputs.check_all_used()
    registers, clifford = expansion.qubits, is_clifford(steps)
    most = limits.CLIFFORD_QUBITS if clifford else limits.ACTIVE_QUBITS
    active: set[int] = set()
    for operation in operations(steps):
        active.update(operation.all_qubits())
        if len(active) > most:
            raise too_many_active(operation.line)
    qubits = sorted(registers.physical) or range(registers.size)
    notices = [*expansion.notices.values(), *judgements]
    work = expansion.work * (1 + len(active) // _QUBITS_A_WORK)
    return Program(steps, qubits, bool(registers.physical), work, notices, clifford, ignored)


def expand_whole(statements: list[syntax.Statement]) -> tuple[list[Step], int, int]:
    expansion = _Expansion(Inputs(()))
    steps = expansion.run(statements, expansion.constants)
    return steps, expansion.bits.size, expansion.work


class _Composite(NamedTuple):
    definition: syntax.Definition
    callees: list["_Composite | Primitive"]
    """Bound when the gate is defined, so that no gate can call itself."""
    depth: int
    resets: bool


def _resets(gate: _Composite | Primitive) -> bool:
    return gate.name == "reset" if isinstance(gate, Primitive) else gate.resets


class _Expansion:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self.qubits, self.bits = Registers("qubit"), Registers("bit")
        self.constants: Scope = {}
        self.gates: dict[str, _Composite] = {}
        self.work = 0
        self.line = 1
        self.notices: dict[tuple[int, str], Notice] = {}

    def run(self, statements: Sequence[syntax.Statement], scope: Scope) -> list[Step]:
        steps: list[Step] = []
        for statement in statements:
            self.line = statement.line
            self._spend(1)
            match statement:
                case syntax.Declaration(line, quantum, name, size):
                    registers = self.qubits if quantum else self.bits
                    registers.declare(name, self._whole(size, scope), line)
                case syntax.Constant(_, name, value, type):
                    scope[name] = self._held(self._number(value, scope), type, scope)
                case syntax.Input(line, name, type):
                    given = self._inputs.value(name, line)
                    if type.kind in ("int", "uint") and given % 1:
                        raise self._error(f"{quoted(name)} is a whole number, and not {given:g}")
                    scope[name] = self._held(given, type, scope)
                case syntax.Definition():
                    self.gates[statement.name] = self._define(statement, self.gates)
                case syntax.Call():
                    gate = self._find(statement, self.gates)
                    for qubits in self._broadcast(statement.operands, scope):
                        steps += self._call(statement, gate, qubits, scope)
                case syntax.Directive():
                    steps += self._directive(statement, scope)
                case syntax.Measurement():
                    steps += self._measure(statement, scope)
                case syntax.Conditional():
                    steps += self._branch(statement, scope)
                case syntax.Loop(_, variable, values, body, type):
                    for taken in self._select(values, scope):
                        held = self._held(taken, type, scope) if type else taken
                        steps += self.run(body, ChainMap({variable: held}, scope))
        return steps

    def _branch(self, conditional: syntax.Conditional, scope: Scope) -> list[Step]:
        line, tested, value, on_equal, on_unequal, signed = conditional
        if isinstance(tested, list):
            bits = self._parity_bits(tested, scope)
        else:
            bits = tuple(self._resolve(self.bits, tested, scope))
        number = self._whole(value, scope)
        if signed and -(2 ** len(bits)) <= 2 * number < 0:
            number += 2 ** len(bits)
        equal, unequal = (self.run(arm, ChainMap({}, scope)) for arm in (on_equal, on_unequal))
        if not (bits and 0 <= number < 2 ** len(bits)):
            return unequal if number else equal
        return [Branch(line, bits, number, equal, unequal, isinstance(tested, list))]

    def _parity_bits(self, operands: list[syntax.Operand], scope: Scope) -> tuple[int, ...]:
        self._spend(len(operands))
        odd: set[int] = set()
        for operand in operands:
            if len(bits := self._resolve(self.bits, operand, scope)) > 1:
                raise self._error(f"a parity is of single bits, and {quoted(operand.name)} is not")
            odd ^= set(bits)
        return tuple(sorted(odd))

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > limits.CIRCUIT_OPERATIONS:
            raise self._error(
                f"the circuit expands to more than {limits.CIRCUIT_OPERATIONS:,} operations"
            )

    def _error(self, reason: str) -> QasmError:
        return QasmError(self.line, reason)

    def _number(self, expression: Expression, scope: Scope) -> float:
        self._spend(len(expression) // 8)
        return evaluate(expression, scope, self.line, self._notice)

    def _notice(self, text: str, *, changed: bool = True) -> None:
        """One of a kind on each line is enough, however often a loop comes by."""
        kind = "".join(filter(str.isalpha, text))
        self.notices.setdefault((self.line, kind), Notice(self.line, text, changed=changed))

    def _held(self, number: float, type: syntax.NumberType, scope: Scope) -> float:
        width = None if type.width is None else self._whole(type.width, scope)
        try:
            held = converted(number, type.kind, width if width and width > 0 else None)
        except (ValueError, OverflowError) as error:
            raise self._error(str(error)) from None
        if type.kind == "angle" and abs(held - number) > 1e-6:
            self._notice(f"the type angle holds {number:g} as {held:g}")
        return held

    def _whole(self, expression: Expression, scope: Scope) -> int:
        if (number := self._number(expression, scope)) != int(number):
            raise self._error(f"expected a whole number but found {number:g}")
        return int(number)

    def _select(self, selection: syntax.Selection, scope: Scope) -> Sequence[float]:
        if not isinstance(selection, syntax.Span):
            self._spend(max(len(selection) - 1, 0))
            return [self._number(expression, scope) for expression in selection]
        start, step, stop = (self._whole(part, scope) for part in selection)
        if step == 0:
            raise self._error("a range cannot have a step of 0")
        self._spend(max((stop - start) // step, 0))
        return range(start, stop + (1 if step > 0 else -1), step)

    def _resolve(
        self, registers: Registers, operand: syntax.Operand, scope: Scope
    ) -> Sequence[int]:
        register = registers.lookup(operand.name, self.line)
        if operand.selection is None:
            self._spend(len(register) // 16)
            return register
        if isinstance(span := operand.selection, syntax.Span):
            indices = self._slice(span, len(register), scope)
        else:
            indices = self._select(span, scope)
        if not indices:
            raise self._error(f"this selects nothing of {quoted(operand.name)}")
        for index in indices:
            if index != int(index) or not -len(register) <= index < len(register):
                raise self._error(
                    f"{quoted(operand.name)} has {len(register)} entries, so no index {index:g}"
                )
        return [register[int(index)] for index in indices]

    def _slice(self, span: syntax.Span, size: int, scope: Scope) -> Sequence[float]:
        start, stop = self._whole(span.start, scope), self._whole(span.stop, scope)
        if (start < 0) != (stop < 0) and min(start, stop) >= -size:
            start, stop = (end + size * (end < 0) for end in (start, stop))
            self._notice(f"both ends of a range count, so this one runs from {start} to {stop}")
        return self._select(syntax.Span([start], span.step, [stop]), scope)

    def _broadcast(self, operands: list[syntax.Operand], scope: Scope) -> list[tuple[int, ...]]:
        columns = [self._resolve(self.qubits, operand, scope) for operand in operands]
        lengths = {len(column) for column in columns} - {1}
        if len(lengths) > 1:
            raise self._error("the registers differ in size")
        count = max(lengths, default=1)
        self._spend(max(count - 1, 0) + count * (len(columns) // 4))
        return [tuple(column[row % len(column)] for column in columns) for row in range(count)]

    def _directive(self, directive: syntax.Directive, scope: Scope) -> list[Operation]:
        columns = [self._resolve(self.qubits, operand, scope) for operand in directive.operands]
        if directive.name == "barrier":
            return [Operation(self.line, "barrier", fenced={q for c in columns for q in c} or None)]
        if not columns:
            raise self._error(f"{directive.name} needs its qubits named")
        self._spend(sum(map(len, columns)))
        duration = (self._number(directive.duration, scope),) if directive.duration else ()
        if duration and (
            not 0 <= duration[0] <= 1e9 or (directive.unit == "dt" and duration[0] % 1)
        ):
            raise self._error("a delay cannot be negative, endless, or a fraction of dt")
        return [
            Operation(self.line, directive.name, (qubit,), duration, unit=directive.unit)
            for column in columns
            for qubit in column
        ]

    def _measure(self, measurement: syntax.Measurement, scope: Scope) -> list[Operation]:
        qubits = self._resolve(self.qubits, measurement.source, scope)
        bits: Sequence[int] = [-1] * len(qubits)  # a bit that no condition can read
        if measurement.target is not None:
            bits = self._resolve(self.bits, measurement.target, scope)
        if len(bits) != len(qubits):
            raise self._error(
                f"this measures {counted(len(qubits), 'qubit')} into {counted(len(bits), 'bit')}"
            )
        self._spend(max(len(qubits) - 1, 0))
        pairs = zip(qubits, bits, strict=True)
        return [Operation(self.line, "measure", (qubit,), bit=bit) for qubit, bit in pairs]

    def _define(self, definition: syntax.Definition, known: Mapping[str, _Composite]) -> _Composite:
        self._spend(len(definition.body))
        names = set(definition.qubits)
        if len(names) < len(definition.qubits):
            raise self._error("a gate's qubits need different names")
        for call in definition.body:
            if any(o.selection is not None or o.name not in names for o in call.operands):
                raise QasmError(call.line, "a gate may act only on the qubits that it names")
        callees = [self._find(call, known) for call in definition.body]
        depth = 1 + max((c.depth for c in callees if isinstance(c, _Composite)), default=0)
        if depth > 2 * limits.NESTING_DEPTH:
            raise self._error(
                f"gate definitions nest deeper than {2 * limits.NESTING_DEPTH} levels"
            )
        return _Composite(definition, callees, depth, any(map(_resets, callees)))

    def _find(self, call: syntax.Call, known: Mapping[str, _Composite]) -> _Composite | Primitive:
        for name in (call.name, call.name.lower()):
            if name in known:
                return known[name]
            if name in PRIMITIVES:
                return PRIMITIVES[name]
            # Quantinuum's ZZ takes no angle. With one, it is Braket's zz in capitals.
            if name in composites() and not (name == "ZZ" and call.arguments):
                return self._define(composites()[name], {})
        raise QasmError(call.line, f"the gate {quoted(call.name)} has no definition")

    def _call(
        self, call: syntax.Call, gate: _Composite | Primitive, qubits: tuple[int, ...], scope: Scope
    ) -> list[Operation]:
        if len(set(qubits)) < len(qubits):
            raise self._error(f"{quoted(call.name)} is given the same qubit twice")
        self._spend(len(call.modifiers) + (len(call.arguments) + len(qubits)) // 8)
        states, powers = self._modifiers(call, scope)
        controls, targets = tuple(zip(qubits, states, strict=False)), qubits[len(states) :]
        arguments = tuple(float(self._number(argument, scope)) for argument in call.arguments)
        if isinstance(gate, Primitive) and not gate.qubit_count:  # PennyLane names qubits for it
            qubits, targets = qubits[: len(states)], ()
        if isinstance(gate, Primitive):
            wanted = gate.parameter_count, gate.qubit_count + len(states)
        else:
            wanted = len(gate.definition.parameters), len(gate.definition.qubits) + len(states)
        if (len(arguments), len(qubits)) != wanted:
            raise self._error(
                f"{quoted(call.name)} takes {counted(wanted[0], 'parameter')} and "
                f"{counted(wanted[1], 'qubit')}, but is given {len(arguments)} and {len(qubits)}"
            )
        if call.modifiers and _resets(gate):
            raise self._error("a reset cannot be controlled, inverted or raised to a power")
        self._check_conventions(call, arguments, powers, is_controlled=bool(controls))
        if isinstance(gate, Primitive):
            self._spend(len(controls) * _WORK_A_CONTROL)
            return [Operation(self.line, gate.name, targets, arguments, controls, powers)]

        body = self._inline(gate, targets, arguments)
        for power in powers:
            if power != int(power):
                raise self._error("a defined gate can only be raised to a whole power")
            self._spend(len(body) * abs(int(power)))
            if power < 0:
                body = [step._replace(powers=(*step.powers, -1)) for step in reversed(body)]
            body = body * abs(int(power)) if body else []
        if controls:
            self._spend(len(body) * len(controls) * _WORK_A_CONTROL)
            body = [step._replace(controls=controls + step.controls) for step in body]
            if any(len(step.controls) > _MOST_CONTROLS for step in body):
                raise self._error(f"a gate may have at most {_MOST_CONTROLS} controls")
        return body

    def _check_conventions(
        self,
        call: syntax.Call,
        arguments: tuple[float, ...],
        powers: tuple[float, ...],
        *,
        is_controlled: bool,
    ) -> None:
        is_root = any(power % 1 for power in powers)
        if is_root and (len(powers) > 1 or any(abs(angle) >= math.pi for angle in arguments)):
            self._notice("a fractional power takes the gate's phases between -pi and pi")
        if (is_root or is_controlled) and call.name.lower() in ("u", "u2", "u3"):
            self._notice(
                f"a modifier reveals the global phase of {call.name}, on which tools differ; "
                "Qiskit's is taken",
                changed=False,
            )

    def _modifiers(self, call: syntax.Call, scope: Scope) -> tuple[list[bool], tuple[float, ...]]:
        states: list[bool] = []
        powers: tuple[float, ...] = ()
        for modifier, argument in call.modifiers:
            if modifier in ("inv", "pow"):
                powers = (-1 if modifier == "inv" else self._number(argument, scope), *powers)
                if abs(powers[0]) > limits.CIRCUIT_OPERATIONS:
                    raise self._error(f"a power may be at most {limits.CIRCUIT_OPERATIONS:,}")
            elif 1 <= (count := self._whole(argument, scope)) <= _MOST_CONTROLS - len(states):
                states += [modifier == "ctrl"] * count
            else:
                raise self._error(f"a gate may have 1 to {_MOST_CONTROLS} controls")
        return states, powers

    def _inline(
        self, gate: _Composite, targets: tuple[int, ...], arguments: tuple[float, ...]
    ) -> list[Operation]:
        definition = gate.definition
        self._spend(len(definition.body))
        scope = ChainMap(dict(zip(definition.parameters, arguments, strict=True)), self.constants)
        wires = dict(zip(definition.qubits, targets, strict=True))
        body = []
        for call, callee in zip(definition.body, gate.callees, strict=True):
            body += self._call(call, callee, tuple(wires[o.name] for o in call.operands), scope)
        return body
