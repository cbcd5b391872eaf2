"""Starting, reading and steering detections."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from bellwether.engine import heavy_process
from bellwether.engine.core import CANCEL_SECONDS, ID_LENGTH
from bellwether.schemas.comparisons import Comparison
from bellwether.schemas.request import DetectionRequest, ResumeRequest
from bellwether.schemas.responses import (
    CostEstimate,
    Detection,
    DetectionPage,
    Export,
    ExportFormat,
)
from bellwether.schemas.results import Status
from bellwether.store.queries import Snapshot

from ..context import (
    Body,
    Cursor,
    Heavy,
    attachment,
    engine_of,
    json_of,
    json_response,
    page_response,
    service_of,
    streamed,
)
from ..openapi import json_body

router = APIRouter(prefix="/detections", tags=["detections"])

_LONGEST_WAIT = 300


async def _full_id(request: Request, given: str) -> str:
    """Only a short id needs the database, and so a thread."""
    find = engine_of(request).full_id
    return find(given) if len(given) == ID_LENGTH else await run_in_threadpool(find, given)


def _answer(snapshot: Snapshot, status: int = 200) -> Response:
    headers = {"ETag": f'"{snapshot.version}"', "Cache-Control": "no-cache"}
    if status == 202:
        headers["Location"] = f"/detections/{snapshot.id}"
    return json_response(snapshot.body, status, headers)


@router.get(
    "/{detection_id}", response_model=Detection, responses={304: {"description": "Unchanged"}}
)
async def get_detection(
    request: Request,
    detection_id: str,
    wait: Annotated[
        float,
        Query(
            ge=0, allow_inf_nan=False, description="Hold until it ends, or for this many seconds."
        ),
    ] = 0,
    states: Annotated[bool, Query(description="False leaves the list of states empty.")] = True,
) -> Response:
    """The detection as it stands. Send its ETag back as If-None-Match to poll cheaply."""
    service, known = service_of(request), request.headers.get("if-none-match")
    detection_id = await _full_id(request, detection_id)
    if wait:
        await service.waiting_room.until_ended(detection_id, min(wait, _LONGEST_WAIT))

    def answer() -> Response:
        if known:
            current = f'"{service.engine.version(detection_id)}"'
            if current in known or known == "*":
                return Response(status_code=304, headers={"ETag": current})
        return _answer(service.engine.get(detection_id, states=states))

    return await run_in_threadpool(answer)


@router.get("", response_model=DetectionPage)
def list_detections(
    request: Request,
    status: Annotated[list[Status], Query(default_factory=list)],
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    cursor: Cursor = "",
    search: Annotated[
        str, Query(max_length=200, description="Words of its name, backend, policy or id.")
    ] = "",
) -> Response:
    """Newest first, without their states."""
    return json_response(engine_of(request).page(status, cursor, limit, search))


@router.post(
    "", status_code=202, response_model=Detection, openapi_extra=json_body(DetectionRequest)
)
def create_detection(
    request: Request,
    body: Body,
    idempotency_key: Annotated[
        str, Header(max_length=255, description="Repeats of this request start nothing new.")
    ] = "",
) -> Response:
    """Store a batch of states, and start measuring them."""
    return _answer(engine_of(request).submit(json_of(body), idempotency_key or None), 202)


@router.post("/estimate", response_model=CostEstimate, openapi_extra=json_body(DetectionRequest))
def estimate_detection(request: Request, body: Body) -> Response:
    """Validate a request and give its worst-case cost. Nothing is stored or spent."""
    return json_response(engine_of(request).estimate(json_of(body)))


@router.post("/{detection_id}/cancel", response_model=Detection)
async def cancel_detection(request: Request, detection_id: str) -> Response:
    """Stop it, and the provider's job too. Shots that were taken are kept.

    If that takes more than five seconds, the answer has `cancel_requested` set instead.
    """
    service, detection_id = service_of(request), await _full_id(request, detection_id)
    await run_in_threadpool(service.engine.cancel, detection_id)
    await service.waiting_room.until_ended(detection_id, CANCEL_SECONDS)
    return _answer(await run_in_threadpool(service.engine.get, detection_id))


@router.post(
    "/{detection_id}/resume",
    status_code=202,
    response_model=Detection,
    openapi_extra=json_body(ResumeRequest, required=False),
)
def resume_detection(request: Request, detection_id: str, body: Body) -> Response:
    """Go on from an ended detection's counts, with larger budgets or a finer precision."""
    budgets = json_of(body) if body.strip() else {}
    return _answer(engine_of(request).resume(detection_id, budgets), 202)


@router.delete("/{detection_id}", status_code=204)
def delete_detection(request: Request, detection_id: str) -> None:
    """Remove an ended detection, with all its counts."""
    engine_of(request).delete(detection_id)


@router.get(
    "/{detection_id}/export", response_model=Export, responses={200: {"content": {"text/csv": {}}}}
)
def export_detection(
    request: Request, detection_id: str, format: ExportFormat = "json"
) -> Response:
    """The verdicts with all that derives them, or as `states` a CSV with one row a state."""
    engine = engine_of(request)
    chunks = engine.export(detection_id := engine.full_id(detection_id), format)
    ending = "-states.csv" if format == "states" else f".{format}"
    media_type = "application/json" if format == "json" else "text/csv"
    return streamed(chunks, media_type, attachment(f"bellwether-{detection_id}{ending}"))


@router.get("/{detection_id}/report", response_class=HTMLResponse)
async def report_detection(request: Request, heavy: Heavy, detection_id: str) -> Response:
    """The report: one self-contained page, fit to print."""
    material = await run_in_threadpool(engine_of(request).report_material, detection_id)
    return page_response(await heavy.run(request, heavy_process.report, *material))


@router.get("/{detection_id}/comparison/{second_id}", response_model=Comparison)
async def compare_detections(
    request: Request,
    heavy: Heavy,
    detection_id: str,
    second_id: str,
    delta: Annotated[float, Query(description="The chance of any false alarm.")] = 0.05,
) -> Response:
    """Which states are proved better or worse in the second detection."""
    engine = engine_of(request)
    ids = [await run_in_threadpool(engine.full_id, given) for given in (detection_id, second_id)]
    arguments = engine.settings.database_url, *ids, delta
    return json_response(await heavy.run(request, heavy_process.comparison, *arguments))
