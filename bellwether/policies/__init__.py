"""Counts in, decisions out. A new policy is one file and one line here."""

from typing import TYPE_CHECKING, Any

from bellwether.registry import Registry

if TYPE_CHECKING:
    from bellwether.policies.base.policy import Policy

POLICIES: "Registry[Policy[Any]]" = Registry(
    __name__,
    {
        "betting": ".betting:Betting",
        "complete": ".complete:Complete",
        "fidelity": ".fidelity:Fidelity",
        "graph": ".graph:GraphState",
        "lil_hdoc": ".lil_hdoc:LilHdoc",
        "observable": ".observable:Observable",
        "successive_elimination": ".successive_elimination:SuccessiveElimination",
        "tomography": ".tomography:Tomography",
    },
)
