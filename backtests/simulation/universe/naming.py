"""Names that hold for a whole universe, where each market would give its own."""

from collections.abc import Mapping, Sequence
from typing import Any

from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.market.opening import NOT_THE_MARKET

EACH_MARKET = "each market"


def shared_source(markets: Sequence[Market]) -> str | None:
    """Return the name of the one other series that signals read on every market, if there is
    one."""
    names = {market.signal_source.replace(NOT_THE_MARKET, "") for market in markets}
    return names.pop() if markets[0].signal_series and len(names) == 1 else None


def signal_source(markets: Sequence[Market]) -> str | None:
    """Return what signals read on these markets, as "SPY" or "each market in 1w". Return None if
    they simply read the traded bars."""
    first = markets[0]
    if first.signal_series is None:
        return None
    if len(markets) == 1:
        return first.signal_source
    if shared := shared_source(markets):
        return shared
    made_from = first.signal_series.made_from
    return EACH_MARKET + (first.signal_source.removeprefix(made_from[0].name) if made_from else "")


def with_source(signal: Mapping[str, Any], source: str | None) -> dict[str, Any]:
    """Return a signal's settings with `source` in place of the series that one market read."""
    settings = dict(signal)
    if source and "source" in settings:
        settings["source"] = source
    if isinstance(settings.get("regimes"), Mapping):
        settings["regimes"] = with_source(settings["regimes"], source)
    return settings


def for_every_market(weights: Mapping[str, float], market: Market) -> dict[str, float]:
    """Return the weights with "each market" in place of the name of this market's own feed."""
    own = next(iter(market.feeds))
    return {EACH_MARKET if name == own else name: weight for name, weight in weights.items()}
