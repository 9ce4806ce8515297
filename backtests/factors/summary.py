"""From the runs of a rotation to its tables and notes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import metrics
from driftrader.backtests.analysis.trades import trade_table
from driftrader.backtests.factors.window import BENCHMARK
from driftrader.backtests.simulation.engines.run import Run
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import Market
from driftrader.data_feeds import FactorData
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.formats.french import MARKET, MARKET_EXCESS, RISK_FREE
from driftrader.detectors.toolkit.arrays import Floats
from driftrader.signals.factors.base import EVALUATORS, FactorMethod

MARKET_ROWS = {MARKET: "market", MARKET_EXCESS: "market less bills"}


def metric_table(runs: dict[str, Run], market: pd.DataFrame) -> pd.DataFrame:
    figures = {}
    for name, run in runs.items():
        # The market's total return includes what bills earned, which its Sharpe ratio leaves out.
        has_bills = name == MARKET_ROWS[MARKET] and RISK_FREE in market
        own_rates = market[RISK_FREE].to_numpy() if has_bills else None
        measured = metrics.measure(run.account, runs[BENCHMARK].account, own_rates)
        figures[name] = {"sum_of_returns": run.account.returns.sum(), **measured}
    return pd.DataFrame(figures)


def factor_returns(market: Market, history: FactorData) -> Floats:
    """Return the excess return of each factor in each month of the window. A rotation's timing is
    what no steady mix of these would have given."""
    returns = history.returns.to_numpy()[market.first_bar :][: len(market.cash_returns)]
    return returns - market.cash_returns[:, None] if history.funds else returns


def factor_trades(account: Account) -> pd.DataFrame:
    trades = trade_table(account).drop(columns="asset", errors="ignore")
    trades.insert(0, "factor", np.array(list(account.market.feeds), object)[account.fills["feed"]])
    return trades


def pick_table(run: Run, history: FactorData) -> pd.DataFrame:
    """What was chosen for each month that was earned, and for the one after."""
    signal, first_bar = run.instance.signal, run.account.market.first_bar

    def line(name: str, labels: Sequence[str]) -> list[str | None]:
        positions = getattr(signal.lines, name).array[first_bar:]
        return [None if np.isnan(position) else labels[int(position)] for position in positions]

    directions = np.array(signal.lines.direction.array[first_bar:], dtype=np.int64)
    months = pd.date_range(
        history.returns.index[first_bar],
        periods=len(directions),
        freq="ME",
        name="time",
        unit="ns",
    )
    columns = {
        "factor": line("factor", list(history.returns.columns)),
        "direction": directions,
        "evaluator": line("evaluator", EVALUATORS),
        "forecast": line("forecast", signal.forecast_names),
    }
    return pd.DataFrame(columns, index=months)


def describe_rotation(
    runs: dict[str, Run], history: FactorData, main: FactorMethod, closes: "pd.Index[pd.Timestamp]"
) -> list[Note]:
    notes = []
    for name, run in runs.items():
        if run.shortfall is not None:
            text = (
                f"Ruin: {name} reached zero equity in {closes[len(run.account.equity) - 1]:%Y-%m}, "
                f"and stops there. The loss beyond the account was {run.shortfall:,.2f}."
            )
            notes.append(Note.warning("ruin", text).retold(rows=[name]))
        notes += run.warnings
    if len(history.returns.columns) == 1:
        text = "There is one factor only, so there is at most a direction to choose."
        notes.append(Note.routine("one_factor", text))
    if not history.funds:
        text = (
            "Costs are charged on switching and rebalancing only. The returns of a factor are on "
            "paper: holding its long and short legs costs more."
        )
        notes.append(Note.warning("paper_returns", text))
    elif not main.long_only:
        text = "A contrary pick sells a fund short. --long-only rules that out."
        notes.append(Note.routine("funds_sold_short", text))
    return notes
