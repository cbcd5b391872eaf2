"""The stand-in's device: it checks a job's circuits as IBM would, and runs them on Aer."""

import hashlib
import json
from functools import cache
from pathlib import Path

import numpy as np
from ibm_quantum_schemas.executor.version_2_0 import models
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider

SNAPSHOTS = {"ibm_fez": fake_provider.FakeFez, "ibm_small": fake_provider.FakeGuadalupeV2}


@cache
def description(name, part):
    snapshot = SNAPSHOTS[name]
    file = snapshot.conf_filename if part == "configuration" else snapshot.props_filename
    return json.loads((Path(snapshot.dirname) / file).read_text()) | {"backend_name": name}


@cache
def _target(name):
    return SNAPSHOTS[name]().target


class Program:
    def __init__(self, backend, params):
        self._model = models.ParamsModel.model_validate(params).quantum_program
        self.circuits = self._model.circuits.to_python()
        self.shots = self._model.shots
        self.executions = self.shots * len(self.circuits)
        if (
            self.shots > description(backend, "configuration")["max_shots"]
            or self.executions > 10**7
        ):
            raise ValueError("too many shots")
        conditions = (s for c in self.circuits for s in c.data if s.name == "if_else")
        if sum(len(step.clbits) for step in conditions) > 2400:
            raise ValueError("too many broadcasts")
        for circuit in self.circuits:
            for step in circuit.data:
                qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                if step.name != "barrier" and not _target(backend).instruction_supported(
                    step.name, qubits
                ):
                    raise ValueError(
                        f"{step.name} on {qubits} is not in the device's instruction set"
                    )

    def run(self, round_number, spoil=None):
        """Counts depend on the round alone, so that a disturbed run can be compared."""
        items = []
        for index, circuit in enumerate(self.circuits):
            results = {}
            for part in _independent_parts(circuit):
                key = f"{round_number}/{index}/{part.cregs[0].name}".encode()
                seed = int.from_bytes(hashlib.sha256(key).digest()[:7])
                job = _simulator().run(part, shots=self.shots, memory=True, seed_simulator=seed)
                memory = np.array([int(bits, 16) for bits in job.result().results[0].data.memory])
                for register in part.cregs:
                    places = np.array([part.find_bit(bit).index for bit in register])
                    bits = (memory[:, None] >> places & 1).astype(bool)
                    results[register.name] = bits
            items.append(results)
        items = [
            {
                "results": {k: models.CompressedTensorModel.from_numpy(v) for k, v in item.items()},
                "metadata": {},
            }
            for item in (spoil(items) if spoil else items)
        ]
        return models.QuantumProgramResultModel(
            data=items,
            metadata={"chunk_timing": []},
            passthrough_data=self._model.passthrough_data,
            semantic_role=self._model.semantic_role,
        ).model_dump_json()


_simulator = cache(AerSimulator)


def _independent_parts(circuit):
    """A layer of couplers is too wide to simulate whole."""
    if len(circuit.cregs) < 3:
        return [circuit]
    measured = {step.clbits[0]: step.qubits[0] for step in circuit.data if step.name == "measure"}
    parts = [
        QuantumCircuit([measured[bit] for bit in register], register) for register in circuit.cregs
    ]
    owner = {qubit: part for part in parts for qubit in part.qubits}
    for step in circuit.data:
        owner[step.qubits[0]].append(step)
    return parts
