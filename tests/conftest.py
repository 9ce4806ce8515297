import gc
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.pools", "tests.tiers"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

if folder := os.environ.get("DRIFTRADER_TEST_DATA"):
    os.environ["DRIFTRADER_TEST_DATA"] = str(Path(folder).resolve())

# Most objects come from imports, and last. Searching them for garbage again and again is slow.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path_factory, monkeypatch):
    """Users' scripts write files into the working folder."""
    # `mktemp` would list the folders of all earlier tests, to number this one.
    monkeypatch.chdir(tempfile.mkdtemp(prefix="working", dir=tmp_path_factory.getbasetemp()))


@pytest.fixture
def market_data():
    folder = os.environ.get("DRIFTRADER_TEST_DATA")
    if not folder:
        pytest.skip("DRIFTRADER_TEST_DATA does not name a folder of real market data")
    return Path(folder)
