"""A runner's round as a folder: ID.qasm for each circuit, and beside it ID.json for its counts."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bellwether.cli.console import print_result, tell
from bellwether.client.base import BaseClient
from bellwether.errors import InputError, about_file
from bellwether.readers.formats.documents import parse_json
from bellwether.readers.formats.text import decode
from bellwether.reporting.text import columns
from bellwether.schemas.responses import OpenCircuits, RequestedCircuit

_GLANCE_SECONDS = 0.05
_SHOTS_FILE = "shots.csv"


def show(client: BaseClient, detection_id: str, arguments: Namespace) -> bool:
    """Returns False once there is nothing more to run."""
    while not (circuits := client.circuits(detection_id)):
        if client.wait(detection_id, timeout=_GLANCE_SECONDS).ended:
            return False
    if folder := getattr(arguments, "output", None):
        _write(circuits, folder)
        tell(f"Wrote {len(circuits):,} circuits to {folder}; {_SHOTS_FILE} has the shots of each.")
        tell("Save the counts of ID.qasm beside it as ID.json, with classical bit 0 on the right.")
    else:
        rows = [[circuit.id, f"{circuit.shots:,}"] for circuit in circuits]
        text = f"Still to run:\n{columns([['circuit', 'shots'], *rows], right=[1])}"
        print_result(OpenCircuits(circuits=list(circuits)), arguments, text)
        tell(f"For their files: bellwether round {detection_id} --output circuits")
    tell(f"To hand in the counts: bellwether round {detection_id} --counts {folder or 'circuits'}")
    return True


def _write(circuits: Sequence[RequestedCircuit], folder: Path) -> None:
    with about_file(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for circuit in circuits:
            (folder / Path(f"{circuit.id}.qasm").name).write_text(circuit.qasm)
        rows = (f"{circuit.id}.qasm,{circuit.shots}\n" for circuit in circuits)
        (folder / _SHOTS_FILE).write_text("".join(["file,shots\n", *rows]))


def hand_in(client: BaseClient, detection_id: str, path: Path) -> None:
    """From the folder, which may hold earlier rounds too, or from one file of counts by id."""
    if path.is_dir():
        files = {
            circuit.id: path / f"{circuit.id}.json" for circuit in client.circuits(detection_id)
        }
        counts = {name: _read(file) for name, file in files.items() if file.exists()}
        if not counts:
            raise InputError(f"{path} holds no ID.json for any circuit that is still to run")
    else:
        counts = _read(path)
    receipt = client.add_circuit_counts(detection_id, counts)
    tell(f"Stored {receipt.shots:,} shots.")


def _read(path: Path) -> Any:
    with about_file(path):
        content = path.read_bytes()
    try:
        return parse_json(decode(content, []))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
