"""Class decorators that keep a member's former name working, for callers and for subclasses."""

from abc import update_abstractmethods
from collections.abc import Callable, Mapping
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

ClassT = TypeVar("ClassT", bound=type)

POLICY_MEMBERS = {
    **{
        name: name
        for name in (
            *("rounds", "shots", "calibration_shots", "precision", "evidence"),
            *("verdict", "decided_in", "meets", "value", "lower", "upper"),
            *("copies", "in_doubt", "found_enough", "tally", "hold_to"),
        )
    },
    **{f"_{name}": name for name in ("decide", "set_interval", "note_evidence", "too_wide")},
    "_bar_is_open": "threshold_is_open",
}
"""What a `Policy` had itself in version 0.2.0, with its name in `Conclusions`."""


def formerly(**renamed: str) -> Callable[[ClassT], ClassT]:
    """Each keyword is a former name. Whichever name a subclass overrides, the other follows."""

    def pair_up(cls: type) -> None:
        for old, new in renamed.items():
            owner = next((c for c in cls.__mro__ if vars(c).keys() & {old, new}), None)
            if owner is None:  # it is an attribute of instances
                setattr(cls, old, _attribute(lambda instance: instance, new))
            elif not vars(owner).keys() >= {old, new}:
                member = vars(owner)[new if new in vars(owner) else old]
                setattr(cls, old, member)
                setattr(cls, new, member)

    def decorate(base: ClassT) -> ClassT:
        def init_subclass(cls: type, /, **options: Any) -> None:
            super(base, cls).__init_subclass__(**options)  # type: ignore[arg-type]
            pair_up(cls)

        pair_up(base)
        setattr(base, "__init_subclass__", classmethod(init_subclass))  # noqa: B010
        update_abstractmethods(base)
        return base

    return decorate


def delegating(field: str, kind: type, members: Mapping[str, str]) -> Callable[[ClassT], ClassT]:
    """Members that have moved to the object in this field stay within reach."""

    def method(name: str) -> Callable[..., Any]:
        @wraps(getattr(kind, name))
        def forward(self: Any, *arguments: Any, **options: Any) -> Any:
            return getattr(getattr(self, field), name)(*arguments, **options)

        return forward

    def decorate(cls: ClassT) -> ClassT:
        for old, new in members.items():
            is_method = hasattr(kind, new)
            setattr(cls, old, method(new) if is_method else _attribute(attrgetter(field), new))
        return cls

    return decorate


def _attribute(owner: Callable[[Any], Any], name: str) -> property:
    return property(
        lambda self: getattr(owner(self), name),
        lambda self, value: setattr(owner(self), name, value),
    )
