"""Counts recorded elsewhere, and files in general. Nothing here is stored."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from bellwether.analysis import analyze_request
from bellwether.engine.verification import verify
from bellwether.readers import files
from bellwether.readers.choices import Choices
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import validate
from bellwether.schemas.request import parse_request
from bellwether.schemas.responses import Analysis, Reading
from bellwether.schemas.reviews import Verification

from ..context import Body, json_response, page_response
from ..openapi import json_body

router = APIRouter(tags=["files"])

_ANY_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
_TAKES_A_FILE = {"requestBody": {"required": True, "content": _ANY_FILE}}


def _choices(
    qubits: Annotated[
        list[int], Query(default_factory=list, description="A pair, or a larger state.")
    ],
    bases: Annotated[list[str], Query(default_factory=list, description="Of a result's circuits.")],
    all_pairs: bool = False,
    encoding: Annotated[str, Query(max_length=40, description="Of text that is not Unicode.")] = "",
    count_column: Annotated[str, Query(max_length=200, description="Its name or number.")] = "",
    scale: Annotated[
        float, Query(ge=0, le=1e12, description="Turns means or rates back into counts.")
    ] = 0,
) -> Choices:
    return Choices(
        qubits, all_pairs, encoding or None, None, count_column or None, scale or None, bases
    )


@router.post(
    "/analyses",
    response_model=Analysis,
    responses={200: {"content": {"text/csv": {}, "text/html": {}}}},
    openapi_extra=json_body(AnalysisRequest),
)
def create_analysis(
    body: Body,
    choices: Annotated[Choices, Depends(_choices)],
    format: Annotated[
        Literal["json", "states", "report"], Query(description="Or a CSV, or a report.")
    ] = "json",
) -> Response:
    """Verdicts for recorded counts. The body is a request, or a file of counts as it was saved."""
    reading = files.read_counts_body(body, choices)
    analysis = analyze_request(choices.for_request(reading.request, reading.notes), reading.notes)
    if format == "states":
        return Response(analysis.to_csv().encode("utf-8-sig"), media_type="text/csv")
    if format == "report":
        return page_response(analysis.report())
    return json_response(analysis.model_dump())


@router.post("/verifications", openapi_extra=_TAKES_A_FILE)
def create_verification(body: Body) -> Verification:
    """Derive every claim of a JSON export again from its counts."""
    return verify(body)


@router.post("/readings", response_model=Reading, openapi_extra=_TAKES_A_FILE)
def create_reading(
    body: Body,
    choices: Annotated[Choices, Depends(_choices)],
    name: Annotated[str, Query(max_length=255, description="The file's name.")] = "upload",
) -> Response:
    """Read a file as the command line would, and answer with the request that it stands for."""
    reading = files.read_file(body, name, choices)
    if reading.route == "/analyses":
        reading = reading._replace(request=choices.for_request(reading.request, reading.notes))
        validate(AnalysisRequest, reading.request)
    else:
        parse_request(reading.request)
    return json_response(reading._asdict())
