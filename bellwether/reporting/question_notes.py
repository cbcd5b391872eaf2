"""What a reader must know of a linear question, on live runs and recorded counts alike."""

from bellwether.evidence.linear.inequalities import INEQUALITIES
from bellwether.evidence.linear.limits import factors, fidelity_limit
from bellwether.evidence.linear.questions import Question
from bellwether.schemas.questions import Witness

LOOPHOLES = (
    "The p-value is against local models that do not know the settings. Three loopholes stay open "
    "unless your apparatus closes them: locality (a signal could pass between the qubits), freedom "
    "of choice (the settings were known before the shots), and detection (the shots counted are "
    "taken to be a fair sample)."
)


def observable_notes(observable: str | Witness | None) -> list[str]:
    if isinstance(observable, Witness):
        return [
            f"The limit {observable.limit:g} is your promise, and 'entangled' is only as true as "
            "it is. A search found no separable state above it, which is no proof."
        ]
    return [LOOPHOLES] * (observable is not None and INEQUALITIES[observable].is_bell_test)


def question_notes(question: Question) -> list[str]:
    """Each is about one state."""
    if inequality := question.inequality:
        local, separable = inequality.local_limit, inequality.separable_limit
        two_limits = (
            f"above {local or 0:g} no local model explains the {inequality.name} value, and only "
            f"above {separable:g} does the state have genuine multipartite entanglement"
        )
        return [two_limits] * (local not in (None, separable))
    assert question.target is not None
    if question.cut:
        is_product = fidelity_limit(question.target, question.cut) > 1 - 1e-9
        return ["its target is a product across this cut, so no fidelity shows it"] * is_product
    if len(parts := factors(question.target)) == 1 or sum(map(len, parts)) == 2:
        return []
    cut = [qubit for part in parts for qubit in part[: len(part) // 2]]
    advice = f". Ask about a cut that divides a part, such as {cut!s:.200} (option cut)" * bool(cut)
    return [
        f"its target is a product of the parts {', '.join(map(str, parts)):.300}, so no fidelity "
        f"shows entanglement across every cut{advice}"
    ]
