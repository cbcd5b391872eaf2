"""Counts in, decisions out. A new policy is one file and one line here."""

from bellwether.policies.base import Policy
from bellwether.policies.betting import Betting
from bellwether.policies.complete import Complete
from bellwether.policies.lil_hdoc import LilHdoc
from bellwether.policies.successive_elimination import SuccessiveElimination
from bellwether.policies.tomography import Tomography

POLICIES: dict[str, type[Policy]] = {
    "betting": Betting,
    "complete": Complete,
    "lil_hdoc": LilHdoc,
    "successive_elimination": SuccessiveElimination,
    "tomography": Tomography,
}
