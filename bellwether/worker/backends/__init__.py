"""Where shots are taken. A new backend is one file and one line here."""

import re

from bellwether.errors import InputError
from bellwether.worker.backends.base import Backend
from bellwether.worker.imports import lasting_import

# Imported on first use, since most of them load Qiskit.
_BACKENDS = {
    "aer": ("aer", "Aer"),
    "exact": ("exact", "Exact"),
    "external": ("external", "Lab"),
    "fake_[a-z0-9_]+": ("fake", "FakeDevice"),
    "ibm_[a-z0-9_]+": ("ibm", "IbmDevice"),
}


def _load(module: str, name: str) -> type[Backend]:
    backend: type[Backend] = getattr(lasting_import(f"{__name__}.{module}"), name)
    return backend


def backend_class(name: str) -> type[Backend]:
    for pattern, location in _BACKENDS.items():
        if re.fullmatch(pattern, name) and (backend := _load(*location)).knows(name):
            return backend
    raise InputError.at(
        "backend",
        f"unknown backend {name[:64]!r}; use aer, exact, external, a fake device such as "
        "fake_brisbane, or an IBM device such as ibm_fez (GET /backends lists them)",
    )


def all_backends() -> list[type[Backend]]:
    return [_load(*location) for location in _BACKENDS.values()]


def warm_up() -> None:
    """Load the default backend now, so that the first detection need not wait for it."""
    backend_class("aer")
