"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI

from bellwether import __version__
from bellwether.app.access import AccessControl
from bellwether.app.context import Service, Workers
from bellwether.app.openapi import build_document
from bellwether.app.problems import answer_errors_with_problems
from bellwether.app.routes import analyses, detections, operations, pages, rounds
from bellwether.app.waiting import WaitingRoom
from bellwether.settings import Settings
from bellwether.store.database import Database


def create_app(settings: Settings, database: Database, workers: Workers) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        workers.start()
        yield
        await asyncio.to_thread(workers.stop)

    app = FastAPI(
        title="Bellwether",
        version=__version__,
        description="Which of these qubit pairs are really entangled?",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = Service(settings, database, workers, WaitingRoom(database))
    for module in (detections, rounds, analyses, operations):
        app.include_router(module.router)
    pages.add_pages(app)
    answer_errors_with_problems(app)
    app.add_middleware(AccessControl, settings=settings)
    app.openapi = cache(partial(build_document, app, secured=settings.has_keys))  # type: ignore[method-assign]
    return app
