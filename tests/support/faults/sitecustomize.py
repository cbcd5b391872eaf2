"""Loaded by every process of a test cluster, so that the product needs no hooks for faults.

A file in the folder FAULTS names a moment, such as `after-end`, and holds a signal's number. The
first process to reach that moment renames the file, and sends the signal to itself.
"""

import functools
import os
import signal
import sys
from pathlib import Path

from tests.support.loopback import allow_only_loopback

FAULTS = Path(os.environ["FAULTS"])


def reach(moment):
    fired = FAULTS / f"{moment}.fired-{os.getpid()}"
    try:
        (FAULTS / moment).rename(fired)
    except FileNotFoundError:
        return
    os.kill(os.getpid(), int(fired.read_text()))


def watch(name):
    original = getattr(Lease, name)

    @functools.wraps(original)
    def watched(lease, *arguments, **values):
        if lease.detection.name == "poison" and name == "open_round":
            os.kill(os.getpid(), signal.SIGKILL)
        moment = "record_job" if values.get("job_id") else name
        reach(f"before-{moment}")
        result = original(lease, *arguments, **values)
        reach(f"after-{moment}")
        return result

    setattr(Lease, name, watched)


def doubled(send):
    def send_twice(*arguments, **options):
        if (FAULTS / "double").exists():
            send(*arguments, **options)
        return send(*arguments, **options)

    return send_twice


allow_only_loopback()
if "_process import main" not in "".join(sys.orig_argv):  # a child has no lease and no broker
    from bellwether.store.leases import Lease
    from bellwether.worker.broker import Broker

    Broker.send = doubled(Broker.send)
    for method in ("place", "open_round", "begin_submission", "update_round", "close_round", "end"):
        watch(method)
