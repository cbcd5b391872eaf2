"""The dashboard and the API's docs page. All that they load comes from this server."""

import mimetypes
from importlib.resources import files
from pathlib import Path

import fastapi_offline
from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from bellwether.client import runner

_STATIC = Path(__file__).parent.parent / "static"
_PAGES = _STATIC.with_name("pages")  # apart from the static files, so never served without these:
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
    ),
    "Cache-Control": "no-cache",
}


def add_pages(app: FastAPI) -> None:
    mimetypes.add_type("text/javascript", ".js")  # Windows may say text/plain, which modules refuse

    @app.get("/", include_in_schema=False)
    async def dashboard() -> FileResponse:
        return FileResponse(_PAGES / "dashboard.html", headers=_HEADERS)

    @app.get("/docs", include_in_schema=False)
    async def api_docs() -> FileResponse:
        return FileResponse(_PAGES / "docs.html", headers=_HEADERS)

    @app.get("/runner.py", include_in_schema=False)
    async def runner_script() -> FileResponse:
        return FileResponse(runner.__file__, media_type="text/x-python", filename="runner.py")

    app.mount(
        "/static/swagger", StaticFiles(directory=Path(fastapi_offline.__file__).parent / "static")
    )
    app.mount("/static/examples", StaticFiles(directory=str(files("bellwether.examples"))))
    app.mount("/static", StaticFiles(directory=_STATIC))
