"""Who may do what: API keys where they are set, and otherwise only this machine's own pages."""

import hmac
import ipaddress
import re
from collections.abc import Sequence

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from bellwether.settings import Settings

from .problems import problem

_HEALTH_CHECKS = ("/healthz", "/readyz")
_PAGES = ("/", "/docs", "/runner.py")
_READING = ("GET", "HEAD", "OPTIONS")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


class AccessControl:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._hosts = {_host_name(host) for host in settings.allowed_hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http" and scope["path"] not in _HEALTH_CHECKS:
            check = self._check_key if self._settings.has_keys else self._check_origin
            refusal = check(scope, Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send)

    def _check_key(self, scope: Scope, headers: Headers) -> Response | None:
        reading = scope["method"] in _READING
        if reading and (scope["path"] in _PAGES or scope["path"].startswith("/static/")):
            return None
        scheme, _, key = headers.get("authorization", "").partition(" ")
        offered = key.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
        if _is_among(offered, self._settings.read_only_keys):
            scope["read_only"] = True
            return None if reading else problem(403, "this key is read-only; use a full key")
        if _is_among(offered, self._settings.api_keys):
            return None
        return problem(
            401, "send a valid key as 'Authorization: Bearer KEY' (clients read BELLWETHER_API_KEY)"
        )

    def _check_origin(self, scope: Scope, headers: Headers) -> Response | None:
        """A browser lends any web page its access to localhost, so both headers are checked."""
        host = headers.get("host", "").lower()
        if not is_loopback(name := _host_name(host)) and name not in self._hosts:
            return problem(
                403, "this Host is not allowed; set BELLWETHER_API_KEYS or BELLWETHER_ALLOWED_HOSTS"
            )
        if scope["method"] in _READING:
            return None
        own_origin = headers.get("origin", f"http://{host}").lower() in (
            f"http://{host}",
            f"https://{host}",
        )
        if not own_origin or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
            return problem(403, "another site's page cannot write to this server")
        return None


def _host_name(host: str) -> str:
    return re.sub(r":\d+$", "", host.lower())


def _is_among(offered: bytes, keys: Sequence[str]) -> bool:
    return any(hmac.compare_digest(offered, key.encode()) for key in keys)
