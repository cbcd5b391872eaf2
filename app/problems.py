"""Every error, as an RFC 9457 problem document."""

import json
import re
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from textwrap import dedent

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from bellwether.errors import BellwetherError, Fault, InputError, UnreadCountsError

MEDIA_TYPE = "application/problem+json"
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    413: {"Connection": "close"},  # the rest of the body is never read
    429: {"Retry-After": "5"},
    503: {"Retry-After": "1"},
}


def problem(
    status: int,
    detail: str,
    faults: Sequence[Fault] = (),
    headers: Mapping[str, str] | None = None,
    further: Mapping[str, str] | None = None,
) -> Response:
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        "errors": [fault._asdict() for fault in faults],
        **(further or {}),
    }
    return Response(json.dumps(document), status, headers or _HEADERS.get(status), MEDIA_TYPE)


def _allowed_methods(request: Request) -> str:
    """Starlette names only those of the first route that matches."""
    paths, path = request.app.openapi()["paths"], request.url.path
    like = (known for known in paths if re.fullmatch(re.sub(r"{\w+}", "[^/]+", known), path))
    return ", ".join(paths.get(path) or paths.get(next(like, None), ["get"])).upper()


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, UnreadCountsError):
        shown = {"found": dedent(error.found), "layout": dedent(error.layout)}
        return problem(error.status, error.reason, error.faults, further=shown)
    if isinstance(error, BellwetherError):
        return problem(error.status, str(error), getattr(error, "faults", ()))
    if isinstance(error, RequestValidationError):
        faults = [Fault(str(detail["loc"][1]), detail["msg"]) for detail in error.errors()]
        return problem(422, str(InputError.of(faults)), faults)
    if isinstance(error, HTTPException):
        headers = {"Allow": _allowed_methods(request)} if error.status_code == 405 else None
        return problem(error.status_code, f"{error.detail}; /docs lists the routes", (), headers)
    if isinstance(error, ClientDisconnect):
        return problem(400, "the request was cut short")
    return problem(500, "the server broke down; its log has the details")


def answer_errors_with_problems(app: FastAPI) -> None:
    expected = (BellwetherError, RequestValidationError, HTTPException, ClientDisconnect)
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _answer)
