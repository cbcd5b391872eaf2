"""Keeps a process from reaching any other machine, IBM's above all."""

import sys

_LOCAL = (None, "", "localhost", "127.0.0.1", "::1")


def _refuse_remote(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if (host.decode() if isinstance(host, bytes) else host) not in _LOCAL:
        raise RuntimeError(f"the tests may not contact {host}")


def allow_only_loopback():
    sys.addaudithook(_refuse_remote)
