"""Configuration, from BELLWETHER_* environment variables. docs/guides/server.md lists them."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from platformdirs import user_data_path

from bellwether.errors import InputError

GIVEN_PREFIX = "object:"
"""Of the name under which a Python caller's backend is stored."""
RUNNER = "runner"
"""The backend whose circuits a lab runs itself. It is stored as runner:NAME."""
_FACTORY = re.compile(r"[\w-]{1,64} *= *\w+(\.\w+)*:\w+", re.ASCII)


def _default_database() -> str:
    return f"sqlite:///{user_data_path('bellwether') / 'bellwether.db'}"


@dataclass(frozen=True)
class Settings:
    database_url: str = field(default_factory=_default_database, repr=False)
    broker_url: str = field(default="", repr=False)
    lease_seconds: float = 30.0
    concurrency: int = 2
    api_keys: tuple[str, ...] = field(default=(), repr=False)
    read_only_keys: tuple[str, ...] = field(default=(), repr=False)
    allow_unauthenticated: bool = False
    allowed_hosts: tuple[str, ...] = ()
    max_shots: int = 0
    max_open_detections: int = 0
    ibm_api_url: str = ""
    ibm_jobs_per_minute: int = 5
    ibm_timeout_seconds: float = 30.0
    ibm_adoption_seconds: float = 120.0
    poll_seconds: float = 2.0
    heartbeat_file: str = ""
    backends: tuple[str, ...] = ()
    """The operator's own, each as name=module:function."""
    given_backends: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """A Python caller's objects, by name. No variable sets it."""
    heavy_processes: int = 2
    run_options: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """A Python caller's, for a plug-in's `run`. No variable sets it."""

    def __post_init__(self) -> None:
        for entry in self.backends:
            if not _FACTORY.fullmatch(entry):
                raise InputError(
                    f"BELLWETHER_BACKENDS: {entry[:80]!r} is not name=module:function, with a name "
                    "of letters, digits, _ and -"
                )
        names = [entry.partition("=")[0].strip() for entry in self.backends]
        for name in names:
            if re.fullmatch("aer|exact|external|(fake|ibm)_.*", name) or names.count(name) > 1:
                raise InputError(f"BELLWETHER_BACKENDS: the name {name} is taken; choose another")

    @classmethod
    def from_environment(cls) -> "Settings":
        values = {}
        for setting in fields(cls):
            name = f"BELLWETHER_{setting.name.upper()}"
            if (text := os.environ.get(name, "").strip()) and setting.compare:
                values[setting.name] = _parse(name, text, setting.default)
        return cls(**values)

    @property
    def factories(self) -> dict[str, str]:
        """The operator's backends: module:function, by name."""
        entries = (entry.partition("=") for entry in self.backends)
        return {name.strip(): location.strip() for name, _, location in entries}

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.read_only_keys)


def _parse(name: str, text: str, default: object) -> Any:
    if isinstance(default, bool):
        if text.lower() not in ("1", "true", "yes", "0", "false", "no"):
            raise InputError(f"{name} must be true or false")
        return text.lower() in ("1", "true", "yes")
    if isinstance(default, tuple):
        if not (items := tuple(filter(None, map(str.strip, text.split(","))))):
            raise InputError(f"{name} holds nothing but commas")
        return items
    if isinstance(default, int | float):
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (0 < number < math.inf or number == default) or type(default)(number) != number:
            whole = " whole" if isinstance(default, int) else ""
            raise InputError(f"{name} must be a positive{whole} number, not {text!r}")
        return type(default)(number)
    return text


def is_runner(backend: str) -> bool:
    return backend.startswith(f"{RUNNER}:")
