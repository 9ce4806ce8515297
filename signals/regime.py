"""Market regimes as a Backtrader indicator."""

from typing import Any

from driftrader.signals.base import OnlineSignal
from driftrader.signals.history import take_history
from driftrader.signals.regime_model import EVIDENCE, PROBABILITY, REGIME_DEFAULTS, RegimeModel


class RegimeSignal(OnlineSignal):
    """Labels each bar bull, flat or bear, starting afresh when a drift detector raises an alarm.

    The input is a feed (its close), a line or an indicator, and must be a price: a bar that is
    NaN, zero or negative is skipped, and keeps the regime of the bar before.

    Lines:
        regime: 1 for bull, 0 for flat, -1 for bear.
        drift: 1 on the bar of an alarm.
        warning: 1 while the detector warns.
        age: Bars since the last alarm, or since the first bar.
        evidence: For "icm", the decimal logarithm of its martingale. NaN for other detectors.
        probability: For "hmm", the filtered probability of bear. NaN for other detectors.

    Params:
        detector: A name from `driftrader list`, or any class or instance with river's detector
            protocol. An instance is cloned.
        watch: What the detector is fed. None means the default for that detector.
        band: The yearly slope of the log price beyond which a trend is bull or bear.
        min_bars: The fewest bars that a trend is fitted to.
        periods_per_year: None means judged from the times of the first `min_bars` bars.
        seed: For detectors that draw random numbers. None is an instance's own, or else 0.
        history: Earlier bars, as a frame or a file, which the model learns first. They are cut at
            the feed's first bar, and the lines are then those of the whole series.

    Any other keyword goes to the detector: `RegimeSignal(detector="minps", window=30)`.

    >>> import backtrader as bt
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> class Mine(bt.Strategy):
    ...     def __init__(self):
    ...         self.market = RegimeSignal(self.data, detector="minps")
    ...     def stop(self):
    ...         print(self.market.regime[0])
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(60, -0.01, 0.002)])))
    >>> _ = cerebro.addstrategy(Mine), cerebro.run()
    -1.0
    """

    lines: Any = (*RegimeModel.lines, EVIDENCE, PROBABILITY)
    params = REGIME_DEFAULTS
    plotinfo = {"plotyticks": [-1, 0, 1], "plotymargin": 0.15}
    plotlines: Any = {"age": {"_plotskip": True}, EVIDENCE: {"_plotskip": False}}
    plotlines |= {PROBABILITY: {"_plotskip": False}}

    def __init__(self, *extra: Any, **detector_parameters: Any) -> None:
        if extra:  # Backtrader has already taken the input.
            raise TypeError(f"Name RegimeSignal's parameters, as in detector={extra[0]!r}.")
        parameters = self.p._getkwargs() | detector_parameters
        history = take_history(parameters, RegimeModel.detector_parameters(self.p.detector))
        super().__init__(RegimeModel(**parameters).with_probability(), history)
        self.plotlines.probability._plotskip = PROBABILITY not in self._model.lines
        self.has_evidence = EVIDENCE in self._model.lines
        self.plotlines.evidence._plotskip = not self.has_evidence
