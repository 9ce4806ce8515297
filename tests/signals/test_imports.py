import subprocess
import sys

import pytest

PROGRAM = """
import sys
import driftrader.signals
from driftrader.signals import RegimeModel, RegimeSignal

for name in "mytandd minps mysd sma volatility clock never".split():
    model = RegimeModel(name)
    lines = [model.update(738_000 + bar, 100 + bar % 70) for bar in range(300)]
    assert lines[-1][0] in (1, 0, -1)
print(*sys.modules)
"""


@pytest.mark.thorough
def test_streaming_our_simple_detectors_loads_no_slow_library():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    loaded = set(done.stdout.split())
    assert "river.base" in loaded, done.stderr
    assert not loaded & {"numba", "scipy", "sklearn", "river.drift", "river.stats"}
