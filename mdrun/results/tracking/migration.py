"""Makes and upgrades SQLite stores on the side.

MLflow would migrate in place, and a store whose migrations are cut short cannot be opened again.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Engine, NullPool, create_engine

from mdrun.errors import StorageError
from mdrun.results.tracking import mlflow_private
from mdrun.results.tracking.destination import Destination, sqlite_uri
from mdrun.support import locks, system

_SECONDS_FOR_OTHER_WRITERS = 30


@contextmanager
def up_to_date(destination: Destination) -> Iterator[None]:
    """Within the block MLflow has nothing to migrate, and other commands wait."""
    if destination.file is None:
        yield
        return
    file = destination.file.resolve()
    file.parent.mkdir(parents=True, exist_ok=True)
    lock = locks.acquired(file.with_name(f".{file.name}.lock"))
    # Where there are no locks, another command may be at the same work.
    partial = file.with_name(f".{file.name}.new{'' if lock.is_locked else os.getpid()}")
    try:
        _clear(partial)  # What a killed command has left.
        if not file.exists():
            _migrate(partial)
            if not file.exists():
                system.rename(partial, file)
        elif _is_behind(file):
            _upgrade(file, partial)
        yield
    finally:
        _clear(partial)
        lock.release()


def _is_behind(file: Path) -> bool:
    """By the schema's revision, as a migration need not add a table."""
    with _engine(file).connect() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    scripts = ScriptDirectory.from_config(mlflow_private.find("alembic_config")(sqlite_uri(file)))
    if revision not in (None, *(each.revision for each in scripts.walk_revisions())):
        raise StorageError(
            f"its schema {revision} is unknown to the installed MLflow, so a newer one wrote it. "
            "Upgrade mdrun, or name another store with tracking.uri"
        )
    return revision != scripts.get_current_head()


def _upgrade(file: Path, partial: Path) -> None:
    """The copy comes back in one of SQLite's transactions. Unlike a rename, that keeps the file's
    permissions, and is safe while another program has it open."""
    with (
        closing(sqlite3.connect(file, _SECONDS_FOR_OTHER_WRITERS)) as store,
        closing(sqlite3.connect(partial)) as copy,
    ):
        # The lock stays until the connection closes, so that the copy misses no write.
        store.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        store.backup(copy)
        _migrate(partial)
        copy.backup(store)


def _migrate(file: Path) -> None:
    mlflow_private.find("migrate")(_engine(file))


def _engine(file: Path) -> Engine:
    return create_engine(sqlite_uri(file), poolclass=NullPool)


def _clear(partial: Path) -> None:
    for suffix in ("", "-journal", "-wal", "-shm"):
        Path(f"{partial}{suffix}").unlink(missing_ok=True)
