"""The product as separate processes, with the commands and environment of the compose file."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import yaml

from bellwether import Client
from tests.support.servers import Redis, eventually, free_port

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
PROGRAMS = Path(sys.executable).parent


def clean_environment():
    return {k: v for k, v in os.environ.items() if not k.startswith(("BELLWETHER_", "QISKIT_IBM"))}


class Cluster:
    """With no `postgres` it is the embedded server on SQLite."""

    def __init__(self, folder, postgres=None, environment=(), *, faults=True):
        self.folder = Path(folder)
        self.postgres = postgres
        self.redis = postgres and Redis(COMPOSE["redis"]["command"][1:])
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = Client(self.url, retries=8)
        self.database_url = (
            postgres.new_database() if postgres else f"sqlite:///{self.folder / 'bellwether.db'}"
        )
        # What Compose's network and file system would supply.
        self._local = {
            "BELLWETHER_DATABASE_URL": self.database_url,
            "BELLWETHER_BROKER_URL": self.redis.url if postgres else "",
            "BELLWETHER_HEARTBEAT_FILE": str(self.folder / "heartbeat"),
        }
        self._extra = dict(environment)
        if faults:
            path = os.pathsep.join([str(ROOT / "tests/support/faults"), str(ROOT)])
            self._extra |= {"PYTHONPATH": path, "FAULTS": str(self.folder)}
        self.api, self.workers, self._started = None, [], []

    def _spawn(self, service, **environment):
        program, *arguments = COMPOSE[service]["command"]
        local = {"0.0.0.0": "127.0.0.1", "8000": str(self.port)}
        given = {k: self._local.get(k, v) for k, v in COMPOSE[service]["environment"].items() if v}
        with (self.folder / "log").open("ab") as log:
            process = subprocess.Popen(
                [PROGRAMS / program, *(local.get(word, word) for word in arguments)],
                env=clean_environment() | given | self._extra | environment,
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._started.append(process)
        return process

    def start(self, workers=2):
        assert self._spawn("migrate").wait() == 0, self.log()
        for _ in range(workers if self.postgres else 0):
            self.start_worker()
        self.start_api()
        return self

    def start_api(self):
        self.api = self._spawn("api")
        eventually(
            lambda: httpx.get(f"{self.url}/healthz").is_success, ignoring=httpx.TransportError
        )

    def start_worker(self):
        self.workers.append(self._spawn("worker", BELLWETHER_CONCURRENCY="1"))

    def kill(self, process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        self.workers = [worker for worker in self.workers if worker is not process]

    def arm(self, moment, signal_number):
        """The first process to reach this moment will send itself the signal."""
        for earlier in self.folder.glob(f"{moment}.fired-*"):
            earlier.unlink()
        (self.folder / "arming").write_text(str(int(signal_number)))
        (self.folder / "arming").rename(self.folder / moment)

    def victim(self, moment):
        """The id of the process that reached an armed moment, if one has."""
        fired = next(self.folder.glob(f"{moment}.fired-*"), None)
        return fired and int(fired.name.rpartition("-")[2])

    def log(self):
        return (self.folder / "log").read_text()

    def close(self):
        for process in self._started:
            if process.returncode is None:
                self.kill(process)
        self.client.close()
        if self.redis:
            self.redis.close()


def outcome(client, detection_id):
    """What must be the same in a disturbed run and an undisturbed one."""
    detection = client.wait(detection_id, timeout=150)
    rounds = [[m.model_dump() for m in row.measurements] for row in client.rounds(detection_id)]
    states = [(state.verdict, state.counts, state.physical_qubits) for state in detection.states]
    return detection.status, detection.error, detection.shots, states, rounds
