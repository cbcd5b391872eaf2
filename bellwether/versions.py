"""The versions that a result records."""

from functools import cache
from importlib.metadata import version

from bellwether import __version__


@cache
def versions(*libraries: str) -> dict[str, str]:
    return {"bellwether": __version__} | {name: version(name) for name in libraries}
