"""A device's records, and the watch over it."""

import json
import subprocess
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import bellwether
from bellwether.cli import main
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.reporting.couplers import best_line
from benchmarks.devices import CUT, LINE, graph_run
from tests.support.cluster import ROOT
from tests.support.devices import SCAN, device_with

AER = AerSimulator()
RULES = ROOT / "examples/prometheus/alerts.yml"


def run(qasm, shots):
    return AER.run(qasm2.loads(qasm), shots=shots).result().get_counts()


def graph_circuit(edges):
    qubits = " ".join(map(str, sorted({qubit for edge in edges for qubit in edge})))
    return f"H {qubits}\nCZ {' '.join(f'{a} {b}' for a, b in edges)}\n"


@pytest.mark.parametrize("edges", [LINE, (*combinations(range(4), 2), (3, 4))])
def test_each_sum_of_stabilisers_is_exact_however_many_colours_it_takes(edges):
    # Z on qubit 0 negates its stabiliser alone.
    policy = graph_run(((1, graph_circuit(edges) + "Z 0"),), edges, 0)
    found = policy.conclusions
    assert policy.goal == pytest.approx(np.log(len(edges) / 0.05))
    assert found.value.tolist() == pytest.approx([0 if 0 in edge else 2 for edge in edges])
    assert [verdict == ENTANGLED for verdict in found.verdict] == [0 not in edge for edge in edges]


def test_a_cut_that_is_left_unentangled_is_seldom_joined():
    runs = [graph_run(CUT, LINE, seed, max_shots=300, delta=0.25).conclusions for seed in range(40)]
    assert np.mean([found.value[2] for found in runs]) == pytest.approx(1, abs=0.04)
    assert sum(found.verdict[2] == ENTANGLED for found in runs) <= 4  # each coupler has 0.05
    assert all(found.verdict[0] == ENTANGLED for found in runs)


def test_a_dead_gate_splits_the_connected_set():
    def without_gate(qasm, shots):
        dead = ("cz q[1],q[2];", "cz q[2],q[1];")
        return run("\n".join(line for line in qasm.splitlines() if line not in dead), shots)

    couplers = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 3), (5, 6)]
    found = bellwether.graph(
        run=without_gate,
        coupling_map=couplers,
        self_test=False,
        seed=0,
        max_rounds=1,
        max_shots=15_000,
    )
    assert found.connected == [3, 4, 5, 6]
    assert found["1-2"].verdict != "entangled"
    assert "The set leaves out 0 1 2." in str(found)
    assert "weaker than genuine multipartite" in str(found)

    export = json.loads(bellwether.export(found))
    assert bellwether.verify(json.dumps(export).encode())
    export["detection"]["connected"].append(2)
    assert not bellwether.verify(json.dumps(export).encode())


def test_both_records_on_a_plug_in_and_through_a_function():
    line = [*pairwise(range(4))]
    plug_in = GenericBackendV2(4, coupling_map=line, seed=0)
    asked = {"mitigation": "readout", "sizes": [4], "round_cost": 0, "self_test": False, "seed": 0}
    assert bellwether.graph(plug_in, self_test=False).connected == [0, 1, 2, 3]
    for where in ({"backend": plug_in}, {"run": run, "coupling_map": line}):
        found = bellwether.ghz(**where, **asked)
        assert found.largest.size == 4
        assert 0.9 < found.largest.estimate.raw_value <= 1
        assert 0 < found.calibration_shots < found.shots
        assert bellwether.verify(bellwether.export(found))


def test_a_search_closes_in_and_becomes_the_devices_record(client):
    found = client.ghz("fake_guadalupe", mitigation="readout", max_shots=20_000, seed=0)
    best = found.largest
    assert best.size >= 12
    assert best.estimate.raw_value < best.estimate.value
    assert best.survives["entangled"]["preparation_error"] > 0
    assert sum(state.shots > 0 for state in found.states) < len(found.states)
    assert str(found).count("\nGHZ ") <= 8
    assert bellwether.verify(client.export(found.id))
    assert "Calibration circuits in the same jobs" in client.report(found.id)

    joined = client.graph("fake_guadalupe", seed=0)
    assert "The 16 connected qubits of fake_guadalupe" in client.report(joined.id)
    records = {record.name: record.qubits for record in client.health("fake_guadalupe").records}
    assert records == {"GHZ state, readout corrected": best.size, "connected graph state": 16}


