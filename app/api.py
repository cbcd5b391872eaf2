"""The FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI

from bellwether import __version__
from bellwether.engine.core import Engine, Workers
from bellwether.settings import Settings
from bellwether.store.database import Database

from .access import AccessControl
from .context import Service
from .heavy import HeavyWork
from .openapi import build_document
from .problems import answer_errors_with_problems
from .routes import analyses, detections, operations, pages, rounds
from .waiting import WaitingRoom


def create_app(settings: Settings, database: Database, workers: Workers) -> FastAPI:
    engine = Engine(settings, database, workers)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        engine.start()
        yield
        await asyncio.to_thread(engine.stop)

    app = FastAPI(
        title="Bellwether",
        version=__version__,
        description="Which of these states are really entangled, and how good are they?",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = Service(engine, WaitingRoom(engine), HeavyWork(settings.heavy_processes))
    for module in (detections, rounds, analyses, operations):
        app.include_router(module.router)
    pages.add_pages(app)
    answer_errors_with_problems(app)
    app.add_middleware(AccessControl, settings=settings)
    app.openapi = cache(partial(build_document, app, secured=settings.has_keys))  # type: ignore[method-assign]
    return app
