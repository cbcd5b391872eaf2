"""Backends, health and metrics."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.responses import PlainTextResponse

from bellwether import limits
from bellwether.engine import catalogue, heavy_process
from bellwether.engine.monitoring import metrics
from bellwether.schemas.comparisons import Comparison, CouplerHistory, DeviceHealth
from bellwether.schemas.request import DetectionRequest
from bellwether.schemas.responses import Access, BackendDetail, BackendList, Health
from bellwether.schemas.surveys import ghz_request, graph_request, scan_request, self_test_request

from ..context import Heavy, engine_of, json_response

router = APIRouter()
Qubit = Annotated[int, Path(ge=0, lt=limits.DECLARED_BITS)]
Size = Annotated[int, Field(ge=2, le=limits.CLIFFORD_QUBITS)]
Couplers = Annotated[
    str,
    Query(
        pattern=r"^([0-9]{1,4}-[0-9]{1,4}(,[0-9]{1,4}-[0-9]{1,4})*)?$", description="A runner's."
    ),
]


@router.get("/backends", response_model=BackendList, tags=["backends"])
def list_backends(request: Request) -> Response:
    return json_response(catalogue.backend_list(engine_of(request).settings))


@router.get("/backends/{name}", response_model=BackendDetail, tags=["backends"])
def get_backend(request: Request, name: str, coupling_map: Couplers = "") -> Response:
    """With a device's qubits, couplers and map. For an IBM device the server asks IBM."""
    return json_response(_detail(request, name, coupling_map))


def _detail(request: Request, name: str, coupling_map: str) -> dict[str, Any]:
    couplers = [[*map(int, pair.split("-"))] for pair in coupling_map.split(",") if pair]
    return catalogue.backend_detail(name, engine_of(request).settings, couplers)


@router.get("/backends/{name}/surveys/{kind}", response_model=DetectionRequest, tags=["backends"])
def get_survey(
    request: Request,
    name: str,
    kind: Literal["scan", "ghz", "graph", "self_test"],
    size: Annotated[list[Size], Query(default_factory=list, max_length=limits.CLIFFORD_QUBITS)],
    coupling_map: Couplers = "",
    mitigation: Literal["none", "readout"] = "none",
) -> Response:
    """The request for a scan, the largest GHZ state, a graph state, or a provider's self-test."""
    ghz = partial(ghz_request, sizes=size or None, mitigation=mitigation)
    surveys: dict[str, Callable[[BackendDetail], dict[str, Any]]]
    surveys = {
        "scan": scan_request,
        "ghz": ghz,
        "graph": graph_request,
        "self_test": self_test_request,
    }
    return json_response(surveys[kind](BackendDetail(**_detail(request, name, coupling_map))))


@router.get("/backends/{name}/couplers/{first}/{second}", tags=["backends"])
def get_coupler_history(request: Request, name: str, first: Qubit, second: Qubit) -> CouplerHistory:
    """The coupler between two qubits in each stored scan of the device, oldest first."""
    return engine_of(request).coupler_history(name, first, second)


@router.get("/backends/{name}/health", tags=["backends"])
def get_device_health(request: Request, name: str) -> DeviceHealth:
    """The device's stored scans, oldest first, and its records."""
    return engine_of(request).device_health(name)


@router.get("/comparisons", response_model=Comparison, tags=["detections"])
async def compare_runs(
    request: Request,
    heavy: Heavy,
    second: Annotated[str, Query(max_length=limits.LABEL_LENGTH, description="An id or a name.")],
    first: Annotated[
        str,
        Query(max_length=limits.LABEL_LENGTH, description="By default, the last comparable run."),
    ] = "",
    delta: Annotated[float, Query(description="The chance of any false alarm.")] = 0.05,
) -> Response:
    """Which states are proved better or worse in the second detection."""
    engine = engine_of(request)
    ids = await run_in_threadpool(engine.to_compare, first or second, second if first else None)
    arguments = engine.settings.database_url, *ids, delta
    return json_response(await heavy.run(request, heavy_process.comparison, *arguments))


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
    """The database takes writes, and the broker answers if there is one."""
    engine_of(request).check_ready()
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse, tags=["operations"])
def get_metrics(request: Request) -> Response:
    """For Prometheus. The figures cover all workers."""
    text = metrics.exposition(engine_of(request).database)
    return Response(text, media_type="text/plain; version=0.0.4")
