"""The deliberate faults of `make mutations`, and the tests that must notice them."""

TESTS = [
    "evidence/test_precision.py",
    "evidence/test_linear.py",
    "evidence/test_recorded_linear.py",
    "evidence/test_exact_values.py",
    "evidence/test_wealths.py",
    "evidence/test_recorded.py",
    "evidence/test_fidelity.py",
    "evidence/test_ceiling.py",
    "evidence/test_stabilisers.py",
    "evidence/test_recorded_ghz.py",
    "evidence/test_corrected_ghz.py",
    "evidence/test_detectors.py",
    "engine/test_devices.py",
    "evidence/test_apparatus_errors.py",
    "evidence/test_consistency.py",
    "evidence/test_recorded_readout.py",
    "engine/test_admission.py",
    "engine/test_forged_exports.py",
    "backends/test_self_test.py",
    "backends/test_plugins.py::test_a_seeded_simulator_takes_fresh_shots_in_every_round",
]
SETTLE = (
    "        self._settle_bets(plan, counts)  # first: a bet may depend on earlier rounds only\n"
)
UPDATE = "        self._estimate_of.update(plan, counts)\n"
NINE = "        self._take_in_nine(plan, counts)\n"
# By file: what is wrong, the right text, and the wrong text.
FAULTS = {
    "backends/plugins/self_test.py": [
        ("a wrong outcome may win", "if min(chances) < FALSE_ALARM:", "if False:"),
        ("copies are not compared", "all(copy == first for copy in copies)", "False"),
    ],
    "backends/plugins/checked_rounds.py": [
        ("one seed for all jobs goes unseen", "recheck if is_needed else None", "None"),
    ],
    "policies/families/negativity_questions.py": [
        ("bets after it updates its estimate", SETTLE + NINE + UPDATE, NINE + UPDATE + SETTLE),
        ("no bias term under mitigation", "bias.max(axis=1) / 4", "0 * bias.max(axis=1)"),
        ("no symmetrising forced under mitigation", "symmetrize=True)", ")"),
        ("separable at twice the tolerance", "ceiling < levels", "ceiling / 2 < levels"),
        ("a guess that sees its own round", NINE + UPDATE, UPDATE + NINE),
        ("no allowance for the axes", "wealth - levels.above[:, None] * exposure)", "wealth)"),
        ("any three axes verify", "check_frames(frames, right_handed=True)", "pass"),
        ("the stakes' weights left out", "self._wealth[states] + LOG_PRIOR,", "self._wealth[states],"),
    ],
    "policies/superseded/complete_rules_1.py": [
        ("Hoeffding's 8 is 16", "stretch**2 / 8", "stretch**2 / 16"),
        ("no stretch under mitigation", "stakes * stretch**2", "stakes"),
    ],
    "evidence/bets/ceiling_bet.py": [
        ("stakes above the bounded one are credited", "found[rate[rows, None] < RATES] = -np.inf", "pass"),
        ("earlier rounds' reach forgotten", "np.maximum(self.reach[states], losses.max(axis=1))", "losses.max(axis=1)"),
        ("turned axes hide nothing", "+= weight * (totals * widest)", "+= 0 * (totals * widest)"),
        ("half the variance", "self.squares[states] / 2 +", "self.squares[states] / 4 +"),
        ("no allowance for skew", "rate / (3 * (1 - rate * self.reach[states]))", "0 * rate"),
        ("squares added, not subtracted", "form = form[is_loose] - (", "form = form[is_loose] + ("),
        ("the stakes' weights left out", "gains[rows] + self._log_prior", "gains[rows]"),
        ("no stretch under mitigation", " * stretch[:, None, None]", ""),
    ],
    "policies/base/conclusions.py": [
        ("an estimate above the top proves what it shows", "np.minimum(lower, ceiling)", "lower"),
        ("dropped shots never matter", "(holds & (shift > room)).any()", "False"),
        ("a withheld state gets a verdict", " & self.is_trusted(states)]\n        self.verdict", "]\n        self.verdict"),
    ],
    "policies/base/policy.py": [
        ("delta not shared among states", "(problem.size * problem.sides)", "problem.sides"),
    ],
    "policies/base/pair_policy.py": [
        ("no symmetrising by default", "return apparatus.noisy and not (", "return False and not ("),
        ("calibration takes all of delta", "DELTA_SHARE * self.problem.delta", "self.problem.delta"),
        ("calibration's delta not shared", "self._groups * ", ""),
        ("the policy keeps all of delta", "1 - DELTA_SHARE if", "1 if"),
        ("reversals not undone", "counts = plan.unflip(counts)", "pass"),
    ],
    "policies/betting.py": [
        ("bets on the counts that it has seen", "total - fresh, fresh", "total, fresh"),
        ("one cleared witness is enough", "self.goal).all(axis=1)", "self.goal).any(axis=1)"),
        ("the best stake in hindsight", "evidence := log_sum_exp(wealth)", "evidence := (wealth - LOG_PRIOR).max(1)"),
    ],
    "policies/families/iterated_logarithm.py": [
        ("delta not shared among witnesses", " / len(self._settings)", ""),
        ("no residual under mitigation", " + 2 * residual * (1 + residual)", ""),
        ("no allowance for pooling", "if self.problem.symmetrize:", "if False:"),
        ("cleared by the mean alone", " - self._width(*arms) >", " >"),
    ],
    "policies/tomography.py": [
        ("delta not shared among weights", "self.goal + np.log(4)", "self.goal"),
        ("the calibration's ends swapped", "low, high = self.calibration", "high, low = self.calibration"),
    ],
    "policies/planning/allocation.py": [("half of a witness's variants", "[len(DETECTORS), 4]", "[4, 4]")],
    "analysis/whole_states.py": [("delta not shared among states", "len(request.states) / request.delta", "1 / request.delta")],
    "evidence/linear/stabiliser_tests.py": [("a failure that costs too little", "self.lowest = -0.5", "self.lowest = -0.4")],
    "evidence/linear/linear_test.py": [("reversals not undone", "int(bits, 2) ^ flips", "int(bits, 2)")],
    "evidence/linear/limits.py": [
        ("a limit of one half for every target", "0.5 if is_one_piece(target) else 1.0", "0.5"),
        ("the easiest cut's limit", "min(max(_largest_weight", "min(min(_largest_weight"),
    ],
    "evidence/linear/pauli_test.py": [("offsets that do not cancel", "self._chances @ means - means", "1 - 0.9 * means")],
    "evidence/linear/inequalities/mermin.py": [("the local limit for entanglement", "2.0 ** (size - 2), ", "2.0 ** (size // 2), ")],
    "evidence/bets/score_tallies.py": [
        ("each shot of a draw is a bet", "tally[boost, where] += share", "tally[1, where] += shots * share"),
        ("an empty draw favours the upper bet", "MeanBet(scores(1), weights, -1", "MeanBet(scores(0), weights, -1"),
        ("a score that is rounded up", "(step, step + 1 - place), (step + 1, place - step)", "(step + 1, 1),"),
    ],
    "policies/families/linear_rounds.py": [("all qubits reversed together", "rng.random((test.size, 1)) < 0.5", "np.repeat(rng.random((1, 1)), test.size, 0) < 0.5")],
    "policies/families/linear.py": [
        ("any reversals verify", "if not self._are_reversed_alike(state, draws, np.array(plan.axes)):", "if False:"),
        ("settings of unequal shots weigh alike", "(shots / chances).min() * chances / np.maximum(shots, 1)", "np.ones(len(shots))"),
    ],
    "evidence/apparatus/heralds.py": [("a share that may depend on the setting", "if not 0 < self.kept < self.shots:", "if True:")],
    "evidence/recorded/linear.py": [
        ("no allowance for a bias", "limit + bias_allowance(below, bias)", "limit"),
        ("unmeasured strings at their best", "_shifted(stretch * seen, terms, 0)", "_shifted(stretch * seen, terms, -1)"),
    ],
    "evidence/recorded/stabiliser_checks.py": [("failures averaged, and not added", "fails(s, o) * total / shots[s]", "fails(s, o)")],
    "evidence/recorded/bell.py": [("the best signs for free", "_CHOICE_FACTOR * rival), _CHOICE_FACTOR * tail)", "0), tail)")],
    "evidence/recorded/ghz.py": [
        ("no allowance for a leak", "-side * parities.leak(weights)]", "0]"),
        ("no allowance for a bias", "SEPARABLE_LIMIT + allowance", "SEPARABLE_LIMIT"),
        ("the best phase for free", "goal += np.log(choices)", "pass"),
    ],
    "analysis/pairs.py": [("delta not shared among states", "len(pairs) / request.delta", "1 / request.delta")],
    "evidence/recorded/split_sample.py": [
        ("a bet that sees its own part", "np.cumsum(parts, axis=1)[:, :-1]", "np.cumsum(parts, axis=1)[:, 1:]"),
        ("the richest corner", "factors).min(axis=0)", "factors).max(axis=0)"),
        ("the richest deal", "log_sum_exp(each) - np.log(len(each))", "each.max()"),
        ("offsets that do not cancel", "weights += mean * unit - ", "weights += 2 * mean * unit - "),
    ],
    "evidence/recorded/bounds.py": [
        ("the variance at the counts", "counts + level + np.sqrt(2 * level * counts + level**2)", "counts + 1.0"),
        ("only the estimated eigenvector", "z * min(aligned + slope * sine, anywhere) - gap * sine**2", "z * aligned"),
        ("no union over the values", "float(np.log(len(record.counts)))", "0.0"),
    ],
    "evidence/recorded/certificate.py": [
        ("no widening", "2 * misfit.residual * max(leverage, 1) + misfit.defect", "0.0"),
        ("counts beyond Tsirelson's bound get an estimate", "    is_impossible = (", "    is_impossible = False and ("),
        ("the nearest target for free", "goal + np.log(len(targets))", "goal"),
    ],
    "evidence/apparatus/calibration.py": [
        ("two tails, not eight", "error_rate / 8) - flips", "error_rate / 2) - flips"),
        ("preparation errors left out of the box", " - flips, 0)", ", 0)"),
        ("the estimate, not the worst corner", ".max(axis=1).reshape", ".mean(axis=1).reshape"),
    ],
    "backends/plugins/backend.py": [("a seed that ignores the round", "self.seed(lease.round.number, position)", "self.seed(position)")],
    "evidence/apparatus/errors.py": [
        ("only one qubit turns", "np.hypot(1, np.subtract(qubits, 1))", "np.ones_like(qubits)"),
        ("a threshold turns like a separable state", "if separable else qubits", "if True else qubits"),
        ("one qubit's preparation error", "** -2.0 - 1) / 2", "** -1.0 - 1) / 2"),
        ("separate projectors turn like one setting", "SEPARATE_PROJECTORS = 2.1", "SEPARATE_PROJECTORS = 1.0"),
    ],
    "evidence/apparatus/consistency.py": [
        ("one detector's totals go unchecked", "_odd_total(plan, rows[is_single], _ONE_DETECTOR_RATIO * (1 + turn) ** 2)", "()"),
        ("uneven detectors look like slips", "self._outcome, detector.ravel(),", "self._outcome, 0 * detector.ravel(),"),
    ],
    "evidence/recorded/readout.py": [
        ("a bias on one side only", "for sign in (1, -1)", "for sign in (1, 1)"),
        ("known errors the wrong way round", "(errors[:, 1] - errors[:, 0])", "(errors[:, 0] - errors[:, 1])"),
    ],
    "policies/base/round_rules.py": [("unequal shots verify", "in by_setting[setting]}) > 1", "in by_setting[setting]}) > 99")],
    "evidence/bets/stakes.py": [("weights that exceed one", "0.9 * log_normal(_ODDS, 0.17", "1.1 * log_normal(_ODDS, 0.17")],
    "evidence/bets/witness_bets.py": [
        ("the polygon inside its circle", "1 / np.cos(np.pi / _SIDES)", "1"),
        ("the richest corner", "mixed.argmin(axis=1)", "mixed.argmax(axis=1)"),
        ("weights for each witness alone", "axis=(1, 2))[:, None, None]", "axis=2)[..., None]"),
        ("half the exposure", "exposure[:, None] * STAKES", "exposure[:, None] * STAKES / 2"),
        ("the lowest corner for a bet", "calibration.highest(states, g)", "calibration.lowest(states, g)"),
    ],
    "evidence/bets/schmidt_bet.py": [
        ("offsets that do not cancel", "means - means.mean(axis=1, keepdims=True)", "means - means.min(axis=1, keepdims=True)"),
        ("half the exposure", "stakes * counts[:, :1]", "stakes / 2 * counts[:, :1]"),
        ("the lowest corner for a bet", "calibration.highest", "calibration.lowest"),
    ],
    "evidence/bets/precision_bets.py": [
        ("a centre that is paid twice", "+ stake * centres", "+ 2 * stake * centres"),
        ("no allowance for a preparation error", "2 * self._readout.flips *", "0 *"),
        ("no allowance for the marginals", "- self._marginals[states, None] * unbalanced", "+ self._marginals[states, None] * unbalanced"),
    ],
    "evidence/linear/corrected_ghz.py": [
        ("no rival pattern", "found.rival / unflipped", "0 * unflipped"),
        ("the contrast's lower end for the fidelity's", "(CONTRAST, -side)", "(CONTRAST, side)"),
        ("a warm calibration's contrast is trusted", "(1 - 2 * flips) ** self._size", "1 + 0 * flips"),
        ("a contrast of 0 will do", "np.log(_EACH_OTHER))[0] <= 0", "np.log(_EACH_OTHER))[0] <= -1"),
    ],
    "evidence/recorded/calibrated_ghz.py": [
        ("other strings never pass for all zeros", "(seen - stray) / (own - stray)", "seen / own"),
        ("no parities of fewer qubits", "(self.reach(flips) - 1)", "0"),
        ("one qubit's preparation error for all", "(1 - 2 * flips) ** self._size", "(1 - 2 * flips)"),
    ],
    "policies/graph.py": [
        ("a limit below 1", "_SEPARABLE_LIMIT, _STEPS = 1.0", "_SEPARABLE_LIMIT, _STEPS = 0.4"),
        ("reversals are not undone", " ^ (axes.sum(axis=1) < 0)", ""),
    ],
    "evidence/recorded/uneven_detectors.py": [
        ("marginals may prove entanglement", "best_witness(record, estimate) < noise", "best_witness(record, estimate) < -9"),
    ],
    "evidence/bets/mean_bets.py": [
        ("a stake that is never paid", "1 - stakes + won", "1 + won"),
        ("an end at half the goal", "(mixed - goal)", "(mixed - goal / 2)"),
    ],
    "evidence/estimators/target_scores.py": [
        ("a limit of one half for every target", "[:, 0] ** 2)", "[:, 0] * 0 + 0.5)"),
        ("no marginals in the score", "scores[:, 2] += first", "scores[:, 2] += 0 * first"),
    ],
    "evidence/estimators/pauli.py": [
        ("settings of unequal shots weigh alike", "shots.min(axis=1, keepdims=True) / np.maximum(shots, 1)", "1"),
    ],
    "evidence/estimators/iterated_logarithm.py": [
        ("shots paired with themselves", "(all_pairs - self_pairs)", "all_pairs"),
        ("no constant in the level", "* pulls) * constant", "* pulls)"),
    ],
}  # fmt: skip
