import os

import pytest
from hydra.core.global_hydra import GlobalHydra
from hypothesis import HealthCheck, settings
from server import Server
from support import Workplace

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith(("MLFLOW_", "HYDRA_"))]:
    del os.environ[name]
os.environ |= {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Keeps a local Ray instance on loopback.
    "OPENBLAS_NUM_THREADS": "1",  # The tests run in parallel already.
    "NO_PROXY": "127.0.0.1,localhost",
    "no_proxy": "127.0.0.1,localhost",
}


@pytest.fixture(autouse=True)
def without_global_hydra():
    """A command that a test calls in this process leaves one behind."""
    yield
    GlobalHydra.instance().clear()


@pytest.fixture
def work(tmp_path):
    place = Workplace(tmp_path)
    yield place
    place.stop_processes()


@pytest.fixture
def server(work):
    started = Server(work)
    yield started
    started.close()
