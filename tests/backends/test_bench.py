"""A real bench: wave plates, timed counting, the lab's own function, and sheets."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest

import bellwether
from bellwether.cli import main
from bellwether.evidence.verdicts import ENTANGLED
from bellwether.physics.algebra import PAULIS
from bellwether.physics.waveplates import POLARISATIONS, analyser
from benchmarks.cases import SEPARABLE_BOUNDARY, SINGLET
from benchmarks.stabiliser_states import ghz_with_fidelity, measure
from benchmarks.timed import run_timed
from tests.support.cluster import ROOT
from tests.support.servers import eventually

SOURCE = [{"kind": "external", "label": "=source"}]
AIMED = {"target": "psi-", "counting": "timed"}


def jones(quarter, half):
    """From the textbook matrices of the two plates."""
    q, h = np.radians([quarter, half])
    mixing = (1 - 1j) * np.sin(q) * np.cos(q)
    first = [
        [np.cos(q) ** 2 + 1j * np.sin(q) ** 2, mixing],
        [mixing, np.sin(q) ** 2 + 1j * np.cos(q) ** 2],
    ]
    return np.array([[np.cos(2 * h), np.sin(2 * h)], [np.sin(2 * h), -np.cos(2 * h)]]) @ first


def chances(plates, visibility=0.96):
    amplitudes = np.kron(*(jones(*arm) for arm in plates)) @ SINGLET
    return visibility * np.abs(amplitudes) ** 2 + (1 - visibility) / 4


class Bench:
    def __init__(self, visibility=0.96, *, single=False, breaks_at=None):
        self.calls, self._rng = [], np.random.default_rng(0)
        self._visibility, self._single, self._breaks_at = visibility, single, breaks_at

    def __call__(self, measurement):
        if len(self.calls) == self._breaks_at:
            self._breaks_at = None
            raise OSError("the motor is stuck")
        self.calls.append(measurement)
        plates = [(arm.quarter_wave, arm.half_wave) for arm in measurement.analysers]
        rates = chances(plates, self._visibility) * [1, 0.5, 0.8, 0.4]
        counts = self._rng.poisson(measurement.shots * rates)
        return counts[0] if self._single else counts


def test_the_plates_send_each_axis_through_the_splitter():
    axes = np.vstack([[*POLARISATIONS.values()], np.random.default_rng(0).normal(size=(200, 3))])
    for axis in axes / np.linalg.norm(axes, axis=1, keepdims=True):
        found, opposite = analyser(axis), analyser(-axis)
        passed = jones(found["quarter_wave"], found["half_wave"])[0]
        assert (passed @ PAULIS[1:] @ passed.conj()).real == pytest.approx(axis, abs=1e-4)
        assert found["quarter_wave"] == pytest.approx(opposite["quarter_wave"], abs=1e-3)
        assert (found["half_wave"] - opposite["half_wave"]) % 90 == pytest.approx(45, abs=2e-3)
    assert [analyser(axis)["polarisation"] for axis in axes[:7]] == [*POLARISATIONS, None]
    assert list(analyser([1, 0, 0]).values()) == ["D", 45, 22.5]


@pytest.mark.parametrize("single", [False, True])
def test_a_good_source_takes_one_round_of_twelve_settings(single):
    result = bellwether.detect(SOURCE, measure=(bench := Bench(single=single)), **AIMED)
    assert (result.states[0].verdict, result.rounds, len(bench.calls)) == ("entangled", 1, 12)
    assert result.states[0].estimate.lower < 0.97 < result.states[0].estimate.upper


@pytest.mark.parametrize(("visibility", "verdict"), [(0.45, "entangled"), (0.2, "separable")])
def test_no_setting_gets_a_handful_of_shots(client, visibility, verdict):
    bench = Bench(visibility, single=True)
    result = client.detect(SOURCE, measure=bench, counting="timed", setting_cost=300)
    assert result.states[0].verdict == verdict
    assert min(measurement.shots for measurement in bench.calls) >= 300
    export = client.export(result.id)
    assert bellwether.verify(export)
    [again] = client.analyze(json.loads(export)).states
    assert again.estimate.value == pytest.approx(max((3 * visibility - 1) / 4, 0), abs=0.05)


@pytest.mark.usefixtures("either_database")
def test_what_was_measured_before_a_fault_is_kept():
    bench = Bench(breaks_at=7)
    with pytest.raises(OSError, match="stuck") as fault:
        bellwether.detect(SOURCE, measure=bench, **AIMED)
    detection_id = fault.value.__notes__[0].split("'")[1]
    with pytest.raises(bellwether.InputError, match="needs your function"):
        bellwether.resume(detection_id)
    assert bellwether.resume(detection_id, measure=bench).states[0].verdict == "entangled"
    assert [measurement.id for measurement in bench.calls] == list(map(str, range(12)))


def test_a_ghz_source_with_empty_windows():
    rng, source = np.random.default_rng(0), ghz_with_fidelity(3, 0.9)

    def count(m):
        return measure(source, np.array(m.axes), rng.poisson(m.shots) * (m.id != "1"), rng)

    result = bellwether.detect(
        [{"kind": "ghz", "size": 3}], measure=count, counting="timed", seed=0
    )
    assert result.largest.size == 3
    assert result.largest.draws <= 36
    assert "equal efficiency" in str(result)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "counts.0: sums to.*timed counting"),
        ({"counting": "timed", "policy": "lil_hdoc"}, "needs the shots"),
        ({"counting": "timed", "mitigation": "readout"}, "needs the shots"),
        ({"backend": "aer"}, "can only be 'external'"),
    ],
)
def test_what_a_bench_cannot_do_is_named(options, cause):
    with pytest.raises(bellwether.InputError, match=cause):
        bellwether.detect(SOURCE, measure=Bench(), **options)


def test_one_count_must_stand_for_all_four_outcomes(client):
    plain = client.submit(SOURCE, backend="external", symmetrize=False, **AIMED)
    mixed = client.submit(SOURCE, backend="external", **AIMED)
    for detection, counts, cause in [
        (plain, {"0": 5}, "one count is enough only"),
        (mixed, dict.fromkeys(map(str, range(12)), 5) | {"3": [1, 1, 1, 1]}, "or four for all"),
    ]:
        eventually(lambda found=detection: client.current_round(found.id))
        with pytest.raises(bellwether.InputError, match=cause):
            client.add_counts(detection.id, 1, counts)


def filled_in(sheet, rows=slice(None), delimiter=","):
    table, output = list(csv.DictReader(io.StringIO(sheet.decode("utf-8-sig")))), io.StringIO()
    for row in table[rows]:
        plates = [(float(row[f"qwp_{arm}"]), float(row[f"hwp_{arm}"])) for arm in (1, 2)]
        counts = (int(row["shots"]) * chances(plates)).round().astype(int)
        row.update(zip(("n00", "n01", "n10", "n11"), counts, strict=True))
    writer = csv.DictWriter(output, table[0], delimiter=delimiter)
    writer.writeheader()
    writer.writerows(table)
    return output.getvalue().encode()


def test_a_bench_by_hand_from_the_command_line(tmp_path, capsys):
    request, sheet = tmp_path / "source.json", tmp_path / "sheet.csv"
    request.write_text('{"kind": "external", "label": "=source"}')
    ids = []
    for _ in range(2):
        flags = ["--backend", "external", "--counting", "timed", "--target", "psi-"]
        assert main(["detect", str(request), *flags]) == 0
        told = capsys.readouterr()
        assert "45 22.5, 45 22.5" in told.out
        ids.append(told.err.split()[1])
    for rows, delimiter in ((slice(5), ","), (slice(5, None), ";")):
        assert main(["round", ids[0], "--output", str(sheet)]) == 0
        assert "'=source" in sheet.read_text()
        sheet.write_bytes(filled_in(sheet.read_bytes(), rows, delimiter))
        assert main(["round", ids[1], "--counts", str(sheet)]) == 2
        assert main(["round", ids[0], "--counts", str(sheet)]) == 0
    assert "=source  entangled" in capsys.readouterr().out


def test_the_photon_bench_example():
    output = subprocess.check_output([sys.executable, ROOT / "examples/photon_bench.py"], text=True)
    verdicts = [line.split()[2] for line in output.splitlines() if "crystal " in line]
    assert verdicts == ["entangled", "separable", "entangled", "undetected"]


@pytest.mark.parametrize("name", ["complete", "fidelity", "betting"])
def test_timed_boundary_states_are_seldom_entangled(name):
    werner = next(iter(SEPARABLE_BOUNDARY.values()))
    run = run_timed(name, werner, 60, delta=0.2, shots_each=20_000)
    assert (run.verdict == ENTANGLED).sum() <= 12


def test_without_reversals_uneven_detectors_do_fake_entanglement():
    werner = next(iter(SEPARABLE_BOUNDARY.values()))
    run = run_timed("complete", werner, 20, delta=0.05, shots_each=10**5, symmetrize=False)
    assert (run.verdict == ENTANGLED).sum() > 10


def test_a_small_budget_still_certifies_and_a_dark_source_is_named():
    result = bellwether.detect(SOURCE, measure=Bench(), counting="timed", max_shots=1000)
    assert result.states[0].verdict == "entangled"
    for answer, cause in (([0, 0, 0, 0], "no event came"), (None, "returned None")):
        with pytest.raises(bellwether.InputError, match=cause):
            bellwether.detect(SOURCE, measure=lambda _, answer=answer: answer, **AIMED)


def test_the_command_line_holds_a_sheet_with_a_slip(tmp_path, capsys):
    (request := tmp_path / "source.json").write_text('{"kind": "external", "target": "psi-"}')
    assert main(["detect", str(request), "--backend", "external", "--counting", "timed"]) == 0
    started, sheet = capsys.readouterr().err.split()[1], tmp_path / "sheet.csv"
    assert main(["round", started, "--output", str(sheet)]) == 0
    first, second, *rest = filled_in(sheet.read_bytes()).splitlines()
    sheet.write_bytes(b"\n".join([first, second + b"00", *rest]))
    assert main(["round", started, "--counts", str(sheet)]) == 2
    assert "measurement 0 has a count of" in capsys.readouterr().err
    assert main(["round", started, "--counts", str(sheet), "--confirm"]) == 0
    assert "no further claim" in capsys.readouterr().out


def test_a_bench_that_nobody_could_answer_is_refused():
    with pytest.raises(bellwether.InputError, match="measure="):
        bellwether.detect({"states": [{"kind": "external"}], "backend": "external"})
    with pytest.raises(bellwether.InputError, match="measure="):
        bellwether.ghz("external", sizes=[3])


def test_check_fails_on_a_bench_that_showed_no_entanglement(monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    source = {"kind": "external", "target": "phi+"}
    noise = bellwether.detect(source, measure=lambda _: [30] * 4, counting="timed")
    assert (main(["watch", noise.id]), main(["watch", noise.id, "--check"])) == (0, 4)
