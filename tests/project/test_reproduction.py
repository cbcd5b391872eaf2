"""`make reproduce`, in a tiny form."""

from benchmarks.reproduce import TINY, arbitrary, copies, damping, nested, pure_states


def test_betting_needs_far_fewer_copies_on_both_backends(tmp_path):
    measured = copies.report(TINY, tmp_path)
    assert (measured[:, 0] > measured[:, 1]).all()
    assert (measured[:, 1] > 3 * measured[:, 2]).all()
    assert (tmp_path / "copies.png").stat().st_size


def test_complete_finds_more_than_the_witnesses(tmp_path):
    table = arbitrary.report(TINY, tmp_path)
    assert table["Found by `complete`"][0] == 1 > table["Found by the witnesses"][0]


def test_the_phase_diagram_has_no_wrong_point(tmp_path):
    for _, _, entangled, found, wrong in damping.report(TINY, tmp_path):
        assert found == entangled > wrong == 0


def test_the_table_of_pure_states(tmp_path):
    verdicts = [row[3:] for row in pure_states.report(TINY, tmp_path)]
    assert verdicts == [["entangled"] * 3] * 3 + [["undetected", "undetected", "entangled"]] * 2


def test_nested_mitigation_fabricates_entanglement_and_the_sound_one_does_not(tmp_path):
    wrong, sound_wrong = nested.report(TINY, tmp_path)
    assert wrong[:, 0].all()
    assert not sound_wrong.any()
    drift = nested.separable_state_under_passes(10)
    assert drift[0] > 0.03
    assert drift[-1] < 0
