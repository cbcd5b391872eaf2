"""As much of IonQ's HTTP API as its real client uses, on the loopback interface."""

import json
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

_GATES = get_standard_gate_name_mapping()
_NAMES = {"v": "sx", "vi": "sxdg", "si": "sdg", "ti": "tdg", "not": "x", "xx": "rxx", "zz": "rzz"}


def probabilities(gates, width):
    circuit = QuantumCircuit(width)
    for entry in gates:
        angle = [entry["rotation"]] if "rotation" in entry else []
        name = "rz" if entry["gate"] == "z" and angle else _NAMES.get(entry["gate"], entry["gate"])
        gate, controls = _GATES[name].base_class(*angle), entry.get("controls", [])
        controlled = gate.control(len(controls), annotated=False) if controls else gate
        circuit.append(controlled, controls + entry["targets"])
    return Statevector(circuit).probabilities()


class IonQMock:
    """`gateway_timeouts` POSTs are stored, and answered 504. `failures` jobs fail."""

    def __init__(self):
        self.jobs, self.gateway_timeouts, self.failures = {}, 0, 0
        self.hold, self.lists_jobs, self._rng = False, True, np.random.default_rng(0)
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, document = mock._route(self.command, self.path.strip("/").split("/"), body)
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(document).encode())

            do_GET = do_POST = do_PUT = answer

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def _route(self, method, path, body):
        if path[0] == "backends":
            return 200, {"qubits": 6}
        if method == "POST":
            return self._create(json.loads(body))
        if path == ["jobs"]:
            listed = [{"id": key, "name": job["name"]} for key, job in self.jobs.items()]
            return (200, {"jobs": listed}) if self.lists_jobs else (500, {})
        job = self.jobs[path[1]]
        if len(path) > 2:
            return 200, job["answer"]
        results = {
            "probabilities": {"url": f"jobs/{path[1]}/results"},
            "ionq.result.shots.json.v2": {"id": "shots"},
        }
        stats = {
            "qubits": job["input"]["qubits"],
            "circuits": len(job["input"].get("circuits", "1")),
        }
        status = "ready" if self.hold else job["status"]
        shown = {"id": path[1], "status": status, "results": results, "stats": stats}
        return 200, shown | {key: job[key] for key in ("type", "metadata", "failure")}

    def _create(self, job):
        job["status"], self.failures = (
            "failed" if self.failures > 0 else "completed",
            self.failures - 1,
        )
        job |= {"failure": {"code": "Trap", "error": "an ion was lost"}, "answer": self._run(job)}
        self.jobs[job_id := str(uuid.uuid4())] = job
        self.gateway_timeouts -= 1
        return (504, {}) if self.gateway_timeouts >= 0 else (200, {"id": job_id})

    def _run(self, job):
        given, shots = job["input"], job["shots"]
        if job["type"] == "ionq.qasm3.v1":
            circuit = qasm3.loads(given["data"])
            memory = AerSimulator().run(circuit, shots=shots, memory=True).result().get_memory()
            names = [register.name for register in circuit.cregs]
            bits = ([[*map(int, part)] for part in shot[::-1].split()] for shot in memory)
            return {"shots": [{"registers": dict(zip(names, one, strict=True))} for one in bits]}
        tables = []
        for one in given.get("circuits", [given]):
            chances = probabilities(one["circuit"], given["qubits"])
            if job["backend"] != "simulator":
                chances = self._rng.multinomial(shots, chances / chances.sum()) / shots
            tables.append({str(value): p for value, p in enumerate(chances.tolist()) if p > 1e-12})
        return (
            {str(n): table for n, table in enumerate(tables)} if "circuits" in given else tables[0]
        )
