"""Imports the modules that are not where their names say.

Programs may import those of `moved_modules` by their former names. And the folders of
`_BESIDE` lie beside this package in a clone that is not installed.
"""

import inspect
import sys
from collections.abc import Iterator
from functools import cache, partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from bellwether.compatibility.moved_modules import HOMES, RENAMED, RENAMED_PARAMETERS

_CLONE = Path(__file__).parents[2]
_BESIDE = ("app", "worker", "migrations", "examples")
_unpatched: dict[tuple[ModuleType, str], Any] = {}


def install() -> None:
    sys.meta_path.insert(0, _MovedFinder())
    sys.meta_path.append(_CloneFinder())


class _CloneFinder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package == "bellwether" and inner in _BESIDE and (_CLONE / "pyproject.toml").exists():
            return spec_from_file_location(name, _CLONE / inner / "__init__.py")
        return None


class _MovedFinder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("bellwether.") or _inner(name) not in HOMES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # a folder of stale bytecode is no module
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        spec.loader = _ThinnedLoader(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _FormerModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        return None


class _ThinnedLoader(SourceFileLoader):
    """For a module that is still there, and has lost some of its names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_former_member, _inner(module.__name__))


class _FormerModule(ModuleType):
    """It holds nothing itself, so that patching one of its names still has its effect."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return _public_names(_inner(self.__name__))
        return _former_member(_inner(self.__name__), name)

    def __dir__(self) -> list[str]:
        return _public_names(_inner(self.__name__))

    def __setattr__(self, name: str, value: Any) -> None:
        if f"{self.__name__}.{name}" in sys.modules or not hasattr(self, name) or name[:2] == "__":
            super().__setattr__(name, value)
        else:
            place = _place(_inner(self.__name__), name)
            _unpatched.setdefault(place, getattr(*place))
            setattr(*place, value)

    def __delattr__(self, name: str) -> None:
        """That is how mocks undo a patch of a name which is not the module's own."""
        if name in vars(self):
            super().__delattr__(name)
        elif (place := _place(_inner(self.__name__), name)) in _unpatched:
            setattr(*place, _unpatched.pop(place))


def _inner(name: str) -> str:
    return name.partition(".")[2]


def _homes(former: str) -> Iterator[ModuleType]:
    return (import_module(f"bellwether.{home}") for home in HOMES[former].split())


def _public_names(former: str) -> list[str]:
    names = {name for home in _homes(former) for name in dir(home) if name[0] != "_"}
    return sorted(names | RENAMED.get(former, {}).keys())


def _place(former: str, name: str) -> tuple[ModuleType, str]:
    now = RENAMED.get(former, {}).get(name, name)
    # Python asks a package for its submodule before it imports that, and for its special names.
    if not name.startswith("__") and not _is_submodule(former, name):
        for home in _homes(former):
            if hasattr(home, now):
                return home, now
    raise AttributeError(f"module 'bellwether.{former}' has no attribute {name!r}")


def _is_submodule(former: str, name: str) -> bool:
    path = vars(sys.modules[f"bellwether.{former}"]).get("__path__")
    return f"{former}.{name}" in HOMES or bool(path and PathFinder.find_spec(name, path))


def _former_member(former: str, name: str) -> Any:
    member = getattr(*_place(former, name))
    if parameters := RENAMED_PARAMETERS.get(former, {}).get(name):
        return _with_former_parameters(member, tuple(parameters.items()))
    return member


@cache
def _with_former_parameters(member: Any, renamed: tuple[tuple[str, str], ...]) -> Any:
    if inspect.isclass(member):
        constructor = _with_former_parameters(member.__init__, renamed)
        return type(member.__name__, (member,), {"__init__": constructor})
    former, now = dict(renamed), {old: new for new, old in renamed}

    @wraps(member)
    def call(*arguments: Any, **options: Any) -> Any:
        return member(*arguments, **{now.get(key, key): value for key, value in options.items()})

    parameters = inspect.signature(member).parameters.values()
    vars(call)["__signature__"] = inspect.Signature(
        [
            parameter.replace(name=former.get(parameter.name, parameter.name))
            for parameter in parameters
        ]
    )
    return call
