"""Commands that look at what is there: backends, two runs, a coupler's past, an export."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

from bellwether.cli.console import CHECK_FAILED, is_remote, open_client, print_result, tell
from bellwether.cli.following import follow
from bellwether.client.base import BaseClient
from bellwether.errors import InputError, about_file
from bellwether.readers.saved_results import read_result
from bellwether.reporting.comparisons import comparison_sections
from bellwether.reporting.text import columns, printable
from bellwether.schemas.printing import joined
from bellwether.schemas.responses import BackendList, BackendSummary, Export, Verdicts
from bellwether.schemas.surveys import self_test_request
from bellwether.settings import is_runner


def backends(arguments: Namespace) -> int:
    with open_client() as client:
        if arguments.test:
            return _self_test(client, arguments)
        if arguments.backend is None:
            listed = client.backends()
            text = _table(listed)
            print_result(BackendList(backends=list(listed)), arguments, text)
            return 0
        detail = client.backend(arguments.backend)
    text = f"{detail.name} ({detail.kind}): {detail.description}"
    if detail.qubits:
        couplers = " ".join(f"{first}-{second}" for first, second in detail.couplers)
        text += f"\n{detail.qubits} qubits, {len(detail.couplers)} couplers: {couplers}"
    print_result(detail, arguments, text)
    return 0


def _table(listed: Sequence[BackendSummary]) -> str:
    """The many fake devices share one row."""
    fakes = [entry.name for entry in listed if entry.name.startswith("fake_")]
    rows = {
        "fake_*" if entry.name in fakes else entry.name: [entry.kind, entry.description]
        for entry in listed
    }
    table = columns(
        [["name", "kind", "description"], *([name, *row] for name, row in rows.items())]
    )
    names = fill(f"The fake devices: {', '.join(fakes)}. For one's couplers, give its name.", 100)
    return f"{table}\n\n{names}"


def _self_test(client: BaseClient, arguments: Namespace) -> int:
    if arguments.backend is None:
        raise InputError("name the backend to test, as in `bellwether backends NAME --test`")
    device = client.backend(arguments.backend)
    if not device.has_self_test:
        tell(f"{device.name} is built in, and needs no self-test. Nothing was sent.")
        return 0
    if is_runner(device.name) and not is_remote():  # its circuits go out as files
        return follow(client, client.submit(self_test_request(device)).id, arguments)
    tested = client.self_test(device.name)
    verdict = tested.provider and tested.provider.self_test
    text = f"{device.name}: the self-test is {verdict}, in {tested.executions:,} shots."
    print_result(tested, arguments, printable(tested.error or text))
    return int(tested.status != "completed" or verdict != "passed")


def compare(arguments: Namespace) -> int:
    with open_client() as client:
        found = client.compare(arguments.first, arguments.second, delta=arguments.delta)
    full = getattr(arguments, "full", False)
    print_result(found, arguments, joined(comparison_sections(found, full=full, for_more="--full")))
    return CHECK_FAILED * bool(arguments.check and found.tally["worse"])


def health(arguments: Namespace) -> int:
    with open_client() as client:
        print_result(client.health(arguments.backend), arguments)
    return 0


def history(arguments: Namespace) -> int:
    with open_client() as client:
        print_result(client.history(arguments.backend, *arguments.qubits), arguments)
    return 0


def verify(arguments: Namespace) -> int:
    from bellwether.client import functions

    print_result(found := functions.verify(arguments.export), arguments)
    return 0 if found else 1


def saved_result(path: Path) -> Verdicts | None:
    """The result that a file holds, if it is one of ours. An export must verify."""
    with about_file(path):
        found = read_result(path.read_bytes())
    if not isinstance(found, Export):
        return found
    from bellwether.engine.results.verification import verify_export

    if not verify_export(found):
        raise InputError(
            f"{path}: its claims do not follow from its counts; see `bellwether verify`"
        )
    return found.detection
