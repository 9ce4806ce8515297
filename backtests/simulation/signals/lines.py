"""What a signal says on each bar."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.arrays import Floats


class SignalLines(NamedTuple):
    """`names` says what each value of the line `regime` stands for."""

    values: dict[str, Floats]
    settings: dict[str, Any]
    names: Mapping[int, str] = REGIME_NAMES

    @classmethod
    def of_indicator(cls, indicator: Any) -> "SignalLines":
        lines = indicator.lines
        values = {name: np.array(getattr(lines, name).array) for name in indicator._model.lines}
        return cls(values, dict(indicator.settings), getattr(indicator, "names", REGIME_NAMES))

    def between(self, first: int, stop: int) -> "SignalLines":
        """With NaN for bars that it never reached."""
        values = {}
        for name, line in self.values.items():
            if len(line) < stop:
                line = np.append(line, np.full(stop - len(line), np.nan))
            values[name] = line[first:stop]
        return SignalLines(values, self.settings, self.names)

    def after(self, bars: int) -> "SignalLines":
        """So many bars later, with NaN until then."""
        if not bars:
            return self
        unknown = np.full(bars, np.nan)
        return self._replace(values={k: np.append(unknown, one) for k, one in self.values.items()})

    def shown(self) -> dict[str, Any]:
        """With labels other than bull, flat and bear spelled out."""
        if self.names == REGIME_NAMES:
            return self.values
        return self.values | {"regime": pd.Series(self.values["regime"]).map(self.names).array}


def title_of(settings: Mapping[str, Any]) -> str:
    title = ", ".join(filter(None, map(settings.get, ("model", "learner", "detector"))))
    return f"{title} on {settings['source']}" if "source" in settings else title
