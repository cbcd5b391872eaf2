"""Running the migrations on a connection whose transaction holds the lock."""

import threading
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from bellwether.errors import ConflictError

_alembic_globals = threading.Lock()


def upgrade(connection: sa.Connection, target: str = "head") -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with _alembic_globals:
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise ConflictError(
                f"the database has schema {current}, from a newer Bellwether; upgrade this one"
            )
        command.upgrade(config, target)
