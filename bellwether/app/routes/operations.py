"""Backends, health and metrics."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any, get_args

from fastapi import APIRouter, Request, Response
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from starlette.responses import PlainTextResponse

from bellwether.app.context import json_response, service_of
from bellwether.errors import InputError, NotFoundError, UnavailableError
from bellwether.schemas.responses import Access, BackendDetail, BackendList, Health, Status
from bellwether.store import counters
from bellwether.store.database import Database
from bellwether.worker.backends import all_backends, backend_class
from bellwether.worker.backends.base import BackendError, Profile, TransientError

router = APIRouter()


def _summary(name: str, profile: Profile) -> dict[str, Any]:
    return {
        "name": name,
        "kind": profile.kind,
        "noisy": profile.noisy,
        "description": profile.description,
    }


@router.get("/backends", response_model=BackendList, tags=["backends"])
def list_backends() -> Response:
    backends = [_summary(name, kind.profile) for kind in all_backends() for name in kind.names()]
    return json_response({"backends": backends})


@router.get("/backends/{name}", response_model=BackendDetail, tags=["backends"])
def get_backend(request: Request, name: str) -> Response:
    """With a device's qubits, couplers and map. For an IBM device the server asks IBM."""
    try:
        backend = backend_class(name)
        topology = backend.topology(name, service_of(request).settings)
    except TransientError:
        raise
    except (InputError, BackendError) as error:
        raise NotFoundError(str(error)) from None
    blank: dict[str, Any] = {"qubits": None, "couplers": [], "coordinates": []}
    return json_response(_summary(name, backend.profile) | blank | topology)


@router.get("/access", tags=["operations"])
async def get_access(request: Request) -> Access:
    """What the caller's key allows."""
    return Access(read_only=request.scope.get("read_only", False))


@router.get("/healthz", tags=["health"])
async def check_health() -> Health:
    """The process is alive."""
    return Health(status="ok")


@router.get("/readyz", tags=["health"])
def check_readiness(request: Request) -> Health:
    """The database answers, and so does the broker if there is one."""
    service = service_of(request)
    counters.totals(service.database)
    if not service.workers.is_ready():
        raise UnavailableError("the broker does not answer; detections are stored, but must wait")
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse, tags=["operations"])
def get_metrics(request: Request) -> Response:
    """For Prometheus. The figures cover all workers."""
    registry = CollectorRegistry()
    registry.register(_StoredMetrics(service_of(request).database))
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")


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
            ("shots", "Shots folded."),
            ("recoveries", "Lost leases taken over."),
        ):
            yield CounterMetricFamily(f"bellwether_{name}", meaning, totals.get(name, 0))
        for name, meaning in (
            ("queue_wait", "From a detection's submission or resumption to its first step."),
            ("round", "From recording a round to folding it, the provider's queue included."),
        ):
            cumulative = accumulate(totals.get(f"{name}:{bound}", 0) for bound in counters.BUCKETS)
            bounds = [str(bound).replace("inf", "+Inf") for bound in counters.BUCKETS]
            buckets = list(zip(bounds, cumulative, strict=True))
            total = totals.get(f"{name}:sum", 0)
            yield HistogramMetricFamily(f"bellwether_{name}_seconds", meaning, buckets, total)
