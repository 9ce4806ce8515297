"""One run, held only as its regimes allow."""

from dataclasses import replace
from typing import NamedTuple

from driftrader.backtests.analysis.stress import Filter
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.holding import held_by_regime
from driftrader.backtests.simulation.rows import funds as overlay
from driftrader.backtests.simulation.signals.lines import Lines


class Filtered(NamedTuple):
    """`run` is in the market's own feeds, and `holder` is the second account as it sees itself."""

    run: Run
    holder: Account
    held: dict[str, dict[str, float]]


def apply_filter(alone: Run, name: str, filtering: Filter, regimes: Lines) -> Filtered:
    market, assets = alone.account.market, [filtering.asset]
    wanted = overlay.filter_weights(market, filtering.trading, regimes)
    holder, targets = overlay.hold(assets, overlay.market_of(assets, market), wanted)
    lived = len(holder.equity)
    market = replace(market, stop=market.first_bar + lived)
    account = overlay.looked_through(holder, assets, market)
    notes = alone.notes + overlay.describe_scale(overlay.largest_scale(holder, filtering.asset))
    if alone.account.is_ruined:
        notes.append(f"{name} alone was ruined, so the filtered run ends there too.")
    # Its own orders are due as the share of its account that is held, or is about to be.
    share = float(holder.units[-1, 0])
    due = [{"asset": name, "weight": float(wanted[-1])}] * bool(wanted[-1] != targets[-2, 0])
    if due and alone.account.equity[-1]:
        share = float(wanted[-1] * holder.equity[-1] / alone.account.equity[-1])
    for one in alone.due * bool(share):
        key, scale = ("units", share) if "units" in one else ("weight", float(wanted[-1]))
        due.append(one | {key: one[key] * scale})
    run = replace(
        alone,
        account=account,
        targets=targets[:lived],
        due=[] if alone.account.is_ruined or account.is_ruined else due,
        notes=notes,
        shortfall=(alone.shortfall or 0.0) * share if account.is_ruined else None,
        round_trips=None,
        lines=None,
    )
    return Filtered(run, holder, held_by_regime(filtering.trading, regimes.names, [name]))
