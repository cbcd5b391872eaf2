"""Which of these states are really entangled, and how good are they?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bellwether.compatibility import finder
from bellwether.errors import (
    AccessError,
    BellwetherError,
    BusyError,
    ConflictError,
    InputError,
    NotFoundError,
    UnavailableError,
)

if TYPE_CHECKING:
    from bellwether.client.analyze import analyze, preview
    from bellwether.client.functions import (
        compare,
        detect,
        estimate,
        export,
        ghz,
        graph,
        health,
        history,
        resume,
        scan,
        self_test,
        verify,
    )
    from bellwether.client.remote import Client
    from bellwether.physics.states import random_states
    from bellwether.schemas.responses import Analysis, Detection
    from bellwether.schemas.results import StateResult

__version__ = "0.2.0"
__all__ = [
    "AccessError",
    "Analysis",
    "BellwetherError",
    "BusyError",
    "Client",
    "ConflictError",
    "Detection",
    "InputError",
    "NotFoundError",
    "StateResult",
    "UnavailableError",
    "analyze",
    "compare",
    "detect",
    "estimate",
    "export",
    "ghz",
    "graph",
    "health",
    "history",
    "preview",
    "random_states",
    "resume",
    "scan",
    "self_test",
    "verify",
]

# Loaded on first use, so that importing the package, and `--help`, take no time.
_HOMES = {
    "analyze": "client.analyze",
    "preview": "client.analyze",
    **dict.fromkeys(
        (
            *("compare", "detect", "estimate", "export", "ghz", "graph", "health", "history"),
            *("resume", "scan", "self_test", "verify"),
        ),
        "client.functions",
    ),
    "Client": "client.remote",
    "random_states": "physics.states",
    "Analysis": "schemas.responses",
    "Detection": "schemas.responses",
    "StateResult": "schemas.results",
}
finder.install()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bellwether' has no attribute {name!r}")
    return getattr(import_module(f"bellwether.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
