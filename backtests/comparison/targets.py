"""What each built-in strategy would decide, from its signal's lines."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from driftrader.detectors.toolkit.arrays import Floats
from driftrader.strategies.regime import regime_weights
from driftrader.strategies.stance import Stance

STRATEGY_OF = {"detector": "regime", "model": "direction", "learner": "forecast"}


def check_trading(strategy: str, trading: Mapping[str, Any]) -> None:
    if strategy == "regime":
        regime_weights(trading)
    else:
        Stance(**trading)


def decide(
    strategy: str, trading: Mapping[str, Any], lines: Mapping[str, Floats], closes: Floats
) -> Floats:
    """The target after each close, from the first decision bar on."""
    if strategy == "buy-and-hold":
        return np.ones(len(closes))
    if strategy == "regime":
        weights = regime_weights(trading)
        targets = np.select(
            [lines["regime"] == one for one in weights], [*weights.values()], np.nan
        )
        return (
            pd.Series(targets).ffill().fillna(0.0).to_numpy()
            if np.isnan(targets).any()
            else targets
        )
    if strategy == "direction":
        leads = lines["probability"] - 0.5
    else:
        leads = np.where(lines["direction"] == 0, np.nan, lines["forecast"] / closes - 1)
    return np.array(list(map(Stance(**trading).weight, range(len(leads)), leads.tolist())))
