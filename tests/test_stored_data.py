"""What each released schema stored must open, whole, and go on. A dump is never edited."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "dump", sorted(Path(__file__).with_name("data").glob("schema_*.sql")), ids=lambda p: p.stem
)
def test_a_stored_detection_opens_and_resumes(dump, tmp_path, serve):
    with closing(sqlite3.connect(tmp_path / "bellwether.db")) as database:
        database.executescript(dump.read_text())
        stored = [
            json.loads(counts)
            for [counts] in database.execute("SELECT counts FROM rounds ORDER BY number")
        ]
    client = serve().client
    [summary] = client.list()
    assert (summary.name, summary.stop_reason) == ("short of shots", "max_shots")

    detection = client.wait(client.resume(summary.id, max_shots=10**6).id)
    counts = [[m.counts for m in row.measurements] for row in client.rounds(summary.id)]
    assert counts[: len(stored)] == stored
    assert detection.verdicts == {"werner": "entangled", "bell": "entangled"}
    assert detection.shots == sum(sum(row) for rows in counts for row in rows) > summary.shots
