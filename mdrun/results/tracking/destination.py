"""Where runs are tracked."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

from mdrun.errors import InputError
from mdrun.results.text import HIDDEN, without_login

SQLITE = "sqlite:///"
QUIET_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # MLflow's own settings retry a server that is down for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}


@dataclass(frozen=True, repr=False)
class Destination:
    uri: str
    experiment: str
    output: Path

    @staticmethod
    def chosen(uri: str | None, experiment: str | None, output: Path) -> "Destination":
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or sqlite_uri(output / "mlflow.db")
        if uri.startswith(SQLITE) and not Path(uri.removeprefix(SQLITE)).is_absolute():
            uri = sqlite_uri(Path(uri.removeprefix(SQLITE)).absolute())
        if not re.match(r"(?!file:)[a-z][a-z0-9+]*://|databricks", uri):
            raise InputError(
                f"The tracking URI {without_login(uri)} names no database or server. Set "
                "tracking.uri or MLFLOW_TRACKING_URI to sqlite:///FILE or http://HOST:PORT."
            )
        name = experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or "mdrun"
        return Destination(uri, name, output)

    @property
    def file(self) -> Path | None:
        if not self.uri.startswith(SQLITE):
            return None
        return Path(unquote(self.uri.removeprefix(SQLITE).partition("?")[0]))

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http", "databricks"))

    @property
    def public_uri(self) -> str:
        return without_login(self.uri)

    @property
    def is_embedded(self) -> bool:
        return self.file == self.output / "mlflow.db"

    def cause_of(self, error: BaseException) -> str:
        """The innermost error says it best. It may quote this URI's password."""
        while inner := error.__cause__ or error.__context__:
            error = inner
        text = (str(error).strip().splitlines() or [type(error).__name__])[0]
        if login := re.match(r"[^/]*//[^:/]*:(.+)@", self.uri):
            text = text.replace(login[1], HIDDEN).replace(unquote(login[1]), HIDDEN)
        return without_login(text)[:300].rstrip(".")


def sqlite_uri(path: Path) -> str:
    return SQLITE + re.sub(r"[%?]", lambda special: quote(special[0]), str(path))
