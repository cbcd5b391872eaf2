"""Classes by name, imported on first use."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from importlib.util import resolve_name
from types import ModuleType
from typing import TypeVar

T = TypeVar("T")


class Registry(Mapping[str, type[T]]):
    """`locations` holds "module:class" by name, relative to `package`. Listing imports nothing."""

    def __init__(
        self,
        package: str,
        locations: dict[str, str],
        load: Callable[[str], ModuleType] = import_module,
    ) -> None:
        self.locations = locations
        self._package = package
        self._load = load

    def __getitem__(self, name: str) -> type[T]:
        module, _, attribute = self.locations[name].partition(":")
        found: type[T] = getattr(self._load(resolve_name(module, self._package)), attribute)
        return found

    def __contains__(self, name: object) -> bool:
        return name in self.locations

    def __iter__(self) -> Iterator[str]:
        return iter(self.locations)

    def __len__(self) -> int:
        return len(self.locations)
