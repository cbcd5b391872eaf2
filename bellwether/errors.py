"""Every error that Bellwether raises on purpose."""

from collections.abc import Sequence
from typing import NamedTuple


class BellwetherError(Exception):
    """The root of the tree. Its message is fit to show to a user."""

    status = 500


class Fault(NamedTuple):
    """One thing wrong with an input: where it is, and how to mend it."""

    field: str
    message: str


class InputError(BellwetherError, ValueError):
    """A request, file or setting that cannot be used as it is."""

    status = 422

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = tuple(faults)

    @classmethod
    def at(cls, field: str, message: str) -> "InputError":
        return cls(f"{field}: {message}", [Fault(field, message)])


class TooLargeError(InputError):
    status = 413


class AccessError(BellwetherError):
    """The key is missing, unknown, or not allowed to do this."""

    status = 403


class NotFoundError(BellwetherError):
    status = 404


class ConflictError(BellwetherError):
    """The request contradicts what is stored."""

    status = 409


class BusyError(BellwetherError):
    """The server holds as many open detections as its operator allows."""

    status = 429


class UnavailableError(BellwetherError):
    """The server, or its database, does not answer."""

    status = 503
