import numpy as np
import pytest

from driftrader.data_feeds import random_walk
from driftrader.detectors import HMM, SMA, Volatility
from tests.helpers import bars_of, model_output


@pytest.mark.parametrize(("half_life", "quantile"), [(10, 0.75), (3, 0.5), (40, 0.9), (1, 0.01)])
@pytest.mark.parametrize("digits", [0, 9])
def test_the_labels_are_those_from_pandas(half_life, quantile, digits):
    spells = [(300, 0, 0.01), (100, 0, 0.03), (400, 0, 0.008)]
    closes = random_walk(spells, seed=2)["close"].round(digits)
    variance = (np.log(closes).diff() ** 2).ewm(halflife=half_life).mean()
    expected = np.where(variance > variance.expanding().quantile(quantile), -1, 1)
    found = model_output(closes, "volatility", half_life=half_life, quantile=quantile)["regime"]
    assert found[:199].isna().all()
    assert found[199:].tolist() == expected[199:].tolist()
    assert set(found[199:]) == {-1, 1}


def test_rounding_makes_no_bear_of_a_steady_volatility():
    assert (
        model_output(bars_of(1.001 ** np.arange(500))["close"], "volatility")[199:]["regime"]
        .eq(1)
        .all()
    )


def test_the_rivals_warm_up_with_sma_so_that_they_move_no_comparisons_window():
    assert HMM().warm_up == Volatility().warm_up == SMA().warm_up
