"""Counts recorded elsewhere, and files in general. Nothing here is stored."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from bellwether.analysis import analyze_document
from bellwether.errors import InputError
from bellwether.readers.counts import read_count_table
from bellwether.readers.documents import parse_json
from bellwether.readers.files import Choices, read_file
from bellwether.readers.text import decode
from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.fields import validate
from bellwether.schemas.request import parse_request
from bellwether.schemas.responses import Analysis, Reading

from ..context import Body, json_response
from ..openapi import json_body

router = APIRouter(tags=["files"])

_ANY_FILE = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}


@router.post("/analyses", response_model=Analysis, openapi_extra=json_body(AnalysisRequest))
def create_analysis(body: Body) -> Response:
    """Verdicts for nine-setting Pauli counts. The body may also be a table of counts, as CSV."""
    notes: list[str] = []
    text = decode(body, notes)
    if text.lstrip().startswith(("{", "[")):
        document = parse_json(text)
    elif text.startswith("--") or (document := read_count_table(text, notes)) is None:
        raise InputError(
            "the body is neither JSON nor a table of counts; send the file itself, as curl's "
            "--data-binary does, and not a form"
        )
    analysis = analyze_document(document, notes)
    return json_response(analysis.model_dump())


@router.post(
    "/readings",
    response_model=Reading,
    openapi_extra={"requestBody": {"required": True, "content": _ANY_FILE}},
)
def create_reading(
    body: Body,
    qubits: Annotated[list[int], Query(default_factory=list, description="A circuit's pair.")],
    name: Annotated[str, Query(max_length=255, description="The file's name.")] = "upload",
    all_pairs: bool = False,
) -> Response:
    """Read a file as the command line would, and answer with the request that it stands for."""
    reading = read_file(body, name, Choices(qubits, all_pairs))
    if reading.route == "/analyses":
        validate(AnalysisRequest, reading.request)
    else:
        parse_request(reading.request)
    return json_response(reading._asdict())
