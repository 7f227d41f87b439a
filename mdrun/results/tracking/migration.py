"""Makes and upgrades SQLite stores on the side.

MLflow would migrate in place, and a store whose migrations are cut short cannot be opened again.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock
from mlflow.store.db import utils as schema
from sqlalchemy import Engine, NullPool, create_engine

from mdrun import system
from mdrun.results.tracking.destination import Destination, sqlite_uri

_SECONDS_FOR_OTHER_WRITERS = 30


@contextmanager
def up_to_date(destination: Destination) -> Iterator[None]:
    """Within the block MLflow has nothing to migrate, and other commands wait."""
    if destination.file is None:
        yield
        return
    file = destination.file.resolve()
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock")):
        if not file.exists():
            with _beside(file) as partial:
                _migrate(partial)
                system.rename(partial, file)
        elif not schema._all_tables_exist(_engine(file)):  # MLflow's own test for migrating.
            _upgrade(file)
        yield


def _upgrade(file: Path) -> None:
    """The copy comes back in one of SQLite's transactions. Unlike a rename, that keeps the file's
    permissions, and is safe while another program has it open."""
    with (
        _beside(file) as partial,
        closing(sqlite3.connect(file, _SECONDS_FOR_OTHER_WRITERS)) as store,
        closing(sqlite3.connect(partial)) as copy,
    ):
        # The lock stays until the connection closes, so that the copy misses no write.
        store.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        store.backup(copy)
        _migrate(partial)
        copy.backup(store)


def _migrate(file: Path) -> None:
    schema._initialize_tables(engine := _engine(file))
    schema._verify_schema(engine)


def _engine(file: Path) -> Engine:
    return create_engine(sqlite_uri(file), poolclass=NullPool)


@contextmanager
def _beside(file: Path) -> Iterator[Path]:
    partial = file.with_name(f".{file.name}.new")

    def clear() -> None:
        for suffix in ("", "-journal", "-wal", "-shm"):
            Path(f"{partial}{suffix}").unlink(missing_ok=True)

    clear()  # What a killed command has left.
    try:
        yield partial
    finally:
        clear()
