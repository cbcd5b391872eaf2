"""A detection's rounds, and the exchange with a lab's own apparatus."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from bellwether import limits
from bellwether.app.context import Body, checked_id, json_of, json_response, service_of
from bellwether.app.openapi import json_body
from bellwether.app.rounds import fitted_counts, lab_instructions, round_document
from bellwether.errors import ConflictError, NotFoundError
from bellwether.schemas.fields import validate
from bellwether.schemas.request import RoundCounts
from bellwether.schemas.responses import ENDED, CurrentRound, History, Receipt, RoundList
from bellwether.store import commands, queries
from bellwether.store.database import Database

router = APIRouter(prefix="/detections/{detection_id}", tags=["rounds"])


def _lab_status(database: Database, detection_id: str) -> str:
    summary = queries.summary(database, checked_id(detection_id))
    if summary["backend"] != "external":
        raise ConflictError(
            f"this detection runs on {summary['backend']}, so it takes no lab's counts"
        )
    return str(summary["status"])


@router.get("/rounds", response_model=RoundList)
def list_rounds(request: Request, detection_id: str) -> Response:
    """Every round, with its settings, shots, raw counts and provider job."""
    database = service_of(request).database
    queries.revision(database, checked_id(detection_id))  # 404 if there is no such detection
    rounds = queries.find_rounds(database, detection_id)
    return json_response({"rounds": [round_document(row) for row in rounds]})


@router.get("/history", response_model=History)
def get_history(
    request: Request, detection_id: str, state: Annotated[list[int], Query(max_length=200)]
) -> Response:
    """How the chosen states' intervals narrowed, round by round."""
    database = service_of(request).database
    queries.revision(database, checked_id(detection_id))
    return json_response({"states": queries.history(database, detection_id, set(state))})


@router.get(
    "/rounds/current",
    response_model=CurrentRound,
    responses={204: {"description": "No open round"}},
)
def get_current_round(request: Request, detection_id: str) -> Response:
    """What the lab should measure next."""
    database = service_of(request).database
    ended = _lab_status(database, detection_id) in ENDED
    row = queries.open_round(database, detection_id)
    if ended or row is None or row.counts is not None:
        return Response(status_code=204)
    return json_response(lab_instructions(row))


@router.put("/rounds/{number}/counts", response_model=Receipt, openapi_extra=json_body(RoundCounts))
def put_counts(
    request: Request,
    detection_id: str,
    number: Annotated[int, Path(ge=1, le=limits.ROUNDS)],
    body: Body,
) -> Response:
    """The lab's counts for one round. Sending the same counts again is harmless."""
    service = service_of(request)
    _lab_status(service.database, detection_id)
    sent = validate(RoundCounts, json_of(body)).counts
    if (row := queries.numbered_round(service.database, detection_id, number)) is None:
        raise NotFoundError(f"there is no round {number} yet; ask for the current round")
    if row.counts is not None and sent != {str(i): counts for i, counts in enumerate(row.counts)}:
        raise commands.round_closed(number)
    commands.deliver_counts(service.database, detection_id, number, fitted_counts(row, sent))
    service.workers.wake(detection_id)
    return json_response({"number": number, "shots": sum(row.plan["shots"])})
