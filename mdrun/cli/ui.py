"""`mdrun ui`"""

import errno
import os
import socket
import sys
import webbrowser
from pathlib import Path

from mdrun.cli import exits
from mdrun.cli.subcommand import Parser
from mdrun.errors import InputError
from mdrun.results import manifest
from mdrun.results.text import without_login
from mdrun.results.tracking import server, view
from mdrun.results.tracking.destination import Destination, sqlite_uri
from mdrun.support import system

_USUAL_PORT = 5000


def main(arguments: list[str]) -> int:
    parser = Parser(prog="mdrun ui", description="Open the MLflow UI on the latest runs.")
    parser.add_argument("--port", type=int, metavar="N", help="default: 5000, or a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    parser.add_output()
    parsed = parser.read(arguments)
    latest = next((each for each in manifest.newest_first(parsed.output) if each.tracking), None)
    destination = _store(latest, parsed.output)

    def show(link: str) -> None:
        print(link, flush=True)
        if system.has_desktop() and not parsed.no_browser:
            webbrowser.open(link)

    if latest and destination.is_server:
        print("These runs are on a server, which has the UI already.", file=sys.stderr)
        query = view.selection(latest, is_marked="marked" in latest.tracking)
        show(view.link(destination.public_uri, latest.tracking["experiment_id"], query))
        return exits.DONE
    with _listener(parsed.port) as listener:
        print(
            f"Starting the MLflow UI on {destination.public_uri}. Ctrl-C stops it.", file=sys.stderr
        )
        server.serve(destination, latest, listener, show)
    return exits.DONE


def _store(latest: manifest.Manifest | None, output: Path) -> Destination:
    """Where the latest runs went. A manifest keeps no login, so that comes from the environment."""
    uri = (latest.tracking.get("uri") if latest else None) or sqlite_uri(output / "mlflow.db")
    if without_login(stated := os.environ.get("MLFLOW_TRACKING_URI", "")) == uri:
        uri = stated
    destination = Destination.chosen(uri, None, output)
    if destination.file and not destination.file.is_file():
        raise InputError(
            f"There are no tracked runs yet, as {destination.file} does not exist. "
            "Run something first, or give --output DIR."
        )
    return destination


def _listener(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except (OSError, OverflowError) as error:
        if port is None:
            print(f"Port {_USUAL_PORT} is in use, so a free one is taken.", file=sys.stderr)
            return _listener(0)
        is_busy = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "is in use, perhaps by another mdrun ui" if is_busy else f"cannot be used ({error})"
        raise InputError(f"Port {port} {cause}. Choose another with --port N.") from error
