"""`make load`: polling, listing and long waits, on PostgreSQL with many stored detections."""

import asyncio
import os
import random
import re
import subprocess
import tempfile
import time
import uuid
from contextlib import closing
from statistics import median

import httpx
import sqlalchemy as sa

from bellwether.store import tables
from bellwether.store.database import Database
from benchmarks.cases import REFERENCE_REQUEST
from benchmarks.reporting import judged, print_table
from benchmarks.speed import timed
from tests.support.cluster import PROGRAMS, ROOT, Cluster
from tests.support.ibm_standin import StandIn
from tests.support.requests import AT_THE_LAB, ON_IBM
from tests.support.servers import Postgres, eventually, free_port


async def _get_all(port, paths):
    """A client that is far cheaper than the server, so that it does not set the pace."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    for path in paths:
        writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
    writer.close()


def _rate(port, paths, clients, requests):
    async def crowd():
        each = requests // clients
        await asyncio.gather(
            *(_get_all(port, random.choices(paths, k=each)) for _ in range(clients))
        )

    return requests / timed(lambda: asyncio.run(crowd()))


def _milliseconds(port, paths):
    return 1000 / median(_rate(port, paths, 1, 300) for _ in range(5))


def _store_copies(cluster, detection_id, count):
    """Copies of one finished detection, with its arms and rounds."""
    ids = [uuid.uuid4().hex for _ in range(count)]
    with closing(Database(cluster.database_url)) as database, database.write() as connection:
        for table, key in (
            (tables.detections, "id"),
            (tables.arms, "detection_id"),
            (tables.rounds, "detection_id"),
        ):
            rows = [
                dict(row)
                for row in connection.execute(
                    table.select().filter_by(**{key: detection_id})
                ).mappings()
            ]
            if table is tables.detections:
                del rows[0]["number"], rows[0]["idempotency_key"]
            copies = [
                row | {key: new} | ({"tag": uuid.uuid4().hex} if "tag" in row else {})
                for new in ids
                for row in rows
            ]
            connection.execute(table.insert(), copies)
        connection.execute(sa.text("ANALYZE"))
    return [f"/detections/{new}" for new in ids]


def _against_a_bare_route(cluster, paths):
    port = free_port()
    command = [
        PROGRAMS / "uvicorn",
        "benchmarks.bare_route:app",
        "--port",
        str(port),
        "--log-level",
        "warning",
    ]
    with subprocess.Popen(
        command, cwd=ROOT, env=os.environ | {"DATABASE_URL": cluster.database_url}
    ) as bare:
        try:
            eventually(
                lambda: httpx.get(f"http://127.0.0.1:{port}{paths[0]}").is_success,
                ignoring=httpx.TransportError,
            )
            pairs = [[_rate(p, paths, 16, 2400) for p in (cluster.port, port)] for _ in range(5)]
        finally:
            bare.terminate()
    return map(median, zip(*pairs, strict=True))


def _run_seconds(cluster):
    return median(timed(lambda: cluster.client.detect(REFERENCE_REQUEST)) for _ in range(15))


async def _beside_waiters(cluster, paths):
    waiting = [cluster.client.submit(AT_THE_LAB).id for _ in range(500)]
    waiters = asyncio.gather(
        *(_get_all(cluster.port, [f"/detections/{id_}?wait=120"]) for id_ in waiting)
    )
    await asyncio.sleep(5)
    figures = await asyncio.to_thread(
        lambda: (_milliseconds(cluster.port, paths), _run_seconds(cluster))
    )
    await asyncio.to_thread(lambda: [cluster.client.cancel(id_) for id_ in waiting])
    await asyncio.wait_for(waiters, 10)
    return figures


def _beside_queued_jobs(cluster, ibm):
    ibm.hold = True
    for _ in range(200):
        cluster.client.submit(ON_IBM)
    eventually(lambda: len(ibm.jobs) == 200, seconds=600)
    time.sleep(5)
    return _run_seconds(cluster)


def main():
    random.seed(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Postgres()) as postgres,
        closing(StandIn()) as ibm,
    ):
        environment = ibm.environment() | {"BELLWETHER_POLL_SECONDS": ""}
        with closing(Cluster(folder, postgres, environment, faults=False)) as cluster:
            original = cluster.start(workers=1).client.detect(REFERENCE_REQUEST).id
            paths, times = [], []
            for count in (1000, 9000):
                paths += _store_copies(cluster, original, count)
                times.append([_milliseconds(cluster.port, p) for p in (paths, ["/detections"])])
            ours, bare = _against_a_bare_route(cluster, paths)
            alone = _run_seconds(cluster)
            crowded_poll, crowded_run = asyncio.run(_beside_waiters(cluster, paths))
            queued_run = _beside_queued_jobs(cluster, ibm)

    (few_poll, few_list), (poll, listing) = times
    rows = [
        (
            "Polls a second, against a bare route",
            ours,
            bare,
            "at least 0.5",
            judged(ours >= bare / 2),
        ),
        (
            "A poll in ms, 10,000 against 1,000 stored",
            poll,
            few_poll,
            "1.5",
            judged(poll <= 1.5 * few_poll),
        ),
        (
            "A list in ms, 10,000 against 1,000 stored",
            listing,
            few_list,
            "1.5",
            judged(listing <= 1.5 * few_list),
        ),
        ("A poll in ms, with and without 500 waiters", crowded_poll, poll, "", ""),
        ("An Aer run in s, with and without 500 waiters", crowded_run, alone, "", ""),
        ("An Aer run in s, with and without 200 queued IBM jobs", queued_run, alone, "", ""),
    ]
    table = [[case, f"{a:.4g}", f"{b:.4g}", f"{a / b:.2f}", *rest] for case, a, b, *rest in rows]
    print_table("Load", ["Case", "First", "Second", "Ratio", "Target", ""], table)


if __name__ == "__main__":
    main()
