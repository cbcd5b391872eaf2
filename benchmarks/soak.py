"""`make soak`: 200 detections under random faults, each compared with an undisturbed run."""

import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress

from benchmarks.cases import REFERENCE_REQUEST
from benchmarks.reporting import print_table
from tests.support.cluster import Cluster, outcome
from tests.support.ibm_standin import StandIn, paid_once
from tests.support.requests import ON_IBM
from tests.support.servers import Postgres, eventually

DETECTIONS, FAULTS, LEASE = 200, 67, 2
MOMENTS = [
    *(f"{side}-{step}" for side in ("before", "after") for step in ("open_round", "close_round")),
    "before-end",
]


def _request(number):
    if number % 3 == 0:
        return ON_IBM
    return REFERENCE_REQUEST | {
        "backend": ("aer", "exact")[number % 2],
        "seed": number,
        "round_cost": 20,
    }


def kill_a_worker(cluster, ibm, submit):
    submit()
    cluster.kill(random.choice(cluster.workers))
    cluster.start_worker()


def kill_at_a_step(cluster, ibm, submit):
    moment = random.choice([*MOMENTS, "after-begin_submission", "before-record_job"])
    cluster.arm(moment, signal.SIGKILL)
    submit()
    eventually(lambda: cluster.victim(moment))


def freeze_at_a_step(cluster, ibm, submit):
    moment = random.choice([*MOMENTS, "before-record_job"])
    cluster.arm(moment, signal.SIGSTOP)
    submit()
    frozen = eventually(lambda: cluster.victim(moment))
    time.sleep(2.5 * LEASE)
    with suppress(ProcessLookupError):
        os.kill(frozen, signal.SIGCONT)


def kill_the_api(cluster, ibm, submit):
    submit()
    cluster.kill(cluster.api)
    cluster.start_api()


def empty_redis(cluster, ibm, submit):
    submit()
    cluster.redis.empty()


def restart_redis(cluster, ibm, submit):
    cluster.redis.stop()
    submit()
    cluster.redis.start()


def restart_postgresql(cluster, ibm, submit):
    submit()
    time.sleep(random.random())
    cluster.postgres.stop()
    cluster.postgres.start()


def trouble_at_ibm(cluster, ibm, submit):
    ibm.submit_answers += [504, 429]
    submit()


KINDS = [
    *(kill_a_worker, kill_at_a_step, freeze_at_a_step, kill_the_api),
    *(empty_redis, restart_redis, restart_postgresql, trouble_at_ibm),
]


def _undisturbed(folder, environment):
    with closing(Cluster(folder, None, environment)) as calm:
        client = calm.start().client
        on_ibm = outcome(client, client.submit(ON_IBM).id)
        requests = map(_request, range(DETECTIONS))
        return [on_ibm if r is ON_IBM else outcome(client, client.submit(r).id) for r in requests]


def _disturb(cluster, ibm):
    ids, faults = [], Counter()

    def submit():
        numbers = range(len(ids), min(len(ids) + 3, DETECTIONS))
        ids.extend(cluster.client.submit(_request(number)).id for number in numbers)

    (cluster.folder / "double").touch()  # throughout, every message is delivered twice
    while faults.total() < FAULTS:
        # The last two detections need not reach every step, so they get a fault that needs none.
        fault = random.choice(KINDS) if faults.total() < FAULTS - 1 else kill_a_worker
        faults[fault.__name__.replace("_", " ")] += 1
        print(f"fault {faults.total()} of {FAULTS}: {fault.__name__}", file=sys.stderr, flush=True)
        fault(cluster, ibm, submit)
        time.sleep(random.uniform(1, 4))
    return ids, faults


def main():
    random.seed(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Postgres()) as postgres,
        closing(StandIn()) as ibm,
    ):
        environment = ibm.environment() | {"BELLWETHER_LEASE_SECONDS": str(LEASE)}
        expected = _undisturbed(folder, environment)
        with closing(Cluster(folder, postgres, environment)) as cluster:
            ids, faults = _disturb(cluster.start(), ibm)
            client = cluster.client
            results = [outcome(client, detection_id) for detection_id in ids]
            time.sleep(5 * LEASE)  # for any winding down
            flaws = {
                "not completed": sum(result[0] != "completed" for result in results),
                "unlike the undisturbed run": sum(
                    a != b for a, b in zip(results, expected, strict=True)
                ),
                "with a job paid for twice or left behind": sum(
                    not paid_once(ibm, client, id_) for id_ in ids[::3]
                ),
                "sessions left open": len(ibm.open_sessions()),
            }
            recoveries = cluster.log().count("recovering from a lost lease")
    rows = [*faults.items(), ("leases recovered", recoveries), *flaws.items()]
    print_table(f"{len(ids)} detections under {faults.total()} faults", ["", "Count"], rows)
    return any(flaws.values())


if __name__ == "__main__":
    sys.exit(main())
