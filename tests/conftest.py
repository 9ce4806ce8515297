import os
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


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path_factory, monkeypatch):
    """Users' scripts write files into the working folder."""
    monkeypatch.chdir(tmp_path_factory.mktemp("working"))


@pytest.fixture
def market_data():
    folder = os.environ.get("DRIFTRADER_TEST_DATA")
    if not folder:
        pytest.skip("DRIFTRADER_TEST_DATA does not name a folder of real market data")
    return Path(folder)
