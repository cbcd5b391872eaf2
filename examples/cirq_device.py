"""Cirq's simulator, as the function that `run=` and the runner take. It needs cirq-core and ply."""

import re
from collections import Counter

import cirq
from cirq.contrib.qasm_import import circuit_from_qasm


def run(qasm: str, shots: int) -> dict[str, int]:
    """Cirq names a classical bit c[0] as c_0. The first register's bit 0 goes on the right."""
    registers = re.findall(r"creg (\w+)\[(\d+)\]", qasm)
    keys = [f"{name}_{bit}" for name, size in registers for bit in range(int(size))]
    records = cirq.Simulator().run(circuit_from_qasm(qasm), repetitions=shots).records
    columns = [records[key][:, -1, 0] for key in reversed(keys)]
    return Counter("".join(map(str, bits)) for bits in zip(*columns, strict=True))


if __name__ == "__main__":
    import bellwether

    print(bellwether.ghz(run=run, sizes=[3, 5]))
