import gc
import os
import signal
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

import httpx
import pytest
from hypothesis import settings as hypothesis_settings

from bellwether import Client
from bellwether.app.api import create_app
from bellwether.app.server import background_server
from bellwether.engine.running.embedded import EmbeddedWorkers
from bellwether.settings import Settings
from bellwether.store.database import Database
from bellwether.store.migrate import open_database
from tests.support.loopback import allow_only_loopback
from tests.support.servers import MissingProgramError, Postgres, find_program

allow_only_loopback()
# A shell's background job ignores Ctrl-C, and the programs that we interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


SERVERS = {"require", "serve", "ibm"}
"""Fixtures that start a server, or find the program for one."""
SLOW = {
    *("test_error_rates", "test_wealths", "test_reproduction", "test_stored_data", "test_cli"),
    *("test_public_surface", "test_trouble", "test_isolation", "test_plugins"),
    *("test_known_providers", "test_runner", "test_self_test", "test_devices"),
    "test_corrected_ghz",
}
"""Files of long statistical tests, or of tests that start programs."""
LONGEST = ("worker", "app", "promises", "ibm", "project")


def pytest_collection_finish():
    """Or the collector would walk through every imported library, again and again."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


def pytest_collection_modifyitems(items):
    """The long files go first, so that no process is left with one at the end."""
    for item in items:
        is_on_postgres = "postgresql" in item.name and "either_database" in item.fixturenames
        if is_on_postgres or SERVERS & {*item.fixturenames}:
            item.add_marker("server")
        if item.path.stem in SLOW:
            item.add_marker("slow")
    items.sort(key=lambda item: [*LONGEST, item.path.parent.name].index(item.path.parent.name))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = (
            "failed",
            f"nothing may be skipped in CI: {report.longrepr}",
        )
    return report


@pytest.fixture(scope="session")
def require():
    def path_of(program):
        try:
            return find_program(program)
        except MissingProgramError as missing:
            pytest.skip(str(missing))

    return path_of


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    """No test sees the developer's settings, account or data."""
    for name in list(os.environ):
        if name.startswith(("BELLWETHER_", "QISKIT_IBM")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("BELLWETHER_DATABASE_URL", f"sqlite:///{tmp_path / 'bellwether.db'}")


@pytest.fixture(scope="session")
def postgres(require):
    require("pg_ctl")
    with closing(Postgres()) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def either_database(request, monkeypatch):
    if request.param == "postgresql":
        monkeypatch.setenv(
            "BELLWETHER_DATABASE_URL", request.getfixturevalue("postgres").new_database()
        )


@dataclass
class Running:
    url: str
    http: httpx.Client
    client: Client
    database: Database
    settings: Settings


@pytest.fixture
def serve():
    """Starts the embedded service. With `concurrency=0` nothing runs the rounds."""
    with ExitStack() as stack:

        def start(**changes):
            settings = replace(Settings.from_environment(), **changes)
            database = stack.enter_context(closing(open_database(settings)))
            app = create_app(settings, database, EmbeddedWorkers(database, settings))
            url = stack.enter_context(background_server(app))
            http = stack.enter_context(httpx.Client(base_url=url, timeout=120))
            client = stack.enter_context(
                Client(url, next(iter(settings.api_keys), None), retries=0)
            )
            return Running(url, http, client, database, settings)

        yield start


@pytest.fixture
def service(serve):
    return serve()


@pytest.fixture
def client(service):
    return service.client
