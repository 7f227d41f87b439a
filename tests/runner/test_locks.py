"""File systems without locks neither hang a command nor fail it."""

import errno
import os

import pytest
from support import slow

from mdrun.errors import StorageError
from mdrun.results import manifest
from mdrun.results.tracking.destination import Destination

fcntl = pytest.importorskip("fcntl")


def refuse_locks(monkeypatch, number):
    def flock(descriptor, operation):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch):
    refuse_locks(monkeypatch, request.param)


def test_a_claim_excludes_others_until_it_ends(tmp_path):
    (tmp_path / manifest.MANIFEST).touch()
    lock = manifest.claim(tmp_path)
    assert manifest.claim(tmp_path) is None and not manifest.is_abandoned(tmp_path)
    lock.release()
    assert manifest.is_abandoned(tmp_path)


def test_without_locks_a_sweep_is_neither_blocked_nor_taken_for_dead(no_locks, tmp_path):
    (tmp_path / manifest.MANIFEST).touch()
    never_released = manifest.claim(tmp_path)
    assert never_released and manifest.claim(tmp_path)
    assert not manifest.is_abandoned(tmp_path)


def test_a_failing_disk_is_not_taken_for_one_without_locks(monkeypatch, tmp_path):
    refuse_locks(monkeypatch, errno.EIO)
    with pytest.raises(StorageError):
        manifest.claim(tmp_path)


@slow
def test_without_locks_a_store_is_made_whatever_a_kill_left(no_locks, tmp_path):
    from mdrun.results.tracking.migration import up_to_date

    (tmp_path / ".mlflow.db.lock").write_text("1\nanother-host\n")
    with up_to_date(Destination.chosen(None, None, tmp_path)):
        assert (tmp_path / "mlflow.db").stat().st_size
    assert not list(tmp_path.glob("*.new*"))