def test_a_coupler_that_falls_is_shown_everywhere(capsys):
    good = bellwether.scan(**device_with({}), **SCAN)
    assert main(["show", good.id, "--check"]) == 0
    assert main(["compare", "nightly"]) == 2  # nothing came before it
    bad = bellwether.scan(**device_with({(2, 3): 0.27}), **SCAN)
    assert [state.label for state in bad.failures] == ["2-3"]

    capsys.readouterr()
    assert main(["show", bad.id, "--check"]) == 4
    shown = capsys.readouterr()
    assert shown.out.index("\n2-3 ") < shown.out.index("\n0-1 ")
    assert "'2-3': not proved entangled and above the threshold" in shown.err
    for runs, code in (["nightly"], 4), ([bad.id[:8]], 4), ([bad.id, good.id], 0):
        assert main(["compare", *runs, "--check"]) == code
    assert main(["compare", "nightly"]) == 0
    assert bellwether.compare(bad).first.id == good.id

    health = bellwether.health(bad.backend)
    assert ([scan.missed for scan in health.scans], health.comparable) == ([0, 1], good.id)
    assert {*map(frozenset, bad.coupling_map().get_edges())} == {
        *map(frozenset, pairwise(range(3)))
    }
    line = QuantumCircuit(3)
    line.cx([0, 1], [1, 2])
    placed = transpile(line, coupling_map=bad.coupling_map(), initial_layout=bad.best_line(3))
    assert placed.count_ops() == {"cx": 2}
    with pytest.raises(bellwether.InputError, match="the longest has 3"):
        bad.best_line(4)


def test_the_best_line_is_that_of_an_exhaustive_search():
    rng, grid = np.random.default_rng(0), [(q, q + 3) for q in range(6)]
    grid += [(q, q + 1) for q in range(9) if q % 3 < 2]
    quality = dict(zip(grid, rng.uniform(0.8, 1, len(grid)), strict=True))

    def product(line):
        return np.prod([quality.get(tuple(sorted(pair)), 0) for pair in pairwise(line)])

    assert product(best_line(quality, 4)) == pytest.approx(
        max(map(product, permutations(range(9), 4)))
    )


def test_the_alert_rules_fire_on_the_servers_own_metrics(service, require, tmp_path):
    scan = service.client.scan("fake_manila", min_fidelity=0.985, precision=0.02, seed=0)
    service.client.detect([{"kind": "coupler", "qubits": [0, 1]}], backend="fake_manila")
    missed = sum(state.meets is False for state in scan.states)
    assert [*service.client.list()][1].missed == missed > 0

    text = service.http.get("/metrics").text
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    values = {(s.name, s.labels.get("coupler")): s.value for s in samples}
    assert values["bellwether_coupler_lower", "0-1"] == scan["0-1"].estimate.lower
    assert values["bellwether_coupler_upper", "3-4"] == scan["3-4"].estimate.upper
    assert values["bellwether_scan_timestamp_seconds", None] == scan.ended_at.timestamp()

    def expected(name, hours, *summaries):
        labels = {"severity": "warning", "backend": "fake_manila"}
        alerts = [{"exp_labels": labels, "exp_annotations": {"summary": s}} for s in summaries]
        return {"alertname": name, "eval_time": f"{hours}h", "exp_alerts": alerts}

    values["bellwether_scan_timestamp_seconds", None] = 0  # where promtool's clock starts
    names = [name for name, _ in values if name.startswith("bellwether_scan")]
    series = [
        {"series": f'{n}{{backend="fake_manila"}}', "values": f"{values[n, None]}+0x40"}
        for n in names
    ]
    alerts = [
        expected(
            "CouplersMissThreshold",
            1,
            f"Couplers of fake_manila that are proved to miss the threshold: {missed}",
        ),
        expected("CouplersNotEntangled", 1),
        expected("ScanIsOverdue", 35),
        expected("ScanIsOverdue", 37, "No scan of fake_manila has completed for 36 hours"),
    ]
    tests = [{"interval": "1h", "input_series": series, "alert_rule_test": alerts}]
    (tmp_path / "test.json").write_text(
        json.dumps({"rule_files": [str(RULES)], "evaluation_interval": "1h", "tests": tests})
    )
    for command in (["check", "rules", RULES], ["test", "rules", tmp_path / "test.json"]):
        done = subprocess.run([require("promtool"), *command], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
