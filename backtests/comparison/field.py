"""One file's part in a comparison: its window, and who can take part in it."""

from dataclasses import dataclass, replace

import numpy as np

from driftrader.backtests.comparison.candidates import BUY_AND_HOLD, Candidate
from driftrader.backtests.comparison.rows import Arena
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.simulation.engines.events import OTHER_CALENDARS, ready_for
from driftrader.backtests.simulation.engines.notes import describe_start
from driftrader.backtests.simulation.market.holding import describe_labels
from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.notes import describe_market
from driftrader.backtests.simulation.strategies.scripted import Trader
from driftrader.signals import NotEnoughBarsError

# Every row's equity is kept, at 8 bytes a bar.
MOST_CELLS = 250_000_000


@dataclass(frozen=True)
class Field:
    """`benchmark` names the row that the others stand beside. `trader` is what they filter."""

    name: str
    arena: Arena
    entered: list[Candidate]
    left_out: dict[str, str]
    notes: list[str]
    benchmark: str = BUY_AND_HOLD.name
    trader: Trader | None = None


def file_names(markets: list[Market]) -> list[str]:
    sources = [one.data.source for one in markets]
    return [
        f"{name} ({n + 1})" if sources.count(name) > 1 else name for n, name in enumerate(sources)
    ]


def require_room(rows: int, bars: int) -> None:
    if rows * bars > MOST_CELLS:
        raise BacktestError(
            f"{rows:,} rows of {bars:,} bars would take {rows * bars * 8e-9:,.1f} GB for their "
            f"equity alone, and the limit is {MOST_CELLS * 8e-9:g}. Use fewer values in --grid, "
            "fewer files, or a shorter window."
        )


def open_field(name: str, asked: Arena, everyone: list[Candidate]) -> Field:
    """The window starts once every row is ready."""
    market, notes = asked.market, describe_given_labels(asked.market, everyone)
    for one in everyone:
        if "labels" in one.signal:
            earlier, market = market, ready_for(market, one.components)
            notes += _for_all(describe_start(f"{one.name}'s first label", earlier, market))
    needs = bars_to_warm_up(market, everyone)
    # One slow row must not take most of the window from the others.
    most = max(1, (market.first_bar + market.stop) // 2)
    entered = [one for one in everyone if needs[one.name] <= most]
    left_out = {
        one.name: f"Its warm-up of {one.warm_up:,} bars would take over half of the window."
        for one in everyone
        if needs[one.name] > most
    }
    if not any(one.error is None for one in entered[1:]):
        raise NotEnoughBarsError(
            f"{name}: nothing can warm up in {market.stop:,} bars. Use more data."
        )
    slowest = max(entered, key=lambda one: needs[one.name]).name
    earlier, market = market, replace(market, first_bar=max(market.first_bar, needs[slowest] - 1))
    notes += _for_all(describe_start(slowest, earlier, market)) + describe_market(market)
    engine = asked.engine if market.has_one_calendar else "backtrader"
    notes += [OTHER_CALENDARS] * (engine != asked.engine)
    arena = replace(asked, market=market, engine=engine)
    return Field(name, arena, entered, left_out, market.data.notes + notes)


def describe_given_labels(market: Market, everyone: list[Candidate]) -> list[str]:
    given = {
        id(one.signal["labels"]): one.signal["labels"] for one in everyone if "labels" in one.signal
    }
    return [note for labels in given.values() for note in describe_labels(labels, market)]


def bars_to_warm_up(market: Market, everyone: list[Candidate]) -> dict[str, int]:
    """In the market's own bars, whichever the detectors read."""
    needs = np.array([one.warm_up for one in everyone])
    if market.source:
        read = np.searchsorted(market.source.rows_known_on(market.clock), needs - 1) + 1
        needs = np.where(["detector" in one.signal for one in everyone], read, needs)
    return dict(zip((one.name for one in everyone), needs.tolist(), strict=True))


def _for_all(notes: list[str]) -> list[str]:
    return [f"{note.removesuffix('.')} for all rows." for note in notes]
