"""Finds the modules that are not where their names say. It is asked only after Python has looked.

Some have moved since the first release, and programs may still import them by their old names.
And `app`, `worker` and `migrations` lie beside this package in a clone that is not installed.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType

_EVIDENCE = ("calibration", "schmidt_bet", "stakes", "witness_bets")
_BACKENDS = ("aer", "circuit_backend", "compiler", "device", "exact", "external", "fake", "layers")
_HOMES = {
    **{f"app.{name}": f"engine.{name}" for name in ("admission", "export")},
    "app.rounds": "engine.rounds engine.bench",
    **{f"app.{name}": name for name in ("analysis", "cli", "cli.commands", "cli.parser")},
    "app.local": "engine.functions engine.local analysis",
    "physics.measurements": "physics.plans.pairs",
    **{f"policies.{name}": f"evidence.{name}" for name in _EVIDENCE},
    "policies.pauli_evidence": "evidence.pauli_evidence evidence.former_functions",
    "policies.recorded": "evidence.former_functions",
    **{f"worker.{name}": f"engine.{name}" for name in ("run", "sweeper")},
    "worker.step": "engine.step engine.turn",
    "worker.embedded": "engine.threads",
    "worker.imports": "backends.imports",
    "worker.backends": "backends",
    **{f"worker.backends.{name}": f"backends.{name}" for name in _BACKENDS},
    "worker.backends.base": "backends.base backends.simulator",
    "worker.backends.ibm": "backends.ibm.backend",
    **{
        f"worker.backends.ibm_{name}": f"backends.ibm.{name}"
        for name in ("circuits", "client", "jobs", "sessions")
    },
}
_RENAMED = {"physics.measurements": {"Plan": "PairPlan"}}
_CLONE = Path(__file__).parent.parent


class _Finder:
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        if package != "bellwether":
            return None
        if inner in _HOMES:
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        if inner in ("app", "worker", "migrations") and (_CLONE / "pyproject.toml").exists():
            return spec_from_file_location(name, _CLONE / inner / "__init__.py")
        return None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        inner = module.__name__.partition(".")[2]
        for home in _HOMES[inner].split():
            names = vars(import_module(f"bellwether.{home}"))
            vars(module).update({name: names[name] for name in names if name[0] != "_"})
        for old, new in _RENAMED.get(inner, {}).items():
            setattr(module, old, getattr(module, new))


def install() -> None:
    sys.meta_path.append(_Finder())
