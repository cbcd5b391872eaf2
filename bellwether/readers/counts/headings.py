"""What a column's heading says of it."""

import re

# By a column's heading. The first that matches counts.
ROLES = {
    "label": r"^(state|label|name|pair|source|sample_name)$",
    "outcome": r"^(outcomes?|results?|bits|bit_?string)$",
    "singles": r"single|^[sn]_?[ab12]$|^(alice|bob|signal|idler|[ab])(_?counts?)?$",
    "ignored": (
        r"accid|^acc(_|\b)|err|std|sigma|uncert|backgr|dark|calib|window|stamp|^date"
        r"|^(index|no\.?|#|id|run|step|number|nr\.?)$"
    ),
    "rate": r"rate|prob|freq|percent|fraction|cps|hz|/_?s|per_s|^p$|mean|averag|^avg|normali",
    "seconds": r"time|^t$|^t_?[(\[]|^dt$|^t_?(int|acq|meas|s)|sec|durat|dwell|expos|integ|acqui",
    "efficiency": r"effic|^eff|^eta|^η|intensity",
    "count": r"count|coinc|^cc|^n$|^n_?(ab|c)$|^c$|event|click",
}
_ARMS = [
    ("a", "b"),
    ("1", "2"),
    ("0", "1"),
    ("alice", "bob"),
    ("alpha", "beta"),
    ("α", "β"),
    ("signal", "idler"),
    ("left", "right"),
    ("first", "second"),
]


def role_of(name: str) -> str | None:
    return next((role for role, pattern in ROLES.items() if re.search(pattern, name)), None)


def are_swapped(first: str, second: str) -> bool:
    """Whether these headings name the second qubit, and then the first."""
    own, other = ({*re.findall(r"\d+|[^\W\d_]+", name.lower())} for name in (first, second))
    return any((other - own, own - other) == ({a}, {b}) for a, b in _ARMS)
