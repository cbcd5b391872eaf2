from contextlib import closing

import pytest

from tests.support.ibm_standin import StandIn


@pytest.fixture
def ibm(monkeypatch):
    with closing(StandIn()) as standin:
        for name, value in standin.environment().items():
            monkeypatch.setenv(name, value)
        yield standin


@pytest.fixture
def client(ibm, serve):
    return serve().client
