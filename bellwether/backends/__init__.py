"""Where shots are taken. A new backend is one file and one line here."""

import re
from typing import TYPE_CHECKING, Any

from bellwether.backends.imports import lasting_import
from bellwether.errors import InputError, suggestion
from bellwether.registry import Registry

if TYPE_CHECKING:
    from bellwether.backends.base import Backend

BACKENDS: "Registry[Backend[Any]]" = Registry(
    __name__,
    {
        "aer": ".aer:Aer",
        "exact": ".exact:Exact",
        "external": ".external:Lab",
        "fake_[a-z0-9_]+": ".fake:FakeDevice",
        "ibm_[a-z0-9_]+": ".ibm.backend:IbmDevice",
    },
    lasting_import,
)
"""By a pattern of their names."""


def backend_class(name: str) -> "type[Backend[Any]]":
    for pattern in BACKENDS:
        if re.fullmatch(pattern, name) and BACKENDS[pattern].knows(name):
            return BACKENDS[pattern]
    listed = [known for kind in all_backends() for known in kind.names() if "*" not in known]
    devices = [known.replace("fake_", "ibm_") for known in listed if known.startswith("fake_")]
    advice = suggestion(name, listed + devices * name.lower().startswith("i")) or (
        "use aer, exact, external, a fake device such as fake_brisbane, or an IBM device such as "
        "ibm_fez"
    )
    raise InputError.at("backend", f"unknown backend {name[:64]!r}; {advice}")


def all_backends() -> "list[type[Backend[Any]]]":
    return list(BACKENDS.values())


def warm_up() -> None:
    """Load the default backend now, so that the first detection need not wait for it."""
    backend_class("aer").warm_up()
