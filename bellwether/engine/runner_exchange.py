"""The exchange with a runner: the circuits to run, and the counts that come back."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from bellwether.errors import ConflictError, InputError
from bellwether.schemas.results import ENDED
from bellwether.settings import is_runner
from bellwether.store import commands, parts, queries
from bellwether.store.database import Database

_MOST_SURPLUS = 10**6  # a provider may have a least number of shots
_JOB_ID = re.compile(r"\d{1,9}-(\d{1,9})-[0-9a-f]{8}")


def open_circuits(database: Database, detection_id: str) -> dict[str, Any]:
    """None are offered once the detection has ended, or is being cancelled."""
    summary = _runner_summary(database, detection_id)
    is_wanted = summary["status"] not in ENDED and not summary["cancel_requested"]
    stored = parts.of(database, detection_id) if is_wanted else {}
    waiting = [job for at, job in stored.items() if at >= 0 and parts.beside(at) not in stored]
    shown = ("qasm", "shots", "bits")
    return {"circuits": [{"id": job["job_id"]} | {k: job[k] for k in shown} for job in waiting]}


def deliver(
    database: Database, detection_id: str, sent: Mapping[str, Mapping[str, int]]
) -> dict[str, int]:
    """All of these counts are stored, or none."""
    _runner_summary(database, detection_id)
    results = {}
    for job_id, counts in sent.items():
        position = int(found[1]) if (found := _JOB_ID.fullmatch(job_id)) else -1
        job = parts.at(database, detection_id, [position]).get(position) if found else None
        if not job or job["job_id"] != job_id:
            raise commands.circuit_closed(job_id)
        try:
            results[position] = job_id, _fitted(counts, job["bits"], job["shots"])
        except ValueError as error:
            raise InputError.at(f"counts.{job_id}", str(error)) from None
    missing = commands.deliver_job_counts(database, detection_id, results)
    return {
        "shots": sum(sum(counts.values()) for _, counts in results.values()),
        "missing": missing,
    }


def _runner_summary(database: Database, detection_id: str) -> dict[str, Any]:
    summary = queries.summary(database, detection_id)
    if not is_runner(summary["backend"]):
        raise ConflictError(f"this detection runs on {summary['backend']}, and not on a runner")
    return summary


def _fitted(counts: Mapping[str, int], width: int, shots: int) -> dict[str, int]:
    fitted = Counter[str]()
    for key, count in counts.items():
        bits = key.replace(" ", "")  # Qiskit parts registers so
        if re.fullmatch("0x[0-9a-fA-F]{1,300}", bits):
            bits = f"{int(bits, 16):0{width}b}"
        if len(bits) != width or bits.strip("01"):
            raise ValueError(
                f"the outcome {key[:40]!r} is not a string of the circuit's {width} classical "
                "bits. Give all registers, with the first one's bit 0 on the right"
            )
        fitted[bits] += count
    if not shots / 2 <= fitted.total() <= max(2 * shots, _MOST_SURPLUS):
        raise ValueError(f"they sum to {fitted.total():,}, and {shots:,} shots were asked for")
    return {bits: count for bits, count in sorted(fitted.items()) if count}
