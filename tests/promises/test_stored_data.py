"""What a release stored must open, whole, and go on as it would have. `record` made the data."""

import csv
import io
import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import sqlalchemy as sa

from bellwether.migrations.upgrade import upgrade
from bellwether.readers.saved_results import read_result
from bellwether.settings import Settings
from bellwether.store.database import Database
from tests.promises import observe
from tests.support.ibm_standin import StandIn, paid_once

each_release = pytest.mark.parametrize("release", observe.RELEASES, ids=lambda path: path.name)


def assert_contains(now, then, where=""):
    """A later release may add fields, and nothing else."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_contains(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for index, value in enumerate(then):
            assert_contains(now[index], value, f"{where}[{index}]")
    else:
        assert now == (pytest.approx(then, abs=1e-9) if isinstance(then, float) else then), where


def restore(dump, scratch):
    """Into the configured database, at the dump's own schema."""
    url = Settings.from_environment().database_url
    path = url.removeprefix("sqlite:///") if url.startswith("sqlite") else scratch / "source.db"
    with closing(sqlite3.connect(path)) as source:
        source.executescript(dump)
        [[schema]] = source.execute("SELECT version_num FROM alembic_version")
    if url.startswith("sqlite"):
        return
    tables = sa.MetaData()
    with (
        sa.create_engine(f"sqlite:///{path}", poolclass=sa.NullPool).connect() as source,
        closing(Database(url)) as database,
        database.write() as target,
    ):
        upgrade(target, schema)
        tables.reflect(target)
        for table in tables.sorted_tables:
            for column in table.c:
                if isinstance(column.type, sa.JSON):
                    column.type = sa.JSON(none_as_null=True)
            if table.name != "alembic_version":
                target.execute(table.insert(), source.execute(table.select()).mappings().all())


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.usefixtures("either_database")
@each_release
def test_every_route_answers_as_it_did(release, serve, tmp_path):
    recording = observe.recording(release)
    restore(recording["database"], tmp_path)
    service = serve(concurrency=0)
    assert [summary.id for summary in service.client.list()] == [*recording["ids"].values()][::-1]
    for name, detection_id in recording["ids"].items():
        now, then = observe.answers(service.http, detection_id), recording["answers"][name]
        for answers in (now, then):
            answers["/export?format=csv"] = rows_of(answers["/export?format=csv"])
        assert_contains(now, then, name)
    if "reviews" in recording:
        assert_contains(observe.reviews(service.http, recording["ids"]), recording["reviews"])


@each_release
def test_every_detection_goes_on_as_it_would_have(release, serve, tmp_path, monkeypatch):
    recording = observe.recording(release)
    restore(recording["database"], tmp_path)
    with closing(StandIn()) as ibm:
        for name, value in ibm.environment().items():
            monkeypatch.setenv(name, value)
        ibm.restore(recording["ibm"])
        client = serve().client
        for name, detection_id in recording["ids"].items():
            if name.endswith("at IBM"):  # nothing holds its job now, so it may have ended
                client.wait(detection_id)
            now = observe.carry_on(client, detection_id)
            assert_contains(now, recording["carried_on"][name], name)
            if name.endswith("at IBM"):
                assert paid_once(ibm, client, detection_id)
                assert client.rounds(detection_id)[0].job_id in recording["ibm"]["jobs"]


@each_release
def test_every_export_is_derived_again_by_the_releases_own_script(release, tmp_path):
    program = str(release / "programs/rederive.py")
    script = f"import runpy, sys\nfor sys.argv[1] in sys.argv[2:]: runpy.run_path({program!r})"
    exports = [answers["/export"] for answers in observe.recording(release)["answers"].values()]
    paths = [tmp_path / f"{index}.json" for index in range(len(exports))]
    for path, export in zip(paths, exports, strict=True):
        path.write_text(json.dumps(export))
    derived = subprocess.run(
        [sys.executable, "-c", script, "", *paths], capture_output=True, text=True, check=True
    )
    assert derived.stdout.splitlines() == [
        f"{state['label']!r}: {state['verdict']}"
        for export in exports
        for state in export["detection"]["states"]
    ]


@each_release
def test_every_saved_answer_opens_whole_and_gives_its_report(release):
    recording = observe.recording(release)
    saved = [answers[""] for answers in recording["answers"].values()]
    for then in [*saved, *recording.get("analyses", [])]:
        result = read_result(json.dumps(then).encode())
        assert_contains(result.model_dump(mode="json"), _undated(then))
    assert then["states"][0]["verdict"] in result.report()


def _undated(answer):
    """Times are written in more than one way."""
    return {k: v for k, v in answer.items() if k not in ("created_at", "ended_at", "waiting")}


@each_release
def test_a_plain_dump_opens_and_resumes(release, tmp_path, serve):
    [dump] = release.glob("schema_*.sql")
    restore(dump.read_text(), tmp_path)
    client = serve().client
    [summary] = client.list()
    assert (summary.name, summary.stop_reason) == ("short of shots", "max_shots")
    stored = client.rounds(summary.id)

    detection = client.wait(client.resume(summary.id, max_shots=10**6).id)
    rounds = client.rounds(summary.id)
    assert rounds[: len(stored)] == stored
    assert detection.verdicts == {"werner": "entangled", "bell": "entangled"}
    assert detection.shots == sum(sum(m.counts) for r in rounds for m in r.measurements)
    assert detection.shots > summary.shots


@pytest.mark.parametrize("ending", ["rx(1/2*pi) q[0];", "measure q; measure q;", "rx(pi^2) q[0];"])
def test_a_circuit_that_is_read_differently_now_gets_no_more_shots(serve, tmp_path, ending):
    recording = observe.recording(observe.FOLDER / "a613367")
    restore(recording["database"], tmp_path)
    detection_id = recording["ids"]["every kind, short of shots"]
    spec = {"kind": "circuit", "label": "state 5", "qubits": [0, 1]}
    spec["qasm"] = f"qubit[2] q; h q[0]; cx q[0], q[1]; {ending}"
    with closing(sqlite3.connect(tmp_path / "bellwether.db")) as database, database:
        update = "UPDATE arms SET spec = ? WHERE detection_id = ? AND position = 4"
        database.execute(update, [json.dumps(spec), detection_id])
        database.execute("UPDATE detections SET due_at = NULL")  # so that none goes to IBM
    client = serve().client
    before = client.get(detection_id).states[4]
    resumed = client.wait(client.resume(detection_id, max_shots=10**6).id)
    assert (resumed.states[4], resumed.tally["entangled"]) == (before, 5)
    assert "State 'state 5': set aside, because the release" in resumed.notes[-1]
