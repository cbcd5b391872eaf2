"""How a response prints itself: it asks `reporting`, which is a layer above this one."""

from importlib import import_module
from typing import Any

from bellwether.schemas.results import Response


def reporting(module: str) -> Any:
    return import_module(f"bellwether.reporting.{module}")


def joined(sections: list[str]) -> str:
    return "\n\n".join(filter(None, sections))


class Sectioned(Response):
    """An answer that prints as a few sections of text."""

    def sections(self) -> list[str]:
        raise NotImplementedError

    def __str__(self) -> str:
        return joined(self.sections())

    __repr__ = __str__
