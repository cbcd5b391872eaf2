"""Starting a detection, or giving its cost, and following it to its end."""

import math
from argparse import Namespace
from typing import Any

from bellwether.cli import bench
from bellwether.cli.console import checked, is_remote, print_result, tell
from bellwether.client.base import BaseClient
from bellwether.settings import is_runner


def follow(client: BaseClient, detection_id: str, arguments: Namespace) -> int:
    try:
        tell(f"Detection {detection_id}")
        backend = client.get(detection_id).backend
        if not is_remote() and (backend == "external" or is_runner(backend)):
            return bench.show_round(client, detection_id, arguments)  # nobody could call us
        detection = client.wait(detection_id, progress=True)
    except KeyboardInterrupt:
        fate = "It goes on at the server." if is_remote() else "It is paused, and no shot is lost."
        tell(f"Interrupted. {fate}")
        tell(f"  To pick it up again: bellwether watch {detection_id}")
        tell(f"  To stop it, and any provider's job: bellwether cancel {detection_id}")
        raise
    print_result(detection, arguments)
    if detection.status == "completed":
        return checked(detection, arguments)
    tell(f"The detection is {detection.status}. To go on: bellwether resume {detection_id}")
    return 1


def start(client: BaseClient, request: dict[str, Any], arguments: Namespace) -> int:
    if arguments.dry_run:
        cost = client.estimate(request)
        shared = ""
        if cost.first_round_executions not in (None, cost.first_round_shots):
            shared = f", in {cost.first_round_executions:,} executions, since pairs share circuits"
        is_limited = cost.options.setting_cost and cost.is_billed and cost.max_circuits
        circuits = f"{cost.max_circuits:,} circuits, " if is_limited else ""
        summary = (
            f"The request is valid: policy {cost.options.policy}, backend {cost.options.backend}. "
            f"At worst it takes {cost.max_shots:,} shots, {circuits}{cost.max_jobs:,} jobs and "
            f"{math.ceil(cost.max_qpu_seconds):,} QPU seconds. "
            f"The first round takes {cost.first_round_shots:,} shots{shared}."
        )
        print_result(cost, arguments, "\n".join([summary, *cost.notes]))
        return 0
    return follow(client, client.submit(request).id, arguments)
