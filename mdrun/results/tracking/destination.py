"""Where runs are tracked."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from mdrun.errors import InputError
from mdrun.results.text import HIDDEN, without_login

QUIET_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "CRITICAL",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}
_SQLITE = re.compile(r"(sqlite(?:\+\w+)?)://(?:/([^?]*))?(\?.*)?", re.S)


@dataclass(frozen=True, repr=False)
class Destination:
    uri: str
    output: Path
    experiment: str | None = None  # Its name.
    experiment_id: str | None = None

    @staticmethod
    def chosen(uri: str | None, experiment: str | None, output: Path) -> "Destination":
        uri = uri or os.environ.get("MLFLOW_TRACKING_URI") or sqlite_uri(output / "mlflow.db")
        if parts := _SQLITE.fullmatch(uri):
            driver, file, query = parts[1], _file_of(uri), parts[3] or ""
            if not parts[2] or parts[2].startswith((":memory:", "file:")) or "mode=memory" in query:
                raise InputError(
                    f"The tracking URI {uri} names no plain file, and a store in memory would be "
                    "lost. Write sqlite:///FILE, or set tracking.enabled=false."
                )
            uri = sqlite_uri(file.expanduser().absolute()).replace("sqlite", driver, 1) + query
        if not re.match(r"(?!file:)[a-z][a-z0-9+]*://|databricks", uri):
            raise InputError(
                f"The tracking URI {without_login(uri)} names no database or server. Set "
                "tracking.uri or MLFLOW_TRACKING_URI to sqlite:///FILE or http://HOST:PORT."
            )
        if experiment:
            return Destination(uri, output, experiment)
        name, number = (os.environ.get(f"MLFLOW_EXPERIMENT_{kind}") for kind in ("NAME", "ID"))
        return Destination(uri, output, name or (None if number else "mdrun"), number or None)

    @property
    def file(self) -> Path | None:
        return _file_of(self.uri) if _SQLITE.fullmatch(self.uri) else None

    @property
    def artifacts(self) -> Path:
        return self.output.resolve() / "artifacts"

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http", "databricks"))

    @property
    def public_uri(self) -> str:
        return without_login(self.uri)

    @property
    def is_embedded(self) -> bool:
        return bool(self.file and self.file.resolve() == (self.output / "mlflow.db").resolve())


def cause_of(error: BaseException, uri: str) -> str:
    """The innermost error says it best. It may quote the URI's password."""
    while inner := error.__cause__ or error.__context__:
        error = inner
    if isinstance(error, ModuleNotFoundError) and error.name in ("psycopg", "psycopg2"):
        return (
            f"the PostgreSQL driver {error.name} is missing. Install the postgres extra, with "
            "pip install '.[postgres]' or scripts/environment postgres in mdrun's clone"
        )
    text = (str(error).strip().splitlines() or [type(error).__name__])[0]
    if login := re.match(r"[^/]*//[^:/]*:(.+)@", uri):
        text = text.replace(login[1], HIDDEN).replace(unquote(login[1]), HIDDEN)
    return without_login(text)[:300].rstrip(".")


# Whether a path in a URI is percent-encoded depends on the release of SQLAlchemy, so it decides.
# It is slow to import, and most paths do not need it.


def sqlite_uri(path: Path) -> str:
    if not re.search("[%?]", str(path)):
        return f"sqlite:///{path}"
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(path)).render_as_string()


def _file_of(uri: str) -> Path:
    if "%" not in uri:
        return Path(uri.partition("?")[0].partition(":///")[2])
    from sqlalchemy import make_url

    return Path(make_url(uri).database or "")
