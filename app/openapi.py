"""The OpenAPI document. Routes parse their own bodies, so their schemas are added here."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from bellwether.schemas.analysis import AnalysisRequest
from bellwether.schemas.previews import PreviewRequest
from bellwether.schemas.request import CircuitCounts, DetectionRequest, ResumeRequest, RoundCounts
from bellwether.schemas.responses import Problem

from .problems import MEDIA_TYPE

_REFERENCE = "#/components/schemas/{model}"
_MODELS = (
    DetectionRequest,
    ResumeRequest,
    RoundCounts,
    CircuitCounts,
    AnalysisRequest,
    PreviewRequest,
    Problem,
)


def json_body(model: type[BaseModel], *, required: bool = True) -> dict[str, Any]:
    content = {
        "schema": {"$ref": _REFERENCE.format(model=model.__name__)},
        "example": model.model_json_schema()["examples"][0],
    }
    return {"requestBody": {"required": required, "content": {"application/json": content}}}


def build_document(app: FastAPI, *, secured: bool) -> dict[str, Any]:
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    schemas = document["components"]["schemas"]
    _, ours = models_json_schema(
        [(model, "validation") for model in _MODELS], ref_template=_REFERENCE
    )
    schemas.update(ours["$defs"])
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)

    content = {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}}
    for operations in document["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"]["4XX"] = {
                "description": "The cause, and what to do",
                "content": content | {"text/plain": {}},  # the HTTP server's own, as for a huge URL
            }
            operation["responses"]["503"] = {"description": "Try again later", "content": content}
            if secured and "health" not in operation["tags"]:
                operation["security"] = [{"key": []}]
    if secured:
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    return document
