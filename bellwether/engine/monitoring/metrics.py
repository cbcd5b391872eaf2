"""The figures for Prometheus. They are stored, so they cover all workers."""

from collections.abc import Iterator
from itertools import accumulate
from typing import get_args

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from bellwether.engine.results import devices
from bellwether.schemas.results import Status
from bellwether.store import counters, queries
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

        yield from _last_scans(self._database)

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


def _last_scans(database: Database) -> list[Metric]:
    def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(f"bellwether_{name}", meaning, labels=["backend", *labels])

    ended = gauge("scan_timestamp_seconds", "When the device's last scan ended.")
    couplers = gauge("scan_couplers", "The couplers of that scan.")
    threshold = gauge("scan_threshold", "Its threshold, if it had one.", "quantity")
    missed = gauge("scan_couplers_missing_threshold", "The couplers that are proved to miss it.")
    unproved = gauge("scan_couplers_not_entangled", "The couplers that are not proved entangled.")
    ends = {
        end: gauge(f"coupler_{end}", f"Each coupler's {meaning}.", "coupler", "quantity")
        for end, meaning in (("value", "estimate"), ("lower", "lower end"), ("upper", "upper end"))
    }
    for backend in queries.scanned_backends(database):
        if (scan := next(devices.scans(database, backend), None)) is None:
            continue
        found = devices.figures_of(scan)
        ended.add_metric([backend], (scan.ended_at or scan.created_at).timestamp())
        couplers.add_metric([backend], found.couplers)
        unproved.add_metric([backend], found.couplers - found.entangled)
        if found.threshold is not None:
            threshold.add_metric([backend, found.quantity], found.threshold)
            missed.add_metric([backend], found.missed or 0)
        by_name = {
            "-".join(map(str, sorted(s.physical_qubits or ()))) or s.label: s for s in scan.states
        }
        for name, state in by_name.items():
            for end, metric in ends.items() if state.estimate else ():
                metric.add_metric([backend, name, found.quantity], getattr(state.estimate, end))
    return [ended, couplers, threshold, missed, unproved, *ends.values()]
