"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from bellwether.errors import InputError
from bellwether.store.storage_errors import Health, diagnose

Row = sa.Row[*tuple[Any, ...]]
_BUSY_SECONDS = 60


def to_json(value: Any) -> str:
    return orjson.dumps(value).decode()


class Database:
    def __init__(self, url: str, idle_seconds: float = 30.0) -> None:
        """PostgreSQL ends a transaction, such as a frozen worker's, after `idle_seconds`."""
        address = _parse(url)
        self.is_sqlite = address.drivername == "sqlite"
        self.file = Path(address.database or "") if self.is_sqlite else None
        self.health = Health()
        options: dict[str, Any] = {
            "json_serializer": to_json,
            "json_deserializer": orjson.loads,
            "hide_parameters": True,
            "pool_size": 10,
            "max_overflow": 5,
        }
        if self.file:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            options["connect_args"] = {"timeout": _BUSY_SECONDS, "isolation_level": None}
        else:
            idle_ms = int(1000 * max(idle_seconds, 2))
            options["connect_args"] = {
                "connect_timeout": 5,
                "tcp_user_timeout": 30_000,
                "options": " ".join(
                    [
                        *address.normalized_query.get("options", ()),
                        f"-c idle_in_transaction_session_timeout={idle_ms}",
                    ]
                ),
            }
        self._writer = sa.create_engine(address, pool_pre_ping=True, **options)
        self._reader = sa.create_engine(address, isolation_level="AUTOCOMMIT", **options)
        if self.is_sqlite:
            for engine in (self._writer, self._reader):
                sa.event.listen(engine, "connect", _configure_sqlite)

    @contextmanager
    def write(
        self, exclusive: int | None = None, *, small: bool = False
    ) -> Iterator[sa.Connection]:
        """One transaction. Those that name the same `exclusive` number run one at a time.

        A `small` one adds no data, so its success does not show that the disk has room.
        """
        with self.diagnosed(small=small), self._writer.begin() as connection:
            if self.is_sqlite:
                # A deferred transaction that starts to write later fails without waiting.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif exclusive is not None:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(exclusive)))
            yield connection
        self.health.wrote(small=small)

    def read(self, query: sa.Executable, values: Mapping[str, Any] | None = None) -> Sequence[Row]:
        """One statement, and so one snapshot."""
        with self.diagnosed():
            try:
                return self._read(query, values)
            except DBAPIError as error:
                if not error.connection_invalidated:
                    raise
            return self._read(query, values)  # the server restarted since the pool last used it

    def _read(self, query: sa.Executable, values: Mapping[str, Any] | None) -> Sequence[Row]:
        with self._reader.connect() as connection:
            return connection.execute(query, values).all()

    @contextmanager
    def stream(
        self, query: sa.Executable, values: Mapping[str, Any], rows_at_once: int
    ) -> Iterator[Iterable[Row]]:
        """Like `read`, for more than fits in memory. It holds a connection, so read promptly."""
        with self.diagnosed(), self._writer.connect() as connection:  # cursors need a transaction
            yield connection.execution_options(yield_per=rows_at_once).execute(query, values)

    def has_table(self, name: str) -> bool:
        with self.diagnosed():
            return sa.inspect(self._reader).has_table(name)

    @contextmanager
    def diagnosed(self, *, small: bool = True) -> Iterator[None]:
        """Turn a failure of the database, its disk or its contents into a `StorageError`."""
        try:
            yield
        except (SQLAlchemyError, orjson.JSONDecodeError) as error:
            if (trouble := diagnose(error, self.file)) is None:
                raise
            self.health.failed(trouble, small=small)
            if trouble.cause == "read_only":
                self._writer.dispose()  # a connection that was opened read-only stays so
            raise trouble from error

    def close(self) -> None:
        self._writer.dispose()
        self._reader.dispose()


def _parse(url: str) -> sa.URL:
    mend = "BELLWETHER_DATABASE_URL must be sqlite:///FILE or postgresql://USER@HOST/NAME"
    try:
        address = sa.make_url(url)
    except (ArgumentError, ValueError):
        raise InputError(mend) from None
    if address.get_backend_name() in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    if address.get_backend_name() != "sqlite" or address.database in (None, "", ":memory:"):
        raise InputError(mend)
    return address.set(drivername="sqlite")


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    # Switching to WAL ignores the busy timeout, so processes that start together must retry.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
