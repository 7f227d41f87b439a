"""An uploader's process. It takes requests over a pipe, and repeats them through an outage."""

import os
import time
import traceback
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from mdrun.results.tracking.destination import QUIET_ENVIRONMENT, Destination, cause_of
from mdrun.support.gc_pause import gc_paused

_RETRY_SETTINGS = [
    f"MLFLOW_HTTP_REQUEST_{name}" for name in ("MAX_RETRIES", "BACKOFF_FACTOR", "BACKOFF_JITTER")
]
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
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
    from mlflow.exceptions import RestException
    from requests import Response, exceptions

    lost = exceptions.ConnectionError, exceptions.Timeout, exceptions.ChunkedEncodingError
    while error is not None:
        # MLflow gives a proxy's 502 and its 413 the same error code, and drops the response. The
        # functions that the error came through still hold it.
        frames = traceback.walk_tb(error.__traceback__)
        held = (value for frame, _ in frames for value in frame.f_locals.values())
        statuses = {each.status_code for each in held if isinstance(each, Response)}
        is_refusal = isinstance(error, RestException)  # MLflow's own answer, which would recur.
        if isinstance(error, exceptions.RetryError) or (
            statuses & _PASSING_STATUSES and not is_refusal
        ):
            return Outage(cause, has_answered=True)
        if isinstance(error, lost):
            return Outage(cause, has_answered=False)
        error = error.__cause__ or error.__context__
    return None
