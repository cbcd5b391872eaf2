"""Which Redis the broker talks to, and whether it checks who answers."""

import subprocess
from contextlib import closing
from dataclasses import replace

import pytest
import redis

from bellwether import InputError
from bellwether.settings import Settings
from bellwether.worker.broker import Broker
from tests.support.servers import Redis, free_port


@pytest.fixture(scope="module")
def server(require, tmp_path_factory):
    """Plain on one port, and on another with a certificate of its own making, for localhost."""
    require("redis-server")
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=t -addext subjectAltName=DNS:localhost"
    command = [require("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    tls = ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key]
    with closing(Redis(["--save", "", "--tls-auth-clients", "no", *tls])) as running:
        yield running, port, certificate


def broker(url):
    return Broker(replace(Settings(), broker_url=url))


@pytest.mark.parametrize(
    ("address", "accepted"),
    [
        ("localhost:{port}/0", False),
        ("localhost:{port}/0?ssl_ca_certs={certificate}", True),
        ("127.0.0.1:{port}/0?ssl_ca_certs={certificate}", False),
        ("127.0.0.1:{port}/0?ssl_cert_reqs=none", True),
    ],
    ids=["unknown signer", "trusted", "another host's name", "told not to check"],
)
def test_rediss_verifies_the_certificate(server, address, accepted):
    _, port, certificate = server
    url = "rediss://" + address.format(port=port, certificate=certificate)
    assert broker(url).is_ready() == accepted


def test_a_misspelt_demand_is_refused():
    with pytest.raises(InputError, match="ssl_cert_reqs"):
        broker("rediss://localhost/0?ssl_cert_reqs=yes")


@pytest.mark.parametrize("name", ["URL", "WRITE_URL", "READ_URL"])
def test_celerys_own_variables_do_not_redirect_us(server, monkeypatch, name):
    running, *_ = server
    running.empty()
    monkeypatch.setenv(f"CELERY_BROKER_{name}", running.url.replace("/0", "/1"))
    ours = broker(running.url)
    assert ours.send("0" * 32, urgent=True)
    assert ours._app.connection_for_read().virtual_host == "0"
    with redis.Redis.from_url(running.url) as client:
        assert client.info("keyspace").keys() == {"db0"}
