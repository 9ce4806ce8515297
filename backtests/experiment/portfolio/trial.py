"""The trial of a portfolio: its markets are added as they come, and then it is scored and judged
as a market is."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import pandas as pd

from driftrader.backtests.analysis.luck import Baseline
from driftrader.backtests.experiment.judging.judge import judge
from driftrader.backtests.experiment.judging.judgement import Judgement
from driftrader.backtests.experiment.judging.row_notes import describe_rows
from driftrader.backtests.experiment.one_row import STRATEGY, rows_scored
from driftrader.backtests.experiment.portfolio.pools import Pools
from driftrader.backtests.experiment.portfolio.statement import Bookkeeper
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.cautions import Cautions
from driftrader.backtests.experiment.scoring.inputs import Context
from driftrader.backtests.experiment.scoring.scorer import score_accounts
from driftrader.backtests.experiment.scoring.scores import Score, Scores
from driftrader.backtests.experiment.trial import VOL_TARGET_KEY, Trial
from driftrader.backtests.reports.shared_notes import merged_notes
from driftrader.backtests.reports.wording import some
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.backtests.simulation.universe.calendar import Calendar
from driftrader.backtests.simulation.universe.naming import (
    EACH_MARKET,
    for_every_market,
    shared_source,
)
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.plurals import counted

PORTFOLIO = "portfolio"


class PortfolioTrial:
    """It takes in what each market contributes, and keeps only sums and counts."""

    def __init__(self, calendar: Calendar, plan: Plan, procedure: Procedure) -> None:
        self.pools = Pools(calendar)
        self.other_brokers = set[str]()
        self._procedure = procedure
        self._rows = plan.rows if procedure.is_table else rows_scored(plan.rows[0])
        self._benchmark = plan.benchmark if procedure.is_table else BUY_AND_HOLD
        self._bookkeeper = None if procedure.is_table else Bookkeeper(self.pools)
        # For each row, the reason why it could not warm up on each market where it could not.
        self._left_out = defaultdict[str, dict[str, str]](dict)
        self._failed: dict[str, str] = {}
        self._ahead = Counter[str]()
        self._holdings: dict[str, Any] = {}
        self._too_short: list[str] = []

    def add(self, member: Member, trial: Trial) -> None:
        """Add a market, unless it ends before the portfolio opens."""
        if trial.window is None:
            self._too_short.append(member.name)
            return
        scores = dict(trial.scores)
        for row in self._rows:
            reason = trial.left_out.get(row.filter.name if row.filter else row.name)
            if reason and (rival := row.has_to_beat(self._benchmark)) in scores:
                scores[row.name] = _standing_in(scores[rival])
                self._left_out[row.name][member.name] = reason
            elif row.name not in scores:
                why = trial.failed.get(row.name, "It has no such row.")
                self._failed.setdefault(row.name, f"On {member.name}: {why}")
        placed = self.pools.add(member, trial.window, scores)
        if self._bookkeeper:
            self._bookkeeper.add(member, trial, placed)
        self.other_brokers |= trial.other_brokers
        self._ahead.update(trial.ahead)
        self._holdings.update(trial.holdings)

    def judgement(self) -> Judgement | None:
        """Score and judge the portfolios. Return None if the benchmark is missing on a market."""
        pools = self.pools
        nowhere = {name for name, where in self._left_out.items() if len(where) == pools.markets}
        rows = [
            row for row in self._rows if pools.is_complete(row.name) and row.name not in nowhere
        ]
        if self._benchmark not in (row.name for row in rows):
            return None
        scores = self._score(rows)
        judgement = judge(scores, self._procedure)
        markets = [member.market for member in pools.calendar.members]
        return replace(
            judgement,
            name=PORTFOLIO,
            notes=self._describe(scores, nowhere),
            holdings=self._holdings,
            regimes_from=shared_source(markets) or EACH_MARKET,
            benchmark_holds=for_every_market(markets[0].benchmark_weights, markets[0]),
            left_out={name: next(iter(self._left_out[name].values())) for name in sorted(nowhere)},
            by_market={
                name: {
                    "markets_ahead": self._ahead[name],
                    "markets_tested": pools.tested_markets(name),
                }
                for name in scores.by_row
            },
            bear_shares=pd.DataFrame(
                {
                    name: pools.bear_share(name)
                    for name, score in scores.by_row.items()
                    if score.label_scores
                },
                pools.market.times,
            ),
        )

    def _score(self, rows: list[Row]) -> Scores:
        pools = self.pools
        entries = {row.name: pools.entry(row.name) for row in rows}

        def baseline(row: Row) -> Baseline:
            account = entries[row.has_to_beat(BUY_AND_HOLD)].account
            assert account is not None
            return Baseline.of_account(
                entries[row.name].rival if row.filter else BUY_AND_HOLD, account
            )

        for row in rows if self._procedure.luck else ():
            entries[row.name] = replace(entries[row.name], baseline=baseline(row))
        statement = None
        if self._bookkeeper:
            statement = self._bookkeeper.statement()
            name = self._bookkeeper.description.name_in_the_answer
            entries[STRATEGY] = replace(entries[STRATEGY], name=name)
        if pools.is_complete(VOL_TARGET_KEY):
            entries[VOL_TARGET_KEY] = pools.entry(VOL_TARGET_KEY)
        found = score_accounts(list(entries.values()), Context(pools.market, self._procedure))
        by_row = dict(zip(entries, found, strict=True))
        vol_target = by_row.pop(VOL_TARGET_KEY, None)
        return Scores(
            market=pools.market,
            rows=rows,
            by_row=by_row,
            baseline=baseline,
            benchmark=self._benchmark,
            alone={part.name for row in self._rows if row.filter for part in row.parts},
            steady_against=None if self._procedure.is_table else pools.market.benchmark,
            markets=pools.markets,
            failed=self._failed,
            vol_target=vol_target,
            statement=statement,
        )

    def _describe(self, scores: Scores, nowhere: set[str]) -> list[Note]:
        # The notes that rows bring from their markets are told with those of the markets.
        of_rows = {
            name: [note for note in scores.by_row[name].cautions.notes if not note.markets]
            for name in scores.against
        }
        notes = self.pools.describe() + describe_rows(scores, of_rows)
        if scores.statement:
            records = scores.statement.markets
            notes += merged_notes({record["name"]: record["notes"] for record in records})
        if partly := [name for name in self._left_out if name not in nowhere]:
            markets = list(
                dict.fromkeys(market for row in partly for market in self._left_out[row])
            )
            text = (
                f"Where a row cannot warm up, its portfolio holds what it is compared with: "
                f"{some(partly)}, on up to {counted(len(markets), 'market')} ({some(markets)})."
            )
            notes.append(Note.warning("rival_stands_in", text).retold(markets=markets, rows=partly))
        if self._too_short:
            text = (
                "These end before the portfolio opens, once all have warmed up, and so are not in "
                f"it: {some(self._too_short)}."
            )
            notes.append(Note.warning("ends_before_opening", text).retold(markets=self._too_short))
        if self._failed:
            text = f"No portfolio, since it failed on a market: {some(list(self._failed))}."
            notes.append(Note.warning("row_without_portfolio", text).retold(rows=self._failed))
        return notes


def _standing_in(rival: Score) -> Score:
    """Return what a row holds on a market where it cannot warm up: its rival, with no labels."""
    assert rival.sleeve is not None
    return Score(
        name="",
        rival="",
        figures={},
        equity=rival.equity,
        cautions=Cautions(adds_cash=rival.cautions.adds_cash),
        sleeve=rival.sleeve.without_labels(),
    )
