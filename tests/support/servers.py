"""Real PostgreSQL and Redis servers, each in a folder and on a port of its own."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import psycopg
import redis


class MissingProgramError(Exception):
    pass


def find_program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    if not (path := shutil.which(name) or (debian and debian[-1])):
        raise MissingProgramError(f"{name} is not installed")
    return str(path)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def eventually(condition, seconds=90, ignoring=()):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            if value := condition():
                return value
        except ignoring:
            pass
        if time.monotonic() > deadline:
            raise TimeoutError(f"line {condition.__code__.co_firstlineno}: it never came true")
        time.sleep(0.03)


class Postgres:
    def __init__(self):
        self._pg_ctl = find_program("pg_ctl")
        self.port = free_port()
        self._folder = Path(tempfile.mkdtemp(prefix="bellwether-pg-"))
        self._user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
        self._control(
            "initdb", "-o", "--auth=trust --username=bellwether --no-sync -E UTF8 --no-locale"
        )
        self.start()

    def _control(self, *arguments):
        command = [self._pg_ctl, "-D", self._folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd="/", check=True, stdout=subprocess.DEVNULL)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self._folder} -c max_connections=200"
        self._control("start", "-w", "-l", self._folder / "log", "-o", options)

    def stop(self):
        self._control("stop", "-m", "immediate")  # as in a crash, with no checkpoint

    def new_database(self):
        name, server = f"test_{uuid.uuid4().hex}", f"postgresql://bellwether@127.0.0.1:{self.port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)


class Redis:
    def __init__(self, arguments=("--save", "")):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        self._command = [find_program("redis-server"), *arguments, *address]
        self.start()

    def start(self):
        self._process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)
        eventually(lambda: self._call("PING"), ignoring=redis.ConnectionError)

    def empty(self):
        self._call("FLUSHALL")

    def _call(self, command):
        with redis.Redis.from_url(self.url) as client:
            return client.execute_command(command)

    def stop(self):
        self._process.kill()
        self._process.wait()

    close = stop
