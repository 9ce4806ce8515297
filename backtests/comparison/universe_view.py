"""What the view of `compare` shows of a universe, beside its portfolio's table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from driftrader.backtests.reports.output import as_plain
from driftrader.backtests.reports.tables import PERCENT, RATIO, table_of
from driftrader.backtests.reports.universe_charts import bear_sections, lead_section
from driftrader.backtests.reports.view import Section
from driftrader.backtests.reports.wording import HELD, P_VALUE
from driftrader.data_feeds.times import format_time

if TYPE_CHECKING:
    from driftrader.backtests.comparison.result import Ranking


def universe_sections(portfolio: "Ranking", tables: list["Ranking"]) -> Iterator[Section]:
    tried = [name for name in portfolio.rows.index if portfolio.details[name]["against"]]
    leads = pd.DataFrame({one.name: one.rows["sharpe_lead"] for one in tables})
    if tried:
        yield lead_section(leads.reindex(tried).T, portfolio._findings.rival)
    yield from bear_sections({str(name): one for name, one in portfolio.bear_shares.items()})
    leader = portfolio.leader or portfolio.benchmark
    columns = {
        "start": ("From", ""),
        "held_return": ("Held: yearly", PERCENT),
        "held_sharpe": ("Sharpe", RATIO),
        "leader_return": (f"{leader}: yearly", PERCENT),
        "leader_sharpe": ("Sharpe", RATIO),
        "best": ("Its own best row", ""),
        "best_return": ("Yearly", PERCENT),
        "best_sharpe": ("Sharpe", RATIO),
        "p": ("Least p alpha", P_VALUE),
    }
    yield Section(
        "Each market",
        [table_of("Market", "name", columns, (_of_market(one, leader) for one in tables))],
        f"Beside {HELD} and the portfolio's leader stands the best other row of this market, as "
        "only hindsight knows. Each p counts its market's rows, and not the other markets. Click "
        "a heading to sort. The JSON and rows.csv have every row.",
    )


def _of_market(table: "Ranking", leader: str) -> Any:
    found = {"name": table.name, "start": format_time(table.equity.index[0])[:10]}
    figures = table.rows[["annual_return", "sharpe"]].to_dict("index")
    for key, name in (("held", HELD), ("leader", leader), ("best", table.leader)):
        if own := figures.get(name):
            found |= {f"{key}_return": own["annual_return"], f"{key}_sharpe": own["sharpe"]}
    return as_plain(found | {"best": table.leader, "p": table.p_best_alpha})
