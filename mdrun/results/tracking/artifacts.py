"""Keeps a run's artifacts in its own output folder, wherever that is now.

MLflow fixes an absolute path for a whole experiment, and has no call that changes a run's. So in
a database this one column is set directly.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlparse
from urllib.request import url2pathname

from sqlalchemy import NullPool, create_engine, text

from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.mlflow_private import READ_ARTIFACT_URIS, SET_ARTIFACT_URI


class Artifacts:
    def __init__(self, destination: Destination) -> None:
        self._destination, self._home = destination, destination.artifacts.as_uri()
        self._database = create_engine(destination.uri, poolclass=NullPool)

    def bring_home(self, run_id: str, uri: str) -> None:
        """Before a run gets any. A place that the user chose for the experiment is left alone."""
        is_ours = uri.startswith("file:") and uri.endswith(self._place("/artifacts", run_id))
        if (is_ours or self._is_mlflows_default(uri)) and uri != self._place(self._home, run_id):
            self._point_home([run_id])

    def follow_a_move(self) -> None:
        """For the runs whose artifacts lie in this output folder, which may be a copy."""
        present: set[str] = set()
        with suppress(FileNotFoundError):
            present.update(os.listdir(self._destination.artifacts))
        with self._database.connect() as database:
            runs = database.execute(text(READ_ARTIFACT_URIS)).all()
        is_embedded = self._destination.is_embedded  # Any other store also serves the original.
        self._point_home(
            run_id
            for run_id, uri in runs
            if run_id in present
            and uri != self._place(self._home, run_id)
            and (is_embedded or not os.path.isdir(url2pathname(urlparse(uri).path)))
        )

    @staticmethod
    def _place(root: str, run_id: str) -> str:
        return f"{root}/{run_id}/artifacts"

    @staticmethod
    def _is_mlflows_default(uri: str) -> bool:
        return uri.startswith(("/", "file:")) and "/mlruns/0/" in uri

    def _point_home(self, run_ids: Iterable[str]) -> None:
        if rows := [{"id": each, "uri": self._place(self._home, each)} for each in run_ids]:
            with self._database.begin() as database:
                database.execute(text(SET_ARTIFACT_URI), rows)
