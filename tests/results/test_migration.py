"""An older MLflow store is upgraded whole or not at all."""

import signal
import sqlite3
from contextlib import closing

import pytest
from alembic import command
from alembic.script import ScriptDirectory
from mlflow.store.db import utils as schema
from sqlalchemy import NullPool, create_engine
from support import finish, slow, tracked_runs, wait_until

from mdrun.errors import StorageError
from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.store import open_store

pytestmark = slow
SMALL = ["dim=3", "steps=5", "report=false"]


@pytest.fixture
def older(work):
    file = work.write("outputs/mlflow.db", b"")
    config = schema._get_alembic_config(uri := f"sqlite:///{file}")
    schema.InitialBase.metadata.create_all(create_engine(uri, poolclass=NullPool))
    command.upgrade(config, list(ScriptDirectory.from_config(config).walk_revisions())[30].revision)
    with closing(sqlite3.connect(file)) as store, store:
        store.execute("INSERT INTO experiments (name, lifecycle_stage) VALUES ('old', 'active')")
    return file


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_an_upgrade_keeps_the_content_and_the_permissions(older, work, journal):
    with closing(sqlite3.connect(older)) as store:
        store.execute(f"PRAGMA journal_mode = {journal}")
    older.chmod(0o660)
    client, _ = open_store(Destination.chosen(None, None, older.parent))
    assert client.get_experiment_by_name("old")
    assert older.stat().st_mode & 0o777 == 0o660
    assert not list(older.parent.glob("*.new*"))


@pytest.mark.parametrize("arguments", [SMALL, ["ui", "--port", 0, "--no-browser"]])
def test_an_interrupted_upgrade_leaves_the_store_as_it_was_or_wholly_upgraded(
    older, work, arguments
):
    before, process = older.read_bytes(), work.start(*arguments)
    wait_until(older.with_name(".mlflow.db.new").exists)
    process.send_signal(signal.SIGINT)
    finish(process, expect=130)
    if older.read_bytes() != before:  # The upgrade may end while the command winds up.
        schema._verify_schema(create_engine(f"sqlite:///{older}", poolclass=NullPool))
    (result,) = work.results(*SMALL, tracked=True)
    assert [run.info.run_id for run in tracked_runs(work.store())] == [result["run_id"]]
    assert work.store().get_experiment_by_name("old")


def test_a_migration_that_adds_no_table_is_not_missed(work):
    file = work.write("outputs/mlflow.db", b"")
    config = schema._get_alembic_config(uri := f"sqlite:///{file}")
    schema.InitialBase.metadata.create_all(engine := create_engine(uri, poolclass=NullPool))
    command.upgrade(config, ScriptDirectory.from_config(config).get_revision("head").down_revision)
    if not schema._all_tables_exist(engine):
        pytest.fail("MLflow's latest migration adds a table, so this test needs another store.")
    open_store(Destination.chosen(None, None, file.parent))
    schema._verify_schema(engine)


def test_a_store_of_a_newer_mlflow_is_left_alone(older):
    with closing(sqlite3.connect(older)) as store, store:
        store.execute("UPDATE alembic_version SET version_num = 'f00dfeed0000'")
    before = older.read_bytes()
    with pytest.raises(StorageError, match="a newer one wrote it"):
        open_store(Destination.chosen(None, None, older.parent))
    assert older.read_bytes() == before
