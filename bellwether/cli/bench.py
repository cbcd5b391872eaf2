"""The command `round`: what a bench should measure or a runner should run, and the counts."""

from argparse import Namespace

from bellwether.cli import circuit_files
from bellwether.cli.console import checked, open_client, print_result, tell
from bellwether.cli.output import write_export
from bellwether.client.base import BaseClient
from bellwether.errors import InputError, about_file
from bellwether.reporting.count_sheet import polarisations
from bellwether.reporting.text import columns
from bellwether.schemas.responses import CurrentRound
from bellwether.settings import is_runner

_GLANCE_SECONDS = 0.05


def round_command(arguments: Namespace) -> int:
    with open_client(arguments.id) as client:
        if arguments.counts and _is_for_runner(client, arguments.id):
            circuit_files.hand_in(client, arguments.id, arguments.counts)
        elif arguments.counts:
            with about_file(arguments.counts):
                sheet = arguments.counts.read_bytes()
            current = _next_round(client, arguments.id)
            number = current.number if current else max(client.get(arguments.id).rounds, 1)
            receipt = client.add_counts(arguments.id, number, sheet, confirm=arguments.confirm)
            tell(f"Stored {receipt.shots:,} shots of round {receipt.number}.")
            if receipt.held:
                raise InputError(
                    f"the counts are inconsistent: {'; '.join(receipt.doubts)}. Mend the sheet and "
                    "hand it in again. With --confirm the round closes as it is, and such a state "
                    "gets no further claim"
                )
        return show_round(client, arguments.id, arguments)


def show_round(client: BaseClient, detection_id: str, arguments: Namespace) -> int:
    """Or the result, once there is nothing more to measure."""
    if _is_for_runner(client, detection_id):
        is_shown = circuit_files.show(client, detection_id, arguments)
    else:
        is_shown = _show_measurements(client, detection_id, arguments)
    if is_shown:
        return 0
    print_result(detection := client.get(detection_id), arguments)
    return checked(detection, arguments) if detection.status == "completed" else 1


def _is_for_runner(client: BaseClient, detection_id: str) -> bool:
    return is_runner(client.get(detection_id).backend)


def _show_measurements(client: BaseClient, detection_id: str, arguments: Namespace) -> bool:
    if (current := _next_round(client, detection_id)) is None:
        return False
    if output := getattr(arguments, "output", None):
        write_export([client.count_sheet(detection_id) or b""], "csv", output)
    else:
        print_result(current, arguments, _table(current))
        tell(f"For a sheet to fill in: bellwether round {detection_id} --output sheet.csv")
    tell(f"To hand it in: bellwether round {detection_id} --counts {output or 'sheet.csv'}")
    return True


def _next_round(client: BaseClient, detection_id: str) -> CurrentRound | None:
    while (current := client.current_round(detection_id)) is None:
        if client.wait(detection_id, timeout=_GLANCE_SECONDS).ended:
            break
    return current


def _table(current: CurrentRound) -> str:
    rows = [
        [
            measurement.id,
            measurement.label,
            measurement.setting,
            polarisations(analyser.polarisation for analyser in measurement.analysers or ()),
            ", ".join(f"{a.quarter_wave:g} {a.half_wave:g}" for a in measurement.analysers or ()),
            f"{measurement.shots:,}",
        ]
        for measurement in current.measurements
        if measurement.counts is None
    ]
    header = ["id", "state", "setting", "passes", "QWP and HWP of each arm, in degrees", "shots"]
    return f"Round {current.number}, still to measure:\n{columns([header, *rows], right=[5])}"
