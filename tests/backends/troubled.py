"""Simulators that misbehave in their second round, each in the way that its name says."""

import ctypes
import os
import resource
import signal
from pathlib import Path

import numpy as np

from bellwether.backends.simulators.exact import Exact


def freeze():
    """As in a long Aer call, no other thread of the process runs, and no signal handler."""
    ctypes.PyDLL(None).sleep(3600)


def exhaust_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33))
    np.ones(2**31)


TROUBLES = {
    "troubled_frozen": freeze,
    "troubled_crashing": lambda: ctypes.string_at(0),
    "troubled_killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "troubled_greedy": exhaust_memory,
    "troubled_raising": lambda: 1 / 0,
}


class Troubled(Exact):
    """It leaves a file named for its process in the folder of the setting `heartbeat_file`."""

    @classmethod
    def names(cls):
        return list(TROUBLES)

    def needs_isolation(self):
        return True

    def sample(self, plan, round_number):
        print("chatter that must not garble the answer")
        folder = Path(self.settings.heartbeat_file)
        if round_number == 2 and not (folder / "mended").exists():
            (folder / f"{os.getpid()}.pid").touch()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            TROUBLES[self.options.backend]()
        return super().sample(plan, round_number)
