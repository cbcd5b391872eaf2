"""Opening the database, at the current schema."""

from importlib import import_module

import sqlalchemy as sa

from bellwether.errors import UnavailableError
from bellwether.settings import Settings
from bellwether.store.database import Database
from bellwether.store.storage_errors import StorageError
from bellwether.store.tables import SCHEMA

_MIGRATION_LOCK = 0xBE11_0001
_VERSION = sa.table("alembic_version", sa.column("version_num"))


def migrate(database: Database) -> None:
    """Safe when several processes start at once: one migrates, and the others find it done.

    A database that is up to date is not written to, so a read-only one can still be read.
    """
    if database.has_table(_VERSION.name) and database.read(sa.select(_VERSION)) == [(SCHEMA,)]:
        return
    upgrade = import_module("bellwether.migrations.upgrade").upgrade
    with database.write(exclusive=_MIGRATION_LOCK) as connection:
        upgrade(connection)


def open_database(settings: Settings) -> Database:
    try:
        database = Database(settings.database_url, settings.lease_seconds)
        migrate(database)
    except (StorageError, OSError) as error:
        if isinstance(error, StorageError) and error.cause != "away":
            raise
        cause = getattr(error, "detail", error)
        raise UnavailableError(
            f"the database cannot be opened ({cause}); check BELLWETHER_DATABASE_URL"
        ) from None
    return database
