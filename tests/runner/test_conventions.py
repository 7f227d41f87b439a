"""Names stay as typed, and Hydra's settings are honoured or answered."""

import pytest
from support import QUICK, read_csv, slow

from mdrun.errors import InputError
from mdrun.runner.config.typed import for_hydra

SPY = """
from hydra.experimental.callback import Callback

class Spy(Callback):
    def on_multirun_start(self, config, **named):
        print("heard start")

    def on_job_start(self, config, **named):
        print("heard job", config.dim)

    def on_job_end(self, config, job_return, **named):
        print("heard end", job_return.cfg.dim, job_return.status.name)
        open(f"{config.hydra.runtime.output_dir}/spied", "w").close()

    def on_multirun_end(self, config, **named):
        print("heard all")

def loss(x):
    assert x.size == 2
    return 0.0, 0 * x
"""


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("output=1.10", "output='1.10'"),
        ("output=2024_01", "output='2024_01'"),
        ("tracking.experiment=1e3", "tracking.experiment='1e3'"),
        ("problem.data=7,1.50", "problem.data='7','1.50'"),
        ("problem.columns=[1.10,2,a b,'3.0']", "problem.columns=['1.10',2,a b,'3.0']"),
        ("problem.label=choice(1e3,-1)", "problem.label='1e3',-1"),
        *(
            (same, same)
            for same in [
                *("eta=1.10", "problem.test=0.20", "problem.ridge=1e-3", "start=[0.50,0.50]"),
                *("problem.label=range(0,3)", "problem.data=null", "output=${oc.env:A,1.10}"),
            ]
        ),
    ],
)
def test_a_name_is_quoted_and_a_number_is_not(typed, meant):
    assert for_hydra(typed) == meant


def test_names_that_look_like_numbers(work):
    work.write("1.50", "1.1,1.10,kind\n1,5,2.1\n2,-3,2.10\n3,4,2.2\n4,-1,2.10\n5,2,2.1\n")
    keys = ["problem.data=1.50", "problem.columns=[1.10]", "problem.positive=2.10"]
    names = ["output=2024_01", "tracking.experiment=1.10", "problem.header=true", "report=false"]
    (result,) = work.results("problem=hinge", *keys, *names, tracked=True)
    assert result["metrics"]["accuracy"] == 1
    assert [row["name"] for row in read_csv(f"{result['dir']}/solution.csv")] == ["1.10"]
    assert work.store("2024_01").get_experiment_by_name("1.10")


def test_a_class_that_is_one_number_may_be_spelt_in_several_ways(work):
    work.write("t.csv", "a,kind\n1,1\n-2,0\n3,1.0\n-4,0.0\n")
    (result,) = work.results("problem=hinge", "problem.data=t.csv", "problem.positive=+1.00")
    assert result["metrics"]["accuracy"] == 1


def test_a_sweep_over_the_files_that_match(work, monkeypatch):
    for name, loss in {"b, é.csv": 0.5, "a.csv": 0.25, "skip.csv": 1, "c.txt": 1}.items():
        work.write(f"in/{name}", f"x\n{loss}\n{loss}\n")
    results = work.results("problem=linear", "-m", "problem.data=glob(in/*.csv,exclude=skip*)")
    assert [each["metrics"]["objective"] for each in results] == pytest.approx([0.25, 0.5])
    monkeypatch.chdir(work.folder)
    assert for_hydra("problem.data=glob(in/*é.cs[v])") == "problem.data='in/b, é.csv'"
    with pytest.raises(InputError, match="matches no file"):
        for_hydra("problem.data=glob(*.csv)")


def test_hydras_folders_are_answered(work):
    keys = ["hydra.run.dir=a", "hydra.sweep.dir=b", "hydra.job.chdir=true"]
    said = work.run(*QUICK, *keys).stderr.splitlines()
    assert [line.split()[1] for line in said] == [key.partition("=")[0] for key in keys]
    assert all("output=DIR" in line for line in said)
    assert not work.run(*QUICK, "hydra.run.dir=.", "hydra.job.chdir=false").stderr


@slow
def test_callbacks_hear_of_every_job(work):
    work.write("spy.py", SPY)
    own = ["problem=custom", "problem.function=spy.py:loss", "problem.lipschitz=1", "workers=1"]
    spy = "+hydra.callbacks.spy._target_=spy.Spy"
    said = work.run(*own, *QUICK, spy, "-m", "dim=2,3", expect=1).stderr.splitlines()
    heard = [line.removeprefix("heard ") for line in said if line.startswith("heard")]
    assert heard == ["start", "job 2", "job 3", "end 2 COMPLETED", "end 3 FAILED", "all"]
    assert all((folder / "spied").exists() for folder in work.run_folders())
