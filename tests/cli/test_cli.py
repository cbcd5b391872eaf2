"""The command line, embedded and against a server."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from bellwether.cli import main
from benchmarks.cases import PAPER_BATCH
from tests.readers.test_readers import TABLES, as_text
from tests.support.cluster import PROGRAMS, ROOT
from tests.support.requests import BELL_QASM, ENDLESS, werner_state
from tests.support.servers import free_port

COUNTS = str(ROOT / "examples/counts.csv")
WEB = "fastapi|starlette|uvicorn|httpx|celery"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    previous = signal.getsignal(signal.SIGTERM)

    def command(*arguments, code=0):
        returned, output = main([str(argument) for argument in arguments]), capsys.readouterr()
        assert returned == code, output.err
        return json.loads(output.out) if "--json" in arguments else output

    yield command
    signal.signal(signal.SIGTERM, previous)


@pytest.fixture(params=["embedded", "remote"])
def anywhere(request, serve, monkeypatch):
    if request.param == "remote":
        monkeypatch.setenv("BELLWETHER_URL", serve(api_keys=("key",)).url)
        monkeypatch.setenv("BELLWETHER_API_KEY", "key")


def verdicts(result):
    return {state["label"]: state["verdict"] for state in result["states"]}


def test_the_demo_prints_a_table_and_shows_progress(run):
    output = run("detect", PAPER_BATCH, "--seed", 1)
    assert (
        re.findall(r"^state \d +(\w+)", output.out, re.M) == ["entangled"] * 3 + ["undetected"] * 2
    )
    assert "completed: round" in output.err


@pytest.mark.usefixtures("anywhere")
def test_a_detections_whole_life(run, tmp_path):
    started = run(
        "detect", PAPER_BATCH, "--backend", "exact", "--max-shots", "1e2", "--seed", 1, "--json"
    )
    key = started["id"]
    assert (
        run("show", key, "--json")
        == run("watch", key, "--json")
        == run("cancel", key, "--json")
        == started
    )
    assert key in run("list").out
    assert run("resume", key, "--max-shots", 10**6, "--json")["tally"]["entangled"] == 3
    run("export", key, "-o", "run.csv")
    assert (tmp_path / "run.csv").read_text(encoding="utf-8-sig").startswith('"detection","state"')
    assert run("export", key, "--json")["detection"]["id"] == key
    run("delete", key)
    assert run("list", "--json")["detections"] == []


@pytest.mark.usefixtures("anywhere")
def test_analyze(run, tmp_path):
    (tmp_path / "bench.csv").write_text(as_text(TABLES["projectors"]))
    assert verdicts(run("analyze", "bench.csv", "--delta", 0.001, "--json")) == {
        "bench": "entangled"
    }


def test_circuits_and_their_pairs(run, tmp_path):
    (tmp_path / "bell.qasm").write_text(
        BELL_QASM.replace("q[2]", "q[127]").replace("q[1]", "q[90]")
    )
    (tmp_path / "three.qasm").write_text("qubit[3] q; h q[0]; cx q[0], q[2]; h q[1];")
    options = ("--backend", "exact", "--tolerance", 0.1, "--seed", 0, "--json")
    assert verdicts(run("detect", "bell.qasm", *options)) == {"bell": "entangled"}
    assert verdicts(run("detect", "bell.qasm", "three.qasm", "--qubits", 0, 2, *options)) == {
        "bell": "separable",
        "three": "entangled",
    }
    assert verdicts(run("detect", "three.qasm", "--all-pairs", *options)) == {
        "three 0-1": "separable",
        "three 0-2": "entangled",
        "three 1-2": "separable",
    }
    assert (
        "(--qubits), or ask for all pairs (--all-pairs)" in run("detect", "three.qasm", code=2).err
    )


def test_scan(run):
    scan = run("scan", "fake_manila", "--seed", 0, "--json")
    assert verdicts(scan) == dict.fromkeys(["0-1", "1-2", "2-3", "3-4"], "entangled")
    assert 0 < scan["executions"] < scan["shots"]


def test_a_dry_run_stores_nothing(run):
    assert "20 jobs" in run("detect", PAPER_BATCH, "--backend", "ibm_fez", "--dry-run").out
    assert run("list").out == "No detections.\n"


def test_a_failed_detection_exits_with_1_and_says_how_to_go_on(run, monkeypatch):
    monkeypatch.setattr("bellwether.backends.simulators.exact.Exact.sample", lambda *_: 1 / 0)
    assert "bellwether resume" in run("detect", PAPER_BATCH, "--backend", "exact", code=1).err


def test_labels_cannot_steer_the_terminal(run, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps([werner_state(1, label="\x1b[2J\nstate 9")]))
    assert r"\x1b[2J\nstate 9" in run("detect", "r.json", "--backend", "exact").out


@pytest.mark.parametrize("format", ["csv", "json"])
def test_an_export_cannot_steer_the_terminal(run, tmp_path, format):
    label = 'a\x1b[2J\x9b1m\x7f\r\n\u202e"λ'
    (tmp_path / "r.json").write_text(json.dumps([werner_state(1, label=label)]))
    key = run("detect", "r.json", "--backend", "exact", "--json")["id"]
    screen, terminal = pty.openpty()
    with (
        open(screen, "rb", buffering=0) as reader,
        subprocess.Popen(
            [PROGRAMS / "bellwether", "export", key, "--format", format], stdout=terminal
        ),
    ):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # which is how a terminal says that its writer has gone
            while chunk := reader.read(4096):
                shown += chunk
    text = shown.decode().replace("\r\r\n", "")
    assert text.isprintable()
    if format == "json":
        assert json.loads(text)["detection"]["states"][0]["label"] == label
    else:
        assert r'"a\x1b[2J\x9b1m\x7f\r\n\u202e""λ"' in text
    assert label in run("export", key, "--format", "csv").out.replace('""', '"')


def test_mistakes_get_a_message_and_an_exit_code(run, tmp_path, monkeypatch):
    (tmp_path / "bad.qasm").write_text("qreg q[2];\nnope q[0];")
    for arguments, cause in [
        (["detect", "absent.json"], "absent.json: No such file"),
        (["verify", "."], "Is a directory"),
        (
            ["detect", "bad.qasm"],
            "bellwether: bad.qasm: line 2: the gate 'nope' has no definition\n",
        ),
        (["detect", PAPER_BATCH, "--delta", "nan"], "delta"),
        (["detect", PAPER_BATCH, "--encoding", "klingon"], "not a known text encoding"),
        (["analyze", PAPER_BATCH], "use `bellwether detect`"),
        (["scan", "aer"], "no couplers"),
        (["show", "abc"], "no detection"),
        (["watch", "../x"], "there is no detection"),
        (["worker"], "BELLWETHER_BROKER_URL"),
    ]:
        assert cause in run(*arguments, code=2).err
    monkeypatch.setenv(
        "BELLWETHER_DATABASE_URL", f"postgresql://user:secret@127.0.0.1:{free_port()}/x"
    )
    assert "secret" not in run("migrate", code=3).err
    monkeypatch.setenv("BELLWETHER_URL", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setattr("bellwether.client.remote.time.sleep", lambda _: None)
    assert "does not answer" in run("list", code=3).err


def test_ctrl_c_says_how_to_pick_the_run_up_again(run, tmp_path):
    (tmp_path / "endless.json").write_text(json.dumps(ENDLESS))
    with subprocess.Popen(
        [PROGRAMS / "bellwether", "detect", "endless.json"], stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if re.search("round [1-9]", line))
        process.send_signal(signal.SIGINT)
        message = process.stderr.read()
    assert process.returncode == 130
    assert "Traceback" not in message
    cancelled = run("cancel", re.search(r"bellwether watch (\w+)", message)[1], "--json")
    assert cancelled["status"] == "cancelled"
    assert cancelled["shots"] > 0


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["-m", "bellwether", "--help"], "qiskit|fastapi|sqlalchemy|numpy|pydantic"),
        (["-c", "from bellwether import Client"], "qiskit|fastapi|sqlalchemy"),
        (["-m", "bellwether", "analyze", COUNTS], f"qiskit|sqlalchemy|{WEB}"),
        (["-c", f"import bellwether; bellwether.analyze({COUNTS!r})"], f"qiskit|sqlalchemy|{WEB}"),
        (["-m", "bellwether", "detect", PAPER_BATCH, "--backend=exact"], f"qiskit|{WEB}"),
    ],
)
def test_each_way_in_loads_only_what_it_needs(arguments, unwanted):
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
    )
    assert "bellwether.errors" in imports.stderr
    assert not re.search(unwanted, imports.stderr)
