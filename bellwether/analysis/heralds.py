"""Keeping the recorded shots in which the heralds read their bits."""

from collections.abc import Sequence
from typing import Any

from bellwether.analysis.words import Remark, without_claims
from bellwether.errors import about_state
from bellwether.evidence.apparatus.heralds import HeraldTally
from bellwether.schemas.analysis import NOT_KEPT, AnalysisRequest, RecordedState

_IGNORED = (
    "other qubits were measured too, and their outcomes were ignored. To keep only the shots in "
    "which they read given bits, name those (option herald)."
)


class Selection:
    """It changes the state, so that only the kept shots are left to judge."""

    def __init__(self, request: AnalysisRequest, state: RecordedState) -> None:
        self._herald, self._tally = state.herald or request.herald, HeraldTally()
        self.heralds: set[int] = set()
        """Those among the qubits of the state's bases."""
        self.remarks: list[Remark] = []
        chosen = state.qubits or request.qubits
        if is_preselected(state):
            self._keep(state, {})
        elif self._herald:
            self.heralds = _checked(set(map(int, self._herald)), state, chosen or ())
            self._keep(state, {int(qubit): str(bit) for qubit, bit in self._herald.items()})
            if not (chosen or request.all_pairs):
                state.qubits = [q for q in range(state.width()) if q not in self.heralds]
        if chosen and state.tables() and len(chosen) + len(self.heralds) < state.width():
            self.remarks.append((3, _IGNORED))
        self.doubt = self._tally.dependence()
        self.remarks += [(0, f"there is no claim, because {self.doubt}.")] * bool(self.doubt)

    def stamped(self, fields: dict[str, Any]) -> dict[str, Any]:
        if not self._tally.shots:
            return fields
        fields = fields | {
            "herald": self._herald,
            "kept": self._tally.share,
            "shots": self._tally.shots,
        }
        return without_claims(fields, self.doubt) if self.doubt else fields

    def _keep(self, state: RecordedState, bits: dict[int, str]) -> None:
        axes = [[basis[qubit] for qubit in bits] for basis in state.counts or ()]
        axes += [[_name(one.axes[qubit]) for qubit in bits] for one in state.settings or ()]
        is_mixed = any(one != axes[0] for one in axes)
        self.remarks += [(2, "only the bases with Z on the heralds were used.")] * is_mixed
        names = [*(state.counts or ())] or [f"setting {n + 1}" for n in range(len(axes))]
        for name, along, seen in zip(names, axes, state.tables(), strict=True):
            shots, every = sum(seen.values()), [*seen.items()]
            seen.clear()
            if not is_mixed or {*along} == {"Z"}:
                seen.update(
                    (outcome, count)
                    for outcome, count in every
                    if outcome != NOT_KEPT and all(outcome[q] == bit for q, bit in bits.items())
                )
                self._tally.add(name, name, shots, sum(seen.values()))
            elif state.counts:
                del state.counts[name]
        if not self._tally.kept:
            raise ValueError("in no shot were the heralds read along Z and gave these bits")


def _name(axis: list[float] | None) -> str:
    return "Z" if axis and axis[2] > 1 - 1e-9 else str(axis)


def selections(request: AnalysisRequest) -> list[Selection]:
    found = []
    for index, state in enumerate(request.states):
        with about_state(index, state.label):
            found.append(Selection(request, state))
    return found


def _checked(heralds: set[int], state: RecordedState, chosen: Sequence[int]) -> set[int]:
    if not state.tables():
        raise ValueError("a herald needs counts by basis and outcome")
    if max(heralds) >= state.width():
        raise ValueError(
            f"there is no herald {max(heralds)}; the counts are on {state.width()} qubits"
        )
    if heralds.intersection(chosen) or state.width() - len(heralds) < 2:
        raise ValueError(
            "a herald must be none of the qubits that are judged, which are at least two; choosing "
            "shots by their own outcomes could make any state look entangled"
        )
    return heralds


def is_preselected(state: RecordedState) -> bool:
    """Whether a reader has applied the herald, to bits that the bases do not name."""
    return any(NOT_KEPT in seen for seen in state.tables())
