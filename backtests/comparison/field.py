"""One file's part in a comparison: its window, and who can take part in it."""

from dataclasses import dataclass, replace

from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, Candidate
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Span, Terms
from driftrader.backtests.simulation.market import Market, open_market
from driftrader.backtests.simulation.notes import describe_late_start
from driftrader.data_feeds import PriceData
from driftrader.signals import NotEnoughBarsError


@dataclass(frozen=True)
class Field:
    name: str
    market: Market
    entered: list[Candidate]
    left_out: dict[str, str]
    notes: list[str]


def file_names(files: list[PriceData]) -> list[str]:
    sources = [data.source for data in files]
    return [
        f"{name} ({n + 1})" if sources.count(name) > 1 else name for n, name in enumerate(sources)
    ]


def open_field(
    data: PriceData,
    name: str,
    everyone: list[Candidate],
    span: Span,
    terms: Terms,
) -> Field:
    try:
        asked = open_market(data, span, terms)
    except (BacktestError, NotEnoughBarsError) as error:
        raise type(error)(f"{name}: {error}") from None
    # One slow row must not take most of the window from the others.
    most = (asked.first_bar + asked.stop) // 2
    entered = [one for one in everyone if one.warm_up <= most or one is BUY_AND_HOLD]
    left_out = {
        one.name: f"Its warm-up of {one.warm_up:,} bars would take over half of the window."
        for one in everyone
        if one.warm_up > most and one is not BUY_AND_HOLD
    }
    if not any(one.error is None for one in entered[1:]):
        raise NotEnoughBarsError(
            f"{name}: nothing can warm up in {asked.stop:,} bars. Use more data."
        )
    slowest = max(entered, key=lambda one: one.warm_up)
    market = replace(asked, first_bar=max(asked.first_bar, slowest.warm_up - 1))
    late = [
        f"{note[:-1]} for all rows." for note in describe_late_start(slowest.name, asked, market)
    ]
    return Field(name, market, entered, left_out, data.notes + late + market.notes)
