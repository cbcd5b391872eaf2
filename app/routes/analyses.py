"""Counts recorded elsewhere, and files in general. Nothing here is stored."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Request, Response

from bellwether import limits
from bellwether.engine import heavy_process
from bellwether.errors import InputError
from bellwether.readers.formats.documents import parse_json
from bellwether.readers.layouts.model import parse_layout
from bellwether.readers.reading_options import QUESTION_FIELDS, Choices
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.previews import Preview, PreviewRequest
from bellwether.schemas.responses import Analysis, Reading
from bellwether.schemas.verification import Verification

from ..context import Body, Heavy, json_response, page_response, read_body_into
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
    question: Annotated[
        str,
        Query(
            max_length=10_000,
            description='A JSON object of fields for the request, such as {"herald": {"2": 0}}.',
        ),
    ] = "",
    layout: Annotated[
        str, Query(max_length=20_000, description="YAML or JSON: where the counts are.")
    ] = "",
) -> Choices:
    asked = parse_json(question) if question else {}
    if not isinstance(asked, dict) or asked.keys() - {*QUESTION_FIELDS}:
        raise InputError.at("question", f"give a JSON object of {', '.join(QUESTION_FIELDS)}")
    reading = encoding or None, None, count_column or None, scale or None, bases
    return Choices(qubits, all_pairs, *reading, asked.get("herald"), asked, parse_layout(layout))


@router.post(
    "/analyses",
    response_model=Analysis,
    responses={200: {"content": {"text/csv": {}, "text/html": {}}}},
    openapi_extra=json_body(AnalysisRequest),
)
async def create_analysis(
    request: Request,
    heavy: Heavy,
    body: Body,
    choices: Annotated[Choices, Depends(_choices)],
    format: Annotated[
        Literal["json", "states", "report"], Query(description="Or a CSV, or a report.")
    ] = "json",
) -> Response:
    """Verdicts for recorded counts. The body is a request, or a file of counts as it was saved."""
    answer = await heavy.run(request, heavy_process.analysis, body, choices, format)
    if format == "states":
        return Response(answer, media_type="text/csv")
    return page_response(answer) if format == "report" else json_response(answer)


@router.post("/previews", response_model=Preview, openapi_extra=json_body(PreviewRequest))
async def create_preview(
    request: Request, heavy: Heavy, body: Body, choices: Annotated[Choices, Depends(_choices)]
) -> Response:
    """What files of counts hold, how they were understood, and the request that they stand for."""
    return json_response(await heavy.run(request, heavy_process.preview, body, choices))


@router.post("/verifications", response_model=Verification, openapi_extra=_TAKES_A_FILE)
async def create_verification(request: Request, heavy: Heavy) -> Response:
    """Derive every claim of a JSON export again from its counts."""
    with TemporaryDirectory() as folder:  # a large one waits for its turn on disk
        with (export := Path(folder, "export")).open("wb") as file:
            await read_body_into(request, file.write, limits.EXPORT_BYTES)
        return json_response(await heavy.run(request, heavy_process.verification, export))


@router.post("/readings", response_model=Reading, openapi_extra=_TAKES_A_FILE)
async def create_reading(
    request: Request,
    heavy: Heavy,
    body: Body,
    choices: Annotated[Choices, Depends(_choices)],
    name: Annotated[str, Query(max_length=255, description="The file's name.")] = "upload",
) -> Response:
    """Read a file as the command line would, and answer with the request that it stands for."""
    return json_response(await heavy.run(request, heavy_process.reading, body, name, choices))
