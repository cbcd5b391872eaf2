"""Bringing a database to the current schema."""

import threading

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import DBAPIError

from bellwether.errors import ConflictError, UnavailableError
from bellwether.settings import Settings
from bellwether.store.database import Database

_MIGRATION_LOCK = 0xBE11_0001
_alembic_globals = threading.Lock()


def migrate(database: Database) -> None:
    """Safe when several processes start at once: one migrates, and the others find it done."""
    config = Config()
    config.set_main_option("script_location", "bellwether:migrations")
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with _alembic_globals, database.write(exclusive=_MIGRATION_LOCK) as connection:
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise ConflictError(
                f"the database has schema {current}, from a newer Bellwether; upgrade this one"
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def open_database(settings: Settings) -> Database:
    try:
        database = Database(settings.database_url, settings.lease_seconds)
        migrate(database)
    except (DBAPIError, OSError) as error:
        cause = " ".join(str(getattr(error, "orig", error)).split())
        raise UnavailableError(
            f"the database cannot be opened ({cause}); check BELLWETHER_DATABASE_URL"
        ) from None
    return database
