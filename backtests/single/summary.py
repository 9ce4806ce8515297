"""From the judgement of one row, on a market or on a portfolio, to the result of `run`."""

from typing import Any

import pandas as pd

from driftrader.backtests.experiment.judging.judgement import Judgement
from driftrader.backtests.experiment.one_row import STRATEGY, UNFILTERED
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD
from driftrader.backtests.single.result import BacktestResult, PortfolioResult


def result_of(judgement: Judgement) -> BacktestResult:
    """Return the result, with only those settings that come from the row itself."""
    scores = judgement.scores
    statement = scores.statement
    steady = judgement.steady
    assert statement is not None
    assert steady is not None
    own = scores.by_row[STRATEGY]
    unfiltered = scores.by_row.get(UNFILTERED)
    times = scores.market.times
    rivals = {"steady": steady.equity} | ({"unfiltered": unfiltered.equity} if unfiltered else {})
    luck = judgement.luck[STRATEGY] | {"against": own.rival if unfiltered else BUY_AND_HOLD}
    of_a_portfolio: dict[str, Any] = {}
    if statement.markets:
        luck["markets"] = judgement.by_market[STRATEGY]["markets_tested"]
        of_a_portfolio["_markets"] = statement.markets
    return (PortfolioResult if statement.markets else BacktestResult)(
        name=statement.name,
        summary=pd.DataFrame(
            {"strategy": own.figures, "benchmark": scores.by_row[BUY_AND_HOLD].figures}
        ),
        regimes=pd.DataFrame(own.regimes).set_index("regime"),
        direction=statement.direction,
        bars=statement.bars,
        trades=statement.trades,
        orders=statement.orders,
        shortfall=statement.shortfall,
        periods_per_year=scores.market.periods_per_year,
        data=scores.market.data,
        settings=statement.settings,
        notes=judgement.notes,
        luck=luck,
        verdict=judgement.verdict,
        steady=steady.figures,
        unfiltered=unfiltered.figures if unfiltered else None,
        rivals=pd.DataFrame({name: equity[: len(times)] for name, equity in rivals.items()}, times),
        round_trips=statement.round_trips,
        assets=statement.assets,
        weights=statement.weights,
        holdings=statement.holdings,
        held=statement.held,
        due=statement.due,
        stress=judgement.stress,
        ready_share=own.cautions.ready_share,
        regimes_from=statement.labels_name or judgement.regimes_from,
        benchmark_holds=judgement.benchmark_holds,
        answer=judgement.answer,
        **of_a_portfolio,
    )
