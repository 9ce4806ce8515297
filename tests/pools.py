"""A plugin that keeps work in the test's own process, unless the test is marked `pool`.

A program that a test starts is out of its reach, and should be given `--jobs 1`.
"""

from multiprocessing.process import BaseProcess

import pytest


def refuse(process):
    pytest.fail("This test starts a worker process. Give it jobs=1, or mark it `pool`.")


@pytest.fixture(autouse=True, scope="session")
def no_pools():
    """It lasts the whole run, so that it covers shared fixtures too. It yields what it replaced."""
    from driftrader.backtests.parallel import workers  # Slow to import, and xdist need not wait.

    replaced = [(workers, "_cores", workers._cores), (BaseProcess, "start", BaseProcess.start)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "_cores", lambda: 1)  # On one core, long work stays where it is.
        patch.setattr(BaseProcess, "start", refuse)
        yield replaced


@pytest.fixture(autouse=True)
def pools_if_declared(no_pools, request, monkeypatch):
    if request.node.get_closest_marker("pool"):
        for owner, name, original in no_pools:
            monkeypatch.setattr(owner, name, original)
