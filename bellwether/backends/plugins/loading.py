"""From a plug-in's name, or a caller's object, to its provider."""

import threading
from weakref import WeakValueDictionary

from bellwether.backends.base import BackendError
from bellwether.backends.lasting_imports import lasting_import
from bellwether.backends.plugins.known_providers import adapted
from bellwether.backends.plugins.provider import Provider, described
from bellwether.settings import Settings

_loading = threading.Lock()
_made: dict[str, Provider] = {}
_given: "WeakValueDictionary[int, Provider]" = WeakValueDictionary()


def provider_of(name: str, settings: Settings) -> Provider | None:
    """None where this process has no such plug-in."""
    if (backend := settings.given_backends.get(name)) is not None:
        return _given.get(id(backend)) or _given.setdefault(id(backend), adapted(backend))
    return made_by(settings.factories[name]) if name in settings.factories else None


def made_by(location: str) -> Provider:
    """The operator's function is called once in each process, unless it fails.

    It returns a backend, or a backend and its run options.
    """
    module, _, function = location.partition(":")
    with _loading:
        if location not in _made:
            try:
                made = getattr(lasting_import(module), function)()
            except Exception as error:
                raise BackendError(f"{location} gave no backend: {described(error)}") from None
            backend, options = made if isinstance(made, tuple) and len(made) == 2 else (made, {})
            _made[location] = adapted(backend, location)
            _made[location].operators_options = dict(options)
        return _made[location]
