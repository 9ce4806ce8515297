"""A user's strategy class, on our feeds and with our broker."""

from dataclasses import dataclass, replace
from typing import Any

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.cerebro import Setup, Sizer, names_other_feeds
from driftrader.backtests.simulation.engines.events import run_backtrader
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.strategies.in_our_cerebro import InOurCerebro
from driftrader.backtests.simulation.user_code.fresh import Template
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.parameters import number
from driftrader.signals._backtrader import bt


@dataclass(frozen=True, eq=False)
class OwnClass(InOurCerebro):
    sizer: Sizer | None = None

    @property
    def setup(self) -> Setup:
        return super().setup._replace(sizer=self.sizer, is_taped=True)

    def _run(self, market: Market, setup: Setup, keeps_start: bool) -> Run:
        with Template(self.kind, setup.arguments, self.execution).fresh(self.seed) as fresh:
            setup = setup._replace(arguments=fresh.arguments)
            run = run_backtrader(market, setup, keeps_start=keeps_start)
        notes = self.notes + fresh.notes + run.notes
        if self.sizer and len(run.account.fills) and not _was_asked(run.instance.getsizer()):
            notes.append(
                Note.warning(
                    "sizer_unused",
                    "--sizer has no effect: the strategy sizes all its orders itself.",
                )
            )
        spoken_for = {*market.held_feeds, *market.benchmark_feeds}
        others = [name for name in list(market.feeds)[1:] if name not in spoken_for]
        if others and not (run.account.fills["feed"].any() or names_other_feeds(self.kind)):
            notes.append(
                Note.warning(
                    "feed_unused", f"The strategy does not seem to use --feed {', '.join(others)}."
                )
            )
        return replace(run, notes=notes, uses_dice=fresh.uses_dice)


class _Noted(bt.Sizer):  # type: ignore[misc]
    was_asked = False

    def getsizing(self, data: Any, isbuy: bool) -> Any:
        self.was_asked = True
        return super().getsizing(data, isbuy)


class _PercentSizer(bt.sizers.PercentSizer, _Noted):  # type: ignore[misc]
    pass


class _FixedSize(bt.sizers.FixedSize, _Noted):  # type: ignore[misc]
    pass


def _was_asked(sizer: Any) -> bool:
    return isinstance(sizer, _Noted) and sizer.was_asked


def parse_sizer(text: str) -> Sizer:
    kind, _, typed = str(text).strip().lower().partition(":")
    try:
        size = float(typed.removesuffix("%"))
    except ValueError:
        kind = ""
    if kind not in ("percent", "fixed"):
        raise BacktestError(f"--sizer {text!r} is not a sizer. Write percent:95 or fixed:100.")
    number(f"The size in --sizer {kind}", size, above=0)
    if kind == "percent":
        return _PercentSizer, {"percents": size}
    return _FixedSize, {"stake": int(size) if size.is_integer() else size}
