"""`mdrun.sweep` in a real Jupyter kernel."""

import json
import threading

import psutil
import pytest
from support import ROOT, have_ended, slow, wait_until

import mdrun

EXAMPLE = ROOT / "docs" / "examples" / "compare.ipynb"
ENDLESS = """
import time, mdrun

class Stuck(mdrun.Method):
    def iterate(self, run):
        open("stuck", "w").close()
        time.sleep(600)
        yield run.start

mdrun.sweep("tracking.enabled=false", method=["mirror_descent", Stuck], dim=3, workers=1)
"""


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))


def test_the_example_is_short_and_has_no_outputs():
    cells = [cell for cell in json.loads(EXAMPLE.read_bytes())["cells"] if "outputs" in cell]
    assert sum(len(cell["source"]) for cell in cells) < 25
    assert not any(cell["outputs"] for cell in cells)


@slow
def test_the_example_runs(tmp_path):
    import nbclient
    import nbformat

    notebook = nbclient.execute(nbformat.read(EXAMPLE, 4), cwd=str(tmp_path))
    table = mdrun.load(tmp_path / "outputs").table
    assert list(table.status) == ["finished"] * 9
    assert set(table.method) == {"heavy ball", "plain", "Nesterov"}
    assert (tmp_path / "compare.pdf").read_bytes().startswith(b"%PDF")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("cannot replay" in output.get("text", "") for output in outputs)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1


@slow
def test_the_stop_button_keeps_what_has_finished(tmp_path):
    from jupyter_client.manager import start_new_kernel

    kernel, client = start_new_kernel(cwd=str(tmp_path))
    started, said = [], []

    def press():
        try:
            wait_until((tmp_path / "stuck").exists)
            wait_until(lambda: "Running: " in "".join(said), patience=10)
            started.extend(psutil.Process(kernel.provisioner.pid).children(recursive=True))
        finally:
            kernel.interrupt_kernel()

    def hear(message):
        said.append(message["content"].get("text", ""))

    try:
        threading.Thread(target=press).start()
        reply = client.execute_interactive(ENDLESS, output_hook=hear, timeout=200)
        assert reply["content"]["ename"] == "KeyboardInterrupt"
        assert "1 run finished" in "".join(said)
        assert "Running: " in "".join(said)
        assert started
        wait_until(lambda: have_ended(started), patience=10)
        after = "assert list(mdrun.load().table.status) == ['finished', 'failed']"
        assert client.execute_interactive(after, timeout=60)["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
