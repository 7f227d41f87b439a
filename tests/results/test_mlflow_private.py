"""The installed MLflow has each private part that we use."""

from pathlib import Path

import mlflow
import pytest
from support import slow

from mdrun.errors import StorageError
from mdrun.results.tracking import mlflow_private
from mdrun.results.tracking.destination import cause_of

pytestmark = slow


@pytest.mark.parametrize("part", mlflow_private.PLACES)
def test_each_part_is_there(part):
    assert callable(mlflow_private.find(part))


def test_each_text_that_we_edit_is_in_the_pages():
    files = Path(mlflow.__file__).parent / mlflow_private.WEB_FILES
    texts = [each.read_bytes() for each in (files / "index.html", *files.glob("static/js/*.js"))]
    for theirs in mlflow_private.PAGE_EDITS:
        assert any(theirs.encode() in text for text in texts), theirs


def test_the_server_knows_each_variable():
    files = "server/constants.py", "environment_variables.py"
    source = "".join((Path(mlflow.__file__).parent / each).read_text("utf-8") for each in files)
    assert all(f'"{name}"' in source for name in mlflow_private.server_environment("", ""))


@pytest.mark.parametrize("place", [("mlflow.gone", "name"), ("mlflow.store.db.utils", "_gone")])
def test_a_missing_part_is_named_with_the_remedy(place, monkeypatch):
    monkeypatch.setitem(mlflow_private.PLACES, "migrate", place)
    with pytest.raises(StorageError) as raised:
        mlflow_private.find("migrate")
    assert f"{'.'.join(place)}. Install mdrun again" in cause_of(raised.value, "")
