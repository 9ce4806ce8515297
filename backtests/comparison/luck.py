"""The tests of luck over a whole table, which count all its rows."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from driftrader.backtests.analysis import mean_lead
from driftrader.backtests.analysis.bills import why_too_calm
from driftrader.backtests.analysis.luck import FEWEST_RETURNS, detectable_alpha
from driftrader.backtests.analysis.rows import lacks_labels, rival_in_words, sees_the_future
from driftrader.backtests.analysis.step_down import counting_all
from driftrader.backtests.analysis.verdict.findings import Findings, Tried
from driftrader.backtests.comparison.standings import Standings
from driftrader.backtests.simulation.rows.row import Row

_INTERVAL = ["sharpe_lead_low", "sharpe_lead_high"]
# A row's own `alpha` is against the first feed. This one is against all that it can hold.
_TIMING = {
    "alpha": "timing_alpha",
    "alpha_low": "timing_alpha_low",
    "alpha_high": "timing_alpha_high",
    "direction_share": "direction_share",
}
COLUMNS = [*_INTERVAL, "p_timing", "p_sharpe", "p_alpha", *_TIMING.values()]


def judge(
    table: pd.DataFrame,
    standings: Standings,
    tried: list[Row],
    rivals: Mapping[str, str],
    trailing: Collection[str],
    seed: int,
) -> Findings:
    """Fill in the table's `COLUMNS`. `rivals` names the row that each is held against, and those
    that are `trailing` ended with less than a steady holding that is shown."""
    as_tried = partial(_as_tried, table, standings, tried, rivals, trailing)
    results, market = standings.results, standings.market
    if not standings.tests_luck:
        return Findings(as_tried())
    if undefined := _why_untested(standings, tried):
        return Findings(as_tried(), undefined=undefined)

    _add_own_tests(table, standings)
    sharpe, _ = _count_all(table, standings, "sharpe", seed)
    alpha, pass_mark = _count_all(table, standings, "alpha", seed)
    if sharpe is None or alpha is None:
        reasons = dict.fromkeys(filter(None, (results[row.name].luck.undefined for row in tried)))
        undefined = "no row can be tested" + (f" ({'; '.join(reasons)})" if reasons else "")
    by_name = {one.name: one for one in as_tried()}
    alive = [
        name
        for name in by_name
        if not (results[name].is_ruined or results[rivals[name]].is_ruined)
        and not lacks_labels(results[name].ready_share)
    ]
    if not alive:
        return Findings(list(by_name.values()), undefined=undefined)
    leads = (results[name].returns - results[rivals[name]].returns for name in alive)
    p_best, ahead = mean_lead.p_best(leads, np.zeros(len(market.years)), seed)
    return Findings(
        tried=list(by_name.values()),
        p_mean=p_best,
        mean=None if ahead is None else by_name[alive[ahead]],
        sharpe=None if sharpe is None else by_name[sharpe],
        alpha=None if alpha is None else by_name[alpha],
        detectable_alpha=detectable_alpha(
            [one.luck for one in results.values()], pass_mark, market
        ),
        undefined=undefined,
        untested=frozenset(by_name).difference(alive),
    )


def _why_untested(standings: Standings, tried: list[Row]) -> str | None:
    if any(standings.results[row.name].adds_cash for row in tried):
        return "the strategy adds cash"
    if len(standings.market.window) <= FEWEST_RETURNS:
        return f"the tests take more than {FEWEST_RETURNS} bars"
    return why_too_calm(standings.market.benchmark)


def _add_own_tests(table: pd.DataFrame, standings: Standings) -> None:
    """Those that do not count the other rows."""
    results, market = standings.results, standings.market
    own = pd.DataFrame([one.luck.figures(market) for one in results.values()], list(results))
    table[_INTERVAL] = own[_INTERVAL].astype(float)
    for end in _INTERVAL:  # A row that is its benchmark has a lead of exactly zero.
        table[end] = table[end].mask(table[end].isna() & (table["sharpe_lead"] == 0), 0.0)
    table[list(_TIMING.values())] = own[list(_TIMING)].rename(columns=_TIMING).astype(float)
    table["p_timing"] = pd.Series({name: one.p_timing for name, one in results.items()})


def _count_all(
    table: pd.DataFrame, standings: Standings, test: str, seed: int
) -> tuple[str | None, float]:
    """Fill in that test's p. Return the row with the best score, and the score that would pass."""
    tests = {name: getattr(one.luck, test) for name, one in standings.results.items()}
    counted = counting_all(list(tests.values()), seed)
    table[f"p_{test}"] = pd.Series(counted.p_values, list(tests))
    return None if counted.best is None else list(tests)[counted.best], counted.pass_mark


def _as_tried(
    table: pd.DataFrame,
    standings: Standings,
    tried: list[Row],
    rivals: Mapping[str, str],
    trailing: Collection[str],
) -> list[Tried]:
    columns = table[["p_sharpe", "p_alpha", "timing_alpha", "direction_share"]]
    luck = columns.rename(columns={"timing_alpha": "alpha"}).to_dict("index")
    return [
        tried_row(standings, row, rivals[row.name], luck[row.name], row.name in trailing)
        for row in tried
    ]


def tried_row(
    standings: Standings, row: Row, rival: str, luck: Mapping[Any, Any], trails_steady: bool = False
) -> Tried:
    """`rival` names the row that it was tested against."""
    result, market = standings.results[row.name], standings.market
    return Tried(
        name=row.name,
        rival=rival_in_words(row, market),
        own=result.figures,
        other=standings.results[rival].figures,
        luck=luck,
        saw_the_future=sees_the_future(row, market),
        adds_cash=result.adds_cash,
        trails_steady=trails_steady,
    )
