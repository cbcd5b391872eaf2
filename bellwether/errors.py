"""Every error that Bellwether raises on purpose."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, NamedTuple

_OF_A_STATE = re.compile(r" \(state ['\"].*\)$", re.S)
_MOST_NAMED = 3


def suggestion(name: str, known: Iterable[str]) -> str:
    """For a misspelt name; empty if nothing is like it."""
    found = get_close_matches(name[:64].lower().replace("-", "_"), list(known), n=1)
    return f"did you mean {found[0]}?" if found else ""


class BellwetherError(Exception):
    """The root of the tree. Its message is fit to show to a user."""

    status = 500

    def __reduce__(self) -> tuple[Any, ...]:
        """So that one comes back from a child process, whatever its constructor takes."""
        return _restored, (type(self), self.args), vars(self)


def _restored(kind: type[BellwetherError], arguments: tuple[Any, ...]) -> BellwetherError:
    return kind.__new__(kind, *arguments)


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

    @classmethod
    def asking_for(cls, option: str, message: str) -> "InputError":
        """The message names the option in its own words."""
        return cls(message, [Fault(option, message)])

    @classmethod
    def of(cls, faults: Sequence[Fault]) -> "InputError":
        """A reason that several fields share is given once, with the first of them."""
        alike: dict[str, list[Fault]] = {}
        for fault in faults:
            alike.setdefault(_OF_A_STATE.sub("", fault.message), []).append(fault)
        sentences = []
        for (field, reason), *others in alike.values():
            named = ", ".join(other.field for other in others[:_MOST_NAMED])
            rest = " and more" * (len(others) > _MOST_NAMED)
            sentences.append(f"{field}: " * bool(field) + reason)
            sentences += [f"the same for {named}{rest}"] * bool(others)
        return cls("; ".join(sentences), faults)


@contextmanager
def about_state(index: int, label: str | None) -> Iterator[None]:
    """So that a refusal says which state it is about."""
    try:
        yield
    except ValueError as error:
        raise InputError.at(f"states[{index}]", f"{error} (state {label!r})") from None


@contextmanager
def about_file(path: object) -> Iterator[None]:
    """So that a file that cannot be read or written is a refusal, which names it."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


class UnreadCountsError(InputError):
    """Counts that cannot be read as they are. It shows what was found, and a layout to edit."""

    def __init__(self, reason: str, faults: Sequence[Fault], found: str, layout: str) -> None:
        super().__init__(
            f"{reason}\n\nFound:\n{found}\n\nA layout to edit, and then to give (option layout):"
            f"\n{layout}",
            faults,
        )
        self.reason, self.found, self.layout = reason, found, layout


class TooLargeError(InputError):
    status = 413


class AccessError(BellwetherError):
    """The key is missing, unknown, or not allowed to do this."""

    status = 403


class NotFoundError(BellwetherError):
    """There is no such detection, round or backend."""

    status = 404


class ConflictError(BellwetherError):
    """The request contradicts what is stored."""

    status = 409


class BusyError(BellwetherError):
    """The server has as many open detections, or heavy requests, as its operator allows."""

    status = 429


class UnavailableError(BellwetherError):
    """The server, or its database, does not answer."""

    status = 503
