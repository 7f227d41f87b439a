"""Each run's config is the one that Hydra itself composes."""

import sys

import pytest
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import OmegaConf, open_dict

from mdrun.cli import application
from mdrun.runner.config.compose import Composer
from mdrun.runner.config.grid import expand_log_grid

GRIDS = [
    "eta=0.1,1 seed=range(2)",
    "problem=hinge,logistic,squared problem.samples=5,6 mirror=glob(e*)",
    "dim=3,4 steps=${dim} +twice=[${steps},${dim}] +a.b=1,2 ++seed=7 ~eta_scale",
    "+extra=x,y problem=mine,l1 dim=2,3 constraint={radius:2}",
    "~study +name=${hydra:runtime.choices.mirror} mirror=entropy,pnorm",
    "study=rates schedule=fixed,smooth problem.ridge=0.5",
    "eta=1,2.0,3,1e-05,-0.0,4e2,007,1_0,.5,auto seed=0,-3",
    "problem=hinge problem.ridge=0.1,0.2,3 +constraint.more=1,2 ++a.b.c=1.5,2.5",
    "problem=mine dim=2,3,4",
    "dim=2,3,4 steps=${dim}",
    "constraint.radius=2,3 constraint={radius:2}",
    "+list=[5,6] list.0=1,2",
]


@pytest.fixture
def app(work, monkeypatch):
    work.write("mine/problem/mine.yaml", "_target_: mdrun.L1\nridge: ${dim}\n")
    work.write("mine/extra/x.yaml", "# @package _global_\nseed: 9\n")
    work.write("mine/extra/y.yaml", "copy: ${problem.ridge}\n")
    monkeypatch.setattr("sys.path", list(sys.path))
    return application.create(
        application.parse_arguments(["--config-dir", str(work.folder / "mine")])
    )


@pytest.mark.parametrize("grid", GRIDS)
def test_fast_composition_equals_hydras(app, grid):
    (hydra, name), overrides = app, grid.split()
    loader = hydra.config_loader
    composer = Composer(loader, loader.load_configuration(name, overrides, RunMode.MULTIRUN))
    stock = ConfigLoaderImpl(loader.config_search_path)
    (jobs,) = BasicSweeper.split_arguments(loader.parse(overrides), None)
    assert len(jobs) > 1
    for number, job in enumerate(jobs):
        ours = composer.compose(job, number)
        expected = stock.load_configuration(name, list(job), RunMode.RUN)
        HydraConfig.instance().set_config(expected)
        assert ours.choices.names == dict(expected.hydra.runtime.choices)
        with open_dict(expected):
            del expected["hydra"]
        assert repr(ours.config) == repr(OmegaConf.to_container(expected, resolve=True))
        ours.config["problem"].clear()  # No later config may share it.


def test_log_grids():
    assert expand_log_grid("eta=log:1e-3:10:5") == "eta=0.001,0.01,0.1,1,10"
    assert expand_log_grid("dim=log:10:100:3") == "dim=10,32,100"
