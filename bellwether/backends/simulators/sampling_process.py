"""The child process in which simulators sample. `isolation` starts it."""

import pickle
import sys
from collections import OrderedDict
from functools import partial
from typing import Any

from bellwether import limits
from bellwether.backends.base import BackendError, out_of_memory
from bellwether.child_processes import serve
from bellwether.errors import BellwetherError

_KEPT_SIMULATORS = 32


class _Simulators:
    """Kept between rounds, so that circuits are not compiled again."""

    def __init__(self) -> None:
        self._kept: OrderedDict[str, Any] = OrderedDict()

    def knows(self, key: str) -> bool:
        return key in self._kept

    def load(self, key: str, simulator: Any) -> None:
        self._kept[key] = simulator
        while len(self._kept) > _KEPT_SIMULATORS or (
            sum(len(kept.states) for kept in self._kept.values()) > 2 * limits.STATES
        ):
            self._kept.popitem(last=False)

    def sample(self, key: str, plan: Any, round_number: int) -> Any:
        self._kept.move_to_end(key)
        simulator = self._kept[key]
        known = set(simulator.prepared)
        counts = simulator.sample(plan, round_number)
        return counts, {
            state: simulator.prepared[state] for state in simulator.prepared.keys() - known
        }


def _answer(simulators: _Simulators) -> Any:
    try:
        method, *arguments = pickle.load(sys.stdin.buffer)
        return getattr(simulators, method)(*arguments)
    except MemoryError:
        return out_of_memory()
    except BellwetherError as error:
        return BackendError(str(error))
    except Exception as error:
        return BackendError(f"the simulator raised {type(error).__name__}: {error}")


def main(lifeline: int, modules: list[str]) -> None:
    serve(lifeline, modules, partial(_answer, _Simulators()))
