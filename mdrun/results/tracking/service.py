"""An uploader's process. It takes requests over a pipe, and repeats them through an outage."""

import os
import re
import time
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from mdrun.results.tracking.destination import QUIET_ENVIRONMENT, Destination, cause_of
from mdrun.support.gc_pause import gc_paused

_RETRY_SETTINGS = [
    f"MLFLOW_HTTP_REQUEST_{name}" for name in ("MAX_RETRIES", "BACKOFF_FACTOR", "BACKOFF_JITTER")
]
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_SECONDS_BETWEEN_TRIES = 1.0


@dataclass(frozen=True)
class Outage:
    """Sent in place of an error while a request is being tried again."""

    cause: str
    has_answered: bool  # With a status such as 503, so the address is right.


def serve(connection: Connection, destination: Destination) -> None:
    # MLflow's own retries back off for minutes, and cannot repeat the creation of a run.
    we_retry = destination.is_server and not any(map(os.environ.get, _RETRY_SETTINGS))
    if we_retry:
        os.environ[_RETRY_SETTINGS[0]] = "0"
    for name, value in (QUIET_ENVIRONMENT | {"MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}).items():
        os.environ.setdefault(name, value)
    # Libraries log the URI, password and all, when they retry. Errors go back over the pipe.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    os.dup2(2, 1)
    with gc_paused():
        from mdrun.results.tracking.uploader import Uploader

    uploader, request = None, connection.recv()
    while True:
        try:
            if uploader is None:
                os.chdir(destination.output)  # MLflow's defaults are relative paths.
                with gc_paused():
                    uploader = Uploader(destination)
            answer: tuple[Any, Any] = None, getattr(uploader, request[0])(*request[1])
        except Exception as error:
            cause = cause_of(error, destination.uri)
            answer = (we_retry and _as_outage(error, cause)) or cause, None
        connection.send(answer)
        if not isinstance(answer[0], Outage):
            request = connection.recv()
            continue
        time.sleep(_SECONDS_BETWEEN_TRIES)
        if uploader:
            uploader.doubt()


def _as_outage(error: BaseException | None, cause: str) -> Outage | None:
    from requests import exceptions

    lost = exceptions.ConnectionError, exceptions.Timeout, exceptions.ChunkedEncodingError
    while error is not None:
        status = getattr(getattr(error, "response", None), "status_code", None)
        if stated := re.search(r"failed with error code (\d+) != 200", str(error)):
            status = int(stated[1])  # MLflow keeps no more of a proxy's answer.
        if isinstance(error, exceptions.RetryError) or status in _PASSING_STATUSES:
            return Outage(cause, has_answered=True)
        if isinstance(error, lost):
            return Outage(cause, has_answered=False)
        error = error.__cause__ or error.__context__
    return None
