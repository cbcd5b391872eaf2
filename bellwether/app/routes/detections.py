"""Starting, reading and steering detections."""

import hashlib
import json
import logging
from typing import Annotated, Literal

from fastapi import APIRouter, Header, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from bellwether.app import admission, export
from bellwether.app.context import Body, checked_id, json_of, json_response, service_of
from bellwether.app.openapi import json_body
from bellwether.schemas.fields import validate
from bellwether.schemas.request import DetectionRequest, ResumeRequest, parse_request
from bellwether.schemas.responses import CostEstimate, Detection, DetectionPage, Export, Status
from bellwether.store import commands, queries
from bellwether.store.database import Database

log = logging.getLogger(__name__)
router = APIRouter(prefix="/detections", tags=["detections"])

_LONGEST_WAIT = 300
_CANCEL_SECONDS = 5


def _etag(revision: int) -> str:
    return f'"{revision}"'


def _detection(
    database: Database, detection_id: str, status: int = 200, *, states: bool = True
) -> Response:
    snapshot = queries.snapshot(database, detection_id, states=states)
    headers = {"ETag": _etag(snapshot.revision), "Cache-Control": "no-cache"}
    if status == 202:
        headers["Location"] = f"/detections/{detection_id}"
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
    checked_id(detection_id)
    if wait:
        await service.waiting_room.until_ended(detection_id, min(wait, _LONGEST_WAIT))

    def answer() -> Response:
        if known:
            current = _etag(queries.revision(service.database, detection_id))
            if current in known or known == "*":
                return Response(status_code=304, headers={"ETag": current})
        return _detection(service.database, detection_id, states=states)

    return await run_in_threadpool(answer)


@router.get("", response_model=DetectionPage)
def list_detections(
    request: Request,
    status: Annotated[list[Status], Query(default_factory=list)],
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    cursor: Annotated[str, Query(pattern=r"^[0-9]{0,18}$", description="A next_cursor.")] = "",
) -> Response:
    """Newest first, without their states."""
    before = int(cursor) if cursor else None
    return json_response(queries.page(service_of(request).database, status, before, limit))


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
    service, document = service_of(request), json_of(body)
    new = admission.admit(parse_request(document), service.settings)
    digest = hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
    detection_id = commands.create(
        service.database, new, digest, idempotency_key or None, service.settings.max_open_detections
    )
    log.info("accepted %d state(s)", len(new.states), extra={"detection": detection_id})
    answer = _detection(service.database, detection_id, 202)
    service.workers.wake(detection_id)
    return answer


@router.post("/estimate", response_model=CostEstimate, openapi_extra=json_body(DetectionRequest))
def estimate_detection(request: Request, body: Body) -> Response:
    """Validate a request and give its worst-case cost. Nothing is stored or spent."""
    parsed = parse_request(json_of(body))
    new = admission.admit(parsed, service_of(request).settings)
    return json_response(admission.estimate_cost(parsed, new))


@router.post("/{detection_id}/cancel", response_model=Detection)
async def cancel_detection(request: Request, detection_id: str) -> Response:
    """Stop it, and the provider's job too. Shots that were taken are kept.

    If that takes more than five seconds, the answer has `cancel_requested` set instead.
    """
    service = service_of(request)
    await run_in_threadpool(commands.cancel, service.database, checked_id(detection_id))
    await run_in_threadpool(service.workers.wake, detection_id)
    await service.waiting_room.until_ended(detection_id, _CANCEL_SECONDS)
    return await run_in_threadpool(_detection, service.database, detection_id)


@router.post(
    "/{detection_id}/resume",
    status_code=202,
    response_model=Detection,
    openapi_extra=json_body(ResumeRequest, required=False),
)
def resume_detection(request: Request, detection_id: str, body: Body) -> Response:
    """Go on from the stored counts of an ended detection, with larger budgets if given."""
    service = service_of(request)
    budgets = validate(ResumeRequest, json_of(body) if body.strip() else {})
    admission.check_shot_cap(budgets.max_shots, service.settings)
    most_open = service.settings.max_open_detections
    commands.resume(service.database, checked_id(detection_id), budgets, most_open)
    answer = _detection(service.database, detection_id, 202)
    service.workers.wake(detection_id)
    return answer


@router.delete("/{detection_id}", status_code=204)
def delete_detection(request: Request, detection_id: str) -> None:
    """Remove an ended detection, with all its counts."""
    commands.delete(service_of(request).database, checked_id(detection_id))
    log.info("deleted", extra={"detection": detection_id})


@router.get(
    "/{detection_id}/export", response_model=Export, responses={200: {"content": {"text/csv": {}}}}
)
def export_detection(
    request: Request, detection_id: str, format: Literal["json", "csv"] = "json"
) -> Response:
    """The verdicts, with all that is needed to derive them again."""
    document = export.export_document(service_of(request).database, checked_id(detection_id))
    headers = {"Content-Disposition": f'attachment; filename="bellwether-{detection_id}.{format}"'}
    if format == "csv":
        return Response(export.as_csv(document), headers=headers, media_type="text/csv")
    return json_response(document, headers=headers)
