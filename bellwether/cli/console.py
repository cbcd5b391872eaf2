"""What the commands share: whom they call, and how they speak."""

import codecs
import json
import os
import re
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel

from bellwether.cli.output import write_export
from bellwether.client.base import BaseClient
from bellwether.reporting.text import as_text, named_states, printable
from bellwether.schemas.responses import Detection, Verdicts
from bellwether.settings import Settings

CHECK_FAILED = 4


def is_remote() -> bool:
    return bool(os.environ.get("BELLWETHER_URL"))


@contextmanager
def open_client(*adopted: str) -> Iterator[BaseClient]:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if is_remote():
        from bellwether.client.remote import Client

        with Client() as client:
            yield client
    else:
        from bellwether.client.local import local_client

        with local_client(Settings.from_environment(), *adopted) as client:
            yield client


def with_flags(message: str) -> str:
    """Messages name an option as the API does, and each interface puts it in its own words."""
    return re.sub(r"\(option (\w+)\)", lambda found: f"(--{found[1].replace('_', '-')})", message)


def tell(message: str) -> None:
    print(printable(with_flags(message)), file=sys.stderr)


def checked(result: Verdicts, arguments: Namespace) -> int:
    """The exit code under --check."""
    if not getattr(arguments, "check", False):
        return 0
    if failures := [state.label for state in result.failures]:
        goal = "entangled" + " and above the threshold" * (result.terms().bar is not None)
        tell(f"The check fails. {named_states(failures, 20)}: not proved {goal}.")
    elif not result.terms().guaranteed:
        tell("The check fails, since these verdicts carry no guarantee.")
    return CHECK_FAILED * bool(failures or not result.terms().guaranteed)


def print_result(result: BaseModel, arguments: Namespace, text: str | None = None) -> None:
    if arguments.json:
        print(json.dumps(result.model_dump(mode="json"), indent=2))
    elif getattr(arguments, "csv", False) and isinstance(result, Verdicts):
        write_export([codecs.BOM_UTF8, result.to_csv().encode()], "csv", None)
    elif isinstance(result, Verdicts) and not text:
        way = f"bellwether show {result.id[:8]}" if isinstance(result, Detection) else "add"
        full = getattr(arguments, "full", False)
        print(as_text(result, full=full, for_more=f"{way} --full", worded=with_flags))
    else:
        print(text or result)
