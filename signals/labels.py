"""Regimes from elsewhere: given labels as an indicator."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from driftrader.detectors.base import REGIME_NAMES
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.signals.base import OnlineSignal, source_feed
from driftrader.signals.feed_clock import FeedClock
from driftrader.signals.known_value import KnownValue
from driftrader.signals.label_times import LabelTimes, Traded
from driftrader.signals.periods import ROUNDING

if TYPE_CHECKING:
    from driftrader.data_feeds.reading.stamps.dating import Dating

__all__ = ["REGIME_NAMES", "UNLABELLED", "KnownValue", "LabelSignal", "coded", "label_names"]

# Between spans, or before a detector is ready under a strategy that did not wait for it.
UNLABELLED = 2
UNLABELLED_NAME = "unlabelled"
_BY_NUMBER = {str(code): name for code, name in REGIME_NAMES.items()}


class Coded(NamedTuple):
    """Labels as numbers, in the order of time."""

    codes: Floats
    names: dict[int, str]
    dating: "Dating"


def label_names(labels: Iterable[str]) -> dict[int, str]:
    """The number that stands for each label in a line. Bull, flat and bear keep theirs."""
    found = set(labels)
    gap = {UNLABELLED: UNLABELLED_NAME} if UNLABELLED_NAME in found else {}
    usual = {code: name for code, name in REGIME_NAMES.items() if name in found}
    others = sorted(
        found - {*usual.values(), *gap.values()},
        key=lambda name: (len(name) * name.isdigit(), name),
    )
    return (usual | dict(enumerate(others, UNLABELLED + 1)) if others else REGIME_NAMES) | gap


def coded(labels: Any) -> Coded:
    """From what `read_labels` gives, or from a Series."""
    # The reader loads pandas, which a Cerebro without labels does not need.
    from driftrader.data_feeds.labels import are_states
    from driftrader.data_feeds.reading.stamps.dating import Dating

    series = getattr(labels, "labels", labels)
    if not hasattr(getattr(series, "index", None), "to_pydatetime") or not series.count():
        raise ParameterError("labels must come from read_labels, or be a Series on times.")
    dating = getattr(labels, "dating", None)
    if dating is None or len(dating.starts.written) != series.count():
        series = series.dropna().sort_index()
        dating = Dating.of(series.index)
    series = series.astype("category")  # Categories that it has already, used or not, are kept.
    positions, values = series.cat.codes.to_numpy(), series.cat.categories
    texts = [f"{one:g}" if isinstance(one, float) else str(one) for one in values]
    usual = {name: name for name in (*REGIME_NAMES.values(), UNLABELLED_NAME)}
    usual |= _BY_NUMBER if series.name == "regime" and not are_states(texts) else {}
    texts = [usual.get(text.lower(), text) for text in texts]
    names = label_names(texts if dating.ends is None else [*texts, UNLABELLED_NAME])
    codes = np.array([next(code for code in names if names[code] == text) for text in texts], float)
    return Coded(codes[positions], names, dating)


class _LabelModel:
    name, inputs, warm_up = "labels", (), 1
    lines = ("regime", "drift", "warning", "age")

    def __init__(self, labels: Any, feed: Any, label_bars: str | None) -> None:
        self._codes, self.names, dating = coded(labels)
        self._clock = clock = FeedClock(feed)
        traded = Traded(clock.times, clock.period, clock.offsets_at)
        self._times = LabelTimes.of(dating, self._codes, traded, label_bars)
        self._rows = np.array([-1])
        self._first_after: list[float] = []  # The first bar, and the first after each span.
        self._regime, self._age = math.nan, -1
        self.settings = {"detector": self.name}

    def update(self, time: float) -> tuple[float, ...]:
        now = np.array([self._clock.time_of(time)])
        rows = self._rows = np.maximum(self._rows, self._times.rows_on(now))
        has_lapsed = self._has_lapsed(rows, now)
        if rows[0] < 0:
            return (math.nan,) * len(self.lines)
        regime = float(UNLABELLED if has_lapsed else self._codes[rows[0]])
        changed = self._age >= 0 and regime != self._regime
        self._regime, self._age = regime, 0 if changed else self._age + 1
        return self._regime, changed, False, self._age

    def _has_lapsed(self, rows: Any, now: Floats) -> bool:
        lapses, seen = self._times.lapses, self._first_after
        if lapses is None:
            return False
        if not seen or ((seen[-1] < lapses - ROUNDING) & (lapses - ROUNDING <= now[0])).any():
            seen.append(now[0])
        return bool(self._times.have_lapsed(rows, now, np.array(seen))[0])


class LabelSignal(OnlineSignal):
    """Your own regimes, on the bars of a feed. A label counts once its own bar has certainly ended.

    Its lines are those of `RegimeSignal`, and are NaN before the first label. `names` says which
    label each value of `regime` stands for.

    Params:
        labels: What `read_labels` returns, or a Series of labels on their times.
        label_bars: What each label covers, as "1d", "1w" or "1mo". None is judged from the stamps.
        history: As for `RegimeSignal`. Only `drift` and `age` depend on it.

    >>> import backtrader as bt, pandas as pd
    >>> from driftrader.data_feeds import PriceFeed, random_walk
    >>> class Mine(bt.Strategy):
    ...     def __init__(self):
    ...         labels = pd.Series(["calm", "wild"], pd.to_datetime(["2000-01-03", "2000-01-05"]))
    ...         self.mood = LabelSignal(labels=labels)
    ...     def next(self):
    ...         print(self.data.datetime.date(), self.mood.names[self.mood.regime[0]])
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(PriceFeed(dataname=random_walk([(3, 0, 0.01)])))
    >>> _ = cerebro.addstrategy(Mine), cerebro.run()
    2000-01-03 calm
    2000-01-04 calm
    2000-01-05 wild
    """

    lines: Any = _LabelModel.lines
    params = {"labels": None, "label_bars": None}
    plotlines: Any = {"age": {"_plotskip": True}}

    def __init__(self, *extra: Any, history: Any = None, **unknown: Any) -> None:
        if extra or unknown:  # Backtrader has already taken the input, and the params.
            raise TypeError(
                "LabelSignal takes a feed, labels, label_bars and history, and nothing else."
            )
        model = _LabelModel(self.p.labels, source_feed(self.data), self.p.label_bars)
        self.names = model.names
        super().__init__(model, history)
