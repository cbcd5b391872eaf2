"""Stored rounds, as the API shows them and as a lab answers them."""

from typing import Any

from bellwether.errors import Fault, InputError
from bellwether.physics.measurements import CALIBRATION, PAULI, SETTINGS, Plan
from bellwether.store.database import Row
from bellwether.store.queries import timestamp


def _measurements(plan: Plan) -> list[dict[str, Any]]:
    columns = (plan.state, plan.setting, plan.shots, plan.flip, plan.measured_axes())
    return [
        {
            "id": str(row),
            "state": state,
            "setting": SETTINGS[setting],
            "shots": shots,
            "flip": [bool(flip & 2), bool(flip & 1)],
            "axes": axes if setting >= PAULI else None,
        }
        for row, (state, setting, shots, flip, axes) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        )
    ]


def round_document(row: Row) -> dict[str, Any]:
    measurements = _measurements(Plan.from_json(row.plan))
    for index, measurement in enumerate(measurements):
        measurement["counts"] = row.counts and row.counts[index]
    return {
        "number": row.number,
        "status": "open" if row.closed_at is None else "closed",
        "tag": row.tag,
        "job_id": row.job_id,
        "abandoned_jobs": row.abandoned_jobs,
        "shots": sum(row.plan["shots"]),
        "executions": row.executions,
        "qpu_seconds": row.qpu_seconds,
        "opened_at": timestamp(row.opened_at),
        "closed_at": timestamp(row.closed_at),
        "measurements": measurements,
    }


def lab_instructions(row: Row) -> dict[str, Any]:
    plan = Plan.from_json(row.plan)
    measurements = _measurements(plan)
    for measurement, basis, setting in zip(measurements, plan.bases(), plan.setting, strict=True):
        measurement["basis"] = {"real": basis.real.tolist(), "imag": basis.imag.tolist()}
        measurement["prepare"] = SETTINGS[setting][-2:] if setting >= CALIBRATION else None
    return {"number": row.number, "measurements": measurements}


def fitted_counts(row: Row, counts: dict[str, list[int]]) -> list[list[int]]:
    """The lab's counts in the round's order, if they are exactly what the round asked for."""
    wanted = {str(index): shots for index, shots in enumerate(row.plan["shots"])}
    faults = [
        Fault(f"counts.{key[:40]}", f"round {row.number} has no such measurement")
        for key in counts
        if key not in wanted
    ]
    for key, shots in wanted.items():
        if key not in counts:
            faults.append(Fault(f"counts.{key}", "is missing; send the whole round at once"))
        elif sum(counts[key]) != shots:
            reason = f"sums to {sum(counts[key]):,}; send the first {shots:,} shots, as asked"
            faults.append(Fault(f"counts.{key}", reason))
    if faults := faults[:20]:
        raise InputError("; ".join(f"{field}: {reason}" for field, reason in faults), faults)
    return [counts[key] for key in wanted]
