"""The backends, as users see them listed."""

from typing import Any

from bellwether.backends import all_backends, backend_class, full_name, stored_backend_class
from bellwether.backends.base import Backend, BackendError, Profile, TransientError
from bellwether.errors import InputError, NotFoundError
from bellwether.schemas.fields import validate
from bellwether.schemas.request import DeviceMap
from bellwether.settings import Settings


def _summary(name: str, profile: Profile) -> dict[str, Any]:
    return {
        "name": name,
        "kind": profile.kind,
        "noisy": profile.noisy,
        "description": profile.description,
        "has_self_test": profile.has_self_test,
    }


def backend_list(settings: Settings) -> dict[str, Any]:
    """A plug-in is not loaded for this, so it is listed as a device."""
    built_in = [_summary(name, kind.profile) for kind in all_backends() for name in kind.names()]
    own = [_summary(name, stored_backend_class(name).profile) for name in settings.factories]
    return {"backends": built_in + own}


def known_backend(name: str, settings: Settings) -> type[Backend[Any]]:
    try:
        return backend_class(name, settings)
    except InputError as error:
        raise NotFoundError(str(error)) from None


def backend_detail(name: str, settings: Settings, coupling_map: Any = None) -> dict[str, Any]:
    """A runner has only the map that is given."""
    given = coupling_map and validate(DeviceMap, {"coupling_map": coupling_map}).coupling_map
    backend = known_backend(name := full_name(name, settings), settings).with_couplers(given)
    try:
        topology = backend.topology(name, settings)
    except TransientError:
        raise
    except (InputError, BackendError) as error:
        raise NotFoundError(str(error)) from None
    blank: dict[str, Any] = {
        "qubits": None,
        "connected_qubits": None,
        "couplers": [],
        "coordinates": [],
    }
    return _summary(name, backend.profile) | blank | topology
