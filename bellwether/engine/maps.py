"""The device that a detection's map is drawn on."""

from contextlib import suppress

from bellwether.engine.catalogue import backend_detail
from bellwether.errors import BellwetherError
from bellwether.reporting.claims import has_map
from bellwether.schemas.responses import BackendDetail, Detection
from bellwether.settings import RUNNER, Settings


def device_of(detection: Detection, settings: Settings, name: str) -> BackendDetail | None:
    """Where the backend `name` is out of reach, a scan's own couplers make the map."""
    if not has_map(detection.states):
        return None
    couplers = [state.qubits or state.physical_qubits for state in detection.states]
    is_survey = detection.states[0].kind in ("coupler", "edge")
    sources = [(name, detection.options.coupling_map), *[(f"{RUNNER}:map", couplers)] * is_survey]
    for source, coupling_map in sources:
        with suppress(BellwetherError):
            found = backend_detail(source, settings, coupling_map)
            if found["coordinates"] and _holds(found["qubits"], detection):
                return BackendDetail.model_validate(found | {"name": detection.backend})
    return None


def device_offline(detection: Detection) -> BackendDetail | None:
    """For a result in a user's hands, which must not need an account to be drawn."""
    name = detection.backend
    snapshot = f"fake_{name.removeprefix('ibm_')}" if name.startswith("ibm_") else name
    return device_of(detection, Settings.from_environment(), snapshot)


def _holds(qubits: int, detection: Detection) -> bool:
    return all(max(state.physical_qubits or [0]) < qubits for state in detection.states)
