"""After Ctrl-C in `mdrun.sweep`, `mdrun.load` has that sweep or says that it has no runs."""

import pytest

import mdrun
from mdrun.results.manifest import Manifest, new_folder
from mdrun.runner.python import call


@pytest.mark.parametrize("output", [None, "keyword", "override"])
def test_load_does_not_pass_off_an_earlier_sweep(output, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    home = tmp_path / (output or "outputs")
    overrides = ["output=override"] * (output == "override")
    keywords = {"output": home} if output == "keyword" else {}

    def begin():
        entry = {"name": "", "params": {}, "message": "Skipped."}
        (sweep := Manifest(new_folder(home), True, "", [], "", entries=[entry])).save()
        return sweep.folder

    def interrupt_after(work):
        def ask(request):
            work()
            raise KeyboardInterrupt

        monkeypatch.setattr(call, "_ask", ask)
        with pytest.raises(KeyboardInterrupt):
            mdrun.sweep(*overrides, **keywords)

    earlier = begin()
    interrupt_after(lambda: None)
    with pytest.raises(mdrun.MdrunError, match=f"stopped early.*{earlier.name}"):
        mdrun.load(home)
    assert mdrun.load(earlier).folder == earlier
    interrupt_after(begin)
    assert mdrun.load(home).folder != earlier
