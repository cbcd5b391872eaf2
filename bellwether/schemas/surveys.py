"""Ready-made requests: the surveys of a whole device, and the demo."""

from collections.abc import Sequence
from typing import Any

from bellwether import limits
from bellwether.errors import InputError
from bellwether.schemas.responses import BackendDetail
from bellwether.settings import is_runner

_BELL = "OPENQASM 3; qubit[2] q; h q[0]; cx q[0], q[1];"
_IDEAL_SIZE = 100  # where a simulator has no device, and so no limit
_RUNG = 16  # sizes lie a sixteenth apart, which is about 0.03 of fidelity where that nears 1/2
_SEARCH = {"policy": "fidelity", "tolerance": 0.03, "max_shots": 40_000, "max_rounds": 4}
"""A size that is very near 1/2 could take any number of shots, and adds a qubit or two at most."""
_CORRECTED = {"mitigation": "readout", "max_shots": 240_000, "max_rounds": 5}
_GRAPH = {"policy": "graph", "max_shots": 4000, "max_rounds": 2}
_COSTLY_CIRCUITS = {"max_shots": 60_000}
"""A plug-in or a runner may give every circuit 100 shots, and the test needs many circuits."""


def scan_request(device: BackendDetail) -> dict[str, Any]:
    """A Bell pair on every coupler."""
    if not device.couplers:
        raise _no_couplers(device)
    states = [{"kind": "coupler", "qubits": pair} for pair in device.couplers]
    return {"name": f"Scan of {device.name}", "states": states} | _on(device)


def ghz_request(
    device: BackendDetail, sizes: Sequence[int] | None = None, mitigation: str | None = None
) -> dict[str, Any]:
    """GHZ states of these sizes, or of a ladder of sizes up to the whole device."""
    if sizes is None and (device.kind == "lab" or (is_runner(device.name) and not device.couplers)):
        raise InputError("name the sizes that your apparatus can make (option sizes)")
    budgets = _SEARCH | (_CORRECTED | {"search": sizes is None} if mitigation == "readout" else {})
    if sizes is None:
        most = min(device.connected_qubits or _IDEAL_SIZE, limits.CLIFFORD_QUBITS)
        sizes = _ladder(most, 2 * _RUNG if mitigation == "readout" else _RUNG)
    states = [{"kind": "ghz", "size": size} for size in sorted(set(sizes))]
    name = f"Largest GHZ state of {device.name}"
    return {"name": name, "states": states} | _on(device) | budgets


def graph_request(device: BackendDetail) -> dict[str, Any]:
    """One graph state on all working couplers, with a state for each."""
    if not device.working_couplers:
        raise _no_couplers(device)
    states = [{"kind": "edge", "qubits": pair} for pair in device.working_couplers]
    budgets = _GRAPH | ({} if device.name.startswith(("ibm_", "fake_")) else _COSTLY_CIRCUITS)
    return {"name": f"Graph state of {device.name}", "states": states} | _on(device) | budgets


def _no_couplers(device: BackendDetail) -> InputError:
    advice = (
        "name them (option coupling_map)"
        if is_runner(device.name)
        else "name a device, such as fake_brisbane"
    )
    return InputError(f"{device.name} has no couplers; {advice}")


def _on(device: BackendDetail) -> dict[str, Any]:
    """A runner's map is known only from the request."""
    has_map = is_runner(device.name) and device.couplers
    return {"backend": device.name} | ({"coupling_map": device.couplers} if has_map else {})


def _ladder(most: int, rung: int) -> list[int]:
    sizes = [2]
    while sizes[-1] < most:
        sizes.append(min(sizes[-1] + max(round(sizes[-1] / rung), 1), most))
    return sizes


def demo_request() -> dict[str, Any]:
    """Two states on either side of the boundary, and two circuits that look alike in one basis."""
    bell = "OPENQASM 3; qubit[3] q; h q[0]; cx q[0], q[1];"
    pair = {"kind": "circuit", "qubits": [0, 1]}
    noisy = {"kind": "depolarized_bell", "bell": "phi+"}
    states = [
        {"label": "Bell pair", "qasm": bell, **pair},
        {"label": "with 50% noise", "w": 0.5, **noisy},
        {"label": "with 80% noise", "w": 0.2, **noisy},
        {"label": "two of three GHZ qubits", "qasm": f"{bell} cx q[1], q[2];", **pair},
    ]
    return {"name": "Demo", "states": states, "seed": 1}


def self_test_request(device: BackendDetail) -> dict[str, Any]:
    """The self-test rides on a first round, so this asks for the least one: a single circuit."""
    if not device.has_self_test:
        raise InputError(f"{device.name} is built in; only plug-ins and runners have a self-test")
    least = {"policy": "betting", "witnesses": [1], "symmetrize": False, "max_rounds": 1}
    states = [{"kind": "circuit", "qasm": _BELL, "label": "Bell pair"}]
    name = f"Self-test of {device.name}"
    return {"name": name, "states": states, "max_shots": 64} | _on(device) | least
