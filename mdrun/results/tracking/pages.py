"""MLflow's page and scripts as `mdrun ui` serves them: our view lasts, and names can be read."""

from functools import reduce
from pathlib import Path

import mlflow
from fastapi import FastAPI, Response
from fastapi.responses import HTMLResponse

from mdrun.results.tracking.mlflow_private import PAGE_EDITS, WEB_FILES


def adapt(app: FastAPI, experiment_id: str, view: str) -> None:
    """Put our routes before those of MLflow's web application. `view` is JSON."""
    files = Path(mlflow.__file__).parent / WEB_FILES

    @app.get("/")
    def page() -> Response:
        # The view names the user's keys, and none of them may end the script.
        data = f"{experiment_id!r}, {view}".replace("<", r"\u003c")
        head = Path(__file__).with_name("head.html").read_text("utf-8").replace("MDRUN_VIEW", data)
        return HTMLResponse(_edited(files / "index.html").replace("</head>", f"{head}</head>"))

    @app.get("/static-files/static/js/{name}.js")
    def script(name: str) -> Response:
        if found := [file for file in files.glob("static/js/*.js") if file.stem == name]:
            return Response(
                _edited(found[0]), 200, {"Cache-Control": "max-age=3600"}, "text/javascript"
            )
        return Response(status_code=404)

    app.router.routes.sort(key=lambda route: getattr(route, "endpoint", None) not in (page, script))


def _edited(file: Path) -> str:
    return reduce(
        lambda text, edit: text.replace(*edit), PAGE_EDITS.items(), file.read_text("utf-8")
    )
