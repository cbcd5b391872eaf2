"""A detection with everything that its verdicts were derived from."""

import csv
import io
from collections import defaultdict
from typing import Any

import orjson

from bellwether.app.rounds import round_document
from bellwether.store import queries
from bellwether.store.database import Database
from bellwether.worker.run import readout_groups

_OPTIONS = (
    *("backend", "policy", "delta", "tolerance", "witnesses", "symmetrize", "calibration_shots"),
    *("epsilon", "threshold", "sigma"),
)
_COLUMNS = (
    *(
        "detection",
        "state",
        "label",
        "verdict",
        "decided_by",
        "quantity",
        "value",
        "lower",
        "upper",
    ),
    *(
        "physical_qubits",
        "readout_group",
        "round",
        "job_id",
        "setting",
        "flip_first",
        "flip_second",
    ),
    *("first_x", "first_y", "first_z", "second_x", "second_y", "second_z"),
    *("shots", "n0", "n1", "n2", "n3", *_OPTIONS),
)


def export_document(database: Database, detection_id: str) -> dict[str, Any]:
    detection = orjson.loads(queries.snapshot(database, detection_id).body)
    arms = queries.arm_specs(database, detection_id)
    rounds = queries.closed_rounds(database, detection_id, 0, detection["rounds"])
    return {
        "format": 1,
        "detection": detection,
        "requested_states": [arm.spec for arm in arms],
        "readout_groups": readout_groups(
            detection["backend"], [arm.physical_qubits for arm in arms]
        ),
        "rounds": [round_document(row) for row in rounds],
    }


def as_csv(document: dict[str, Any]) -> bytes:
    """One row for each measurement of each round, and one for a state that had none."""
    detection = document["detection"]
    options = [_cell(detection["options"][name]) for name in _OPTIONS]
    measured: defaultdict[int, list[list[Any]]] = defaultdict(list)
    for row in document["rounds"]:
        for entry in row["measurements"]:
            axes = [x for axis in entry["axes"] or [[""] * 6] for x in axis]
            where = [row["number"], _text(row["job_id"] or ""), entry["setting"]]
            flips = map(int, entry["flip"])
            measured[entry["state"]].append(
                [*where, *flips, *axes, entry["shots"], *entry["counts"]]
            )

    output = io.StringIO()
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_COLUMNS)
    for state, group in zip(detection["states"], document["readout_groups"], strict=True):
        estimate = state["estimate"] or {}
        verdict = [
            *(detection["id"], state["index"], _text(state["label"]), state["verdict"]),
            (state["decided_by"] or {}).get("test"),
            *(estimate.get(key) for key in ("quantity", "value", "lower", "upper")),
            *(_cell(state["physical_qubits"]), group),
        ]
        for measurement in measured[state["index"]] or [[""] * 16]:
            writer.writerow([*verdict, *measurement, *options])
    return output.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles UTF-8


def _cell(value: Any) -> Any:
    return " ".join(map(str, value)) if isinstance(value, list) else value


def _text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading a label as a formula, a number or a date."""
    return text if not text or text[0].isalpha() else f"'{text}"
