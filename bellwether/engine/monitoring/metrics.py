"""The figures for Prometheus. They are stored, so they cover all workers."""

from collections.abc import Iterator
from itertools import accumulate
from typing import get_args

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from bellwether.schemas.results import Status
from bellwether.store import counters
from bellwether.store.database import Database


def exposition(database: Database) -> bytes:
    registry = CollectorRegistry()
    registry.register(_StoredMetrics(database))
    return generate_latest(registry)


class _StoredMetrics(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        by_status = counters.detections_by_status(self._database)
        gauge = GaugeMetricFamily("bellwether_detections", "Stored detections.", labels=["status"])
        for status in get_args(Status):
            gauge.add_metric([status], by_status.get(status, 0))
        yield gauge

        totals = counters.totals(self._database)
        for name, meaning in (
            ("shots", "Shots stored."),
            ("recoveries", "Lost leases taken over."),
        ):
            yield CounterMetricFamily(f"bellwether_{name}", meaning, totals.get(name, 0))
        for name, meaning in (
            ("queue_wait", "From a detection's submission or resumption to its first step."),
            ("round", "From a round's plan to its counts, the provider's queue included."),
        ):
            cumulative = accumulate(totals.get(f"{name}:{bound}", 0) for bound in counters.BUCKETS)
            bounds = [str(bound).replace("inf", "+Inf") for bound in counters.BUCKETS]
            buckets = list(zip(bounds, cumulative, strict=True))
            total = totals.get(f"{name}:sum", 0)
            yield HistogramMetricFamily(f"bellwether_{name}_seconds", meaning, buckets, total)
