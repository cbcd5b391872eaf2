"""What --help lists is accepted, and what it shows as an example parses."""

import argparse
import shlex

import pytest

from bellwether.cli import main
from bellwether.cli.commands import COMMANDS
from bellwether.cli.help_texts import COMMANDS as TEXTS
from bellwether.cli.options import REQUEST_OPTIONS
from bellwether.cli.parser import build_parser
from tests.support.cluster import ROOT

[SUBCOMMANDS] = (a.choices for a in build_parser()._actions if a.dest == "command")
MITIGATED, BANDIT = "--mitigation readout", "--policy lil_hdoc"
USES = {
    **dict.fromkeys(("delta", "tolerance", "precision", "min_negativity"), "0.1"),
    **dict.fromkeys(
        ("name", "seed", "stop_after", "round_cost", "setting_cost", "axis_error"), "1"
    ),
    **dict.fromkeys(("max_shots", "max_rounds", "max_qpu_seconds"), "1000"),
    **dict.fromkeys(("any_phase", "self_test"), ""),
    **{"policy": "complete", "min_fidelity": "0.8", "observable": "chsh", "mitigation": "readout"},
    **{"execution_mode": "job", "coupling_map": "0-1,1-2,2-3", "counting": "timed"},
    **{"search": MITIGATED, "preparation_error": f"0.01 {MITIGATED}"},
    **{"calibration_shots": f"100 {MITIGATED}", "witness_order": f"random {BANDIT}"},
    **{"witnesses": f"1 {BANDIT}", "warm_start": f"2 {BANDIT}", "sigma": f"3 {BANDIT}"},
    **{"epsilon": f"0.02 {BANDIT}", "threshold": f"-0.01 {BANDIT}"},
}
NEEDED_BACKENDS = {"coupling_map": "runner", "counting": "external --sizes 3"}


def test_each_command_has_an_example_that_parses_and_help_for_each_flag():
    assert TEXTS.keys() == SUBCOMMANDS.keys() == COMMANDS.keys()
    for name, (_, *examples) in TEXTS.items():
        assert f"  bellwether {name}" in SUBCOMMANDS[name].format_help()
        assert all(action.help for action in SUBCOMMANDS[name]._actions), name
        for example in examples:
            words = shlex.split(example.partition(">")[0])
            assert build_parser().parse_args([name, *words]).command == name


def test_every_option_has_its_flag_in_some_group():
    assert {action.dest for action in SUBCOMMANDS["detect"]._actions} >= REQUEST_OPTIONS.keys()


@pytest.mark.parametrize("command", ["demo", "scan", "ghz", "graph"])
def test_a_command_lists_only_flags_that_it_can_use(command, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    for action in SUBCOMMANDS[command]._actions:
        if action.dest in REQUEST_OPTIONS and action.help != argparse.SUPPRESS:
            backend = "--backend " * (command == "demo")
            backend += NEEDED_BACKENDS.get(action.dest, "fake_manila")
            line = f"{command} {backend} {action.option_strings[0]} {USES[action.dest]} --dry-run"
            code, said = main(line.split()), capsys.readouterr()
            assert code == 0, (line, said.err)
            assert "no effect" not in said.out or action.dest == "max_qpu_seconds", line


def test_the_examples_are_written_and_a_users_edits_are_kept(tmp_path):
    (edited := tmp_path / "counts.csv").write_text("mine")
    assert main(["examples", str(tmp_path)]) == 0
    assert edited.read_text() == "mine"
    assert (tmp_path / "w-state.qasm").read_text() == (ROOT / "examples/w-state.qasm").read_text()
    assert len([*tmp_path.glob("notebooks/*.ipynb")]) == 5
