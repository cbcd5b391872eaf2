"""Where shots are taken. A new backend is one file and one line here."""

import re
from typing import TYPE_CHECKING, Any

from bellwether.backends.lasting_imports import lasting_import
from bellwether.errors import InputError, suggestion
from bellwether.registry import Registry
from bellwether.settings import RUNNER, Settings

if TYPE_CHECKING:
    from bellwether.backends.base import Backend

BACKENDS: "Registry[Backend[Any]]" = Registry(
    __name__,
    {
        "aer": ".simulators.aer:Aer",
        "exact": ".simulators.exact:Exact",
        "external": ".external:Lab",
        "fake_[a-z0-9_]+": ".simulators.fake:FakeDevice",
        "ibm_[a-z0-9_]+": ".ibm.backend:IbmDevice",
        "runner:[A-Za-z0-9_.-]+": ".runner.backend:Runner",
    },
    lasting_import,
)
"""By a pattern of their names."""
_PLUGINS = "bellwether.backends.plugins.backend"


def full_name(name: str, settings: Settings) -> str:
    """A lab with one runner need not name it."""
    return f"{RUNNER}:lab" if name == RUNNER and name not in settings.factories else name


def backend_class(name: str, settings: Settings | None = None) -> "type[Backend[Any]]":
    """For a new request. `settings` name the plug-ins."""
    if settings and (name in settings.factories or name in settings.given_backends):
        bound: type[Backend[Any]] = lasting_import(_PLUGINS).bound(name, settings)
        return bound
    if built_in := _built_in(name):
        return built_in
    listed = [known for kind in all_backends() for known in kind.names() if "*" not in known]
    listed += settings.factories if settings else ()
    devices = [known.replace("fake_", "ibm_") for known in listed if known.startswith("fake_")]
    advice = suggestion(name, listed + devices * name.lower().startswith("i")) or (
        "use aer, exact, external, runner, a fake device such as fake_brisbane, or an IBM device "
        "such as ibm_fez"
    )
    raise InputError.at("backend", f"unknown backend {name[:64]!r}; {advice}")


def stored_backend_class(name: str) -> "type[Backend[Any]]":
    """A stored detection can be read, and can wait, where its plug-in is missing."""
    if any(re.fullmatch(pattern, name) for pattern in BACKENDS):
        return backend_class(name)
    plugin: type[Backend[Any]] = lasting_import(_PLUGINS).Plugin
    return plugin


def _built_in(name: str) -> "type[Backend[Any]] | None":
    kinds = (BACKENDS[pattern] for pattern in BACKENDS if re.fullmatch(pattern, name))
    return next((kind for kind in kinds if kind.knows(name)), None)


def all_backends() -> "list[type[Backend[Any]]]":
    return list(BACKENDS.values())


def warm_up() -> None:
    """Load the default backend now, so that the first detection need not wait for it."""
    backend_class("aer").warm_up()
