import subprocess
import sys

import pytest

PROGRAM = """
import sys
from driftrader.signals import DirectionSignal, FactorSignal, ForecastSignal
from driftrader.signals.factors import METHODS
from driftrader.signals.predictors import ARF, AWE, MODELS, RCARF, ICMEnsemble
from driftrader.signals.predictors.forecasting.registry import LEARNERS
print(*sys.modules)
"""


@pytest.mark.thorough
def test_importing_the_signals_and_registries_loads_no_slow_library():
    loaded = set(subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).split())
    assert "river.base" in loaded
    assert not loaded & {"numba", "sklearn", "scipy", "loky", "river.tree", "river.drift"}
