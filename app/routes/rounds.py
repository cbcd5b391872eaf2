"""A detection's rounds, and the exchange with a lab's own apparatus or its runner."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from bellwether import limits
from bellwether.schemas.request import CircuitCounts, RoundCounts
from bellwether.schemas.responses import (
    CircuitReceipt,
    CurrentRound,
    History,
    OpenCircuits,
    Receipt,
    RoundList,
)

from ..context import Body, Cursor, engine_of, json_of, json_response, streamed
from ..openapi import json_body

router = APIRouter(prefix="/detections/{detection_id}", tags=["rounds"])
Number = Annotated[int, Path(ge=1, le=limits.ROUNDS)]


@router.get("/rounds", response_model=RoundList)
def list_rounds(
    request: Request,
    detection_id: str,
    limit: Annotated[
        int, Query(ge=1, le=limits.ROUNDS, description="Rounds a page.")
    ] = limits.ROUNDS,
    cursor: Cursor = "",
) -> Response:
    """The rounds in order, with their settings, shots, raw counts and provider job."""
    return streamed(engine_of(request).rounds(detection_id, cursor, limit))


@router.get("/history", response_model=History)
def get_history(
    request: Request, detection_id: str, state: Annotated[list[int], Query(max_length=200)]
) -> Response:
    """How the chosen states' intervals narrowed, round by round."""
    return json_response(engine_of(request).history(detection_id, state))


@router.get(
    "/rounds/current",
    response_model=CurrentRound,
    responses={200: {"content": {"text/csv": {}}}, 204: {"description": "No open round"}},
)
def get_current_round(
    request: Request,
    detection_id: str,
    format: Annotated[Literal["json", "csv"], Query(description="Or a sheet to fill in.")] = "json",
) -> Response:
    """What the lab should measure next."""
    chunks = engine_of(request).current_round(detection_id, as_sheet=format == "csv")
    if chunks is None:
        return Response(status_code=204)
    return (
        Response(b"".join(chunks), media_type="text/csv") if format == "csv" else streamed(chunks)
    )


@router.put("/rounds/{number}/counts", response_model=Receipt, openapi_extra=json_body(RoundCounts))
def put_counts(request: Request, detection_id: str, number: Number, body: Body) -> Response:
    """The lab's counts for one round. Sending the same counts again is harmless."""
    return json_response(engine_of(request).deliver_counts(detection_id, number, json_of(body)))


@router.patch(
    "/rounds/{number}/counts", response_model=Receipt, openapi_extra=json_body(RoundCounts)
)
def patch_counts(
    request: Request,
    detection_id: str,
    number: Number,
    body: Body,
    confirm: Annotated[bool, Query(description="False keeps an inconsistent round open.")] = True,
) -> Response:
    """Counts for some measurements, or the filled-in sheet. The round closes once all are in."""
    document = json_of(body) if body.lstrip()[:1] in (b"{", b"[", b"") else body
    receipt = engine_of(request).deliver_counts(
        detection_id, number, document, whole=False, confirm=confirm
    )
    return json_response(receipt)


@router.get("/circuits", response_model=OpenCircuits)
def get_circuits(request: Request, detection_id: str) -> Response:
    """What a runner should run next, as OpenQASM 2."""
    return json_response(engine_of(request).circuits(detection_id))


@router.patch("/circuits", response_model=CircuitReceipt, openapi_extra=json_body(CircuitCounts))
def patch_circuits(request: Request, detection_id: str, body: Body) -> Response:
    """Counts for some of those circuits. Sending the same counts again is harmless."""
    return json_response(engine_of(request).deliver_circuit_counts(detection_id, json_of(body)))
