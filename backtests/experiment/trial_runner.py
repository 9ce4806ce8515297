"""The trial of one market: lining its rows up, trading, scoring and judging them.

For a universe, a worker does all of this, and sends back only a `Trial`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from driftrader.backtests.analysis.stress import stress_row
from driftrader.backtests.analysis.vol_target import vol_target
from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.checkpoint import Checkpoint, CheckpointCopy
from driftrader.backtests.experiment.description import Description
from driftrader.backtests.experiment.judging.judge import judge
from driftrader.backtests.experiment.judging.judgement import Judgement
from driftrader.backtests.experiment.judging.notes import describe_trial
from driftrader.backtests.experiment.one_row import score_one_row
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.cautions import Cautions
from driftrader.backtests.experiment.scoring.inputs import Context, Entry
from driftrader.backtests.experiment.scoring.scorer import score_accounts
from driftrader.backtests.experiment.scoring.scores import Score, Scores
from driftrader.backtests.experiment.sweep import run_strategies, sweep
from driftrader.backtests.experiment.trial import (
    VOL_TARGET_KEY,
    Trial,
    Window,
    market_record,
)
from driftrader.backtests.experiment.walk_forward import walk_forward
from driftrader.backtests.parallel.workers import Workers
from driftrader.backtests.reports.wording import some
from driftrader.backtests.simulation.rows.first_runs import in_turn
from driftrader.backtests.simulation.rows.lineup import Lineup
from driftrader.backtests.simulation.rows.plan import Plan
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Outcome, Row
from driftrader.backtests.simulation.rows.window import line_up
from driftrader.backtests.simulation.strategies.built_in import engine_for
from driftrader.backtests.simulation.universe.naming import for_every_market
from driftrader.backtests.simulation.universe.opening import ends_too_soon, from_the_opening
from driftrader.backtests.simulation.universe.sleeve import Sleeve
from driftrader.backtests.simulation.universe.universe import Member
from driftrader.data_feeds.notes import Note
from driftrader.signals import NotEnoughBarsError

_NO_WALK = Note.warning(
    "no_walk_forward",
    "There is no walk forward: it takes a year's record, and a new year after it.",
)


@dataclass(frozen=True)
class TrialRunner:
    """Tries one market after another in the same way.

    Attributes:
        report: Makes a command's own result from a judgement.
        workers: For the rows of one market.
        is_several: Whether there are other markets.
    """

    procedure: Procedure
    report: Callable[[Judgement], Any]
    workers: Workers
    is_several: bool
    _described: list[Description] = field(default_factory=list, init=False)

    def __call__(self, plan: Plan, member: Member, copy: CheckpointCopy | None = None) -> Trial:
        """Try a market. On another machine, a `copy` stands in for the checkpoint."""
        procedure = self.procedure
        spread = partial(run_strategies, self.workers) if procedure.is_table else in_turn
        lineup = line_up(member.market, plan, spread)
        joins = procedure.has_portfolio and not ends_too_soon(member)
        is_judged = procedure.judges_markets
        if not (joins or is_judged):
            raise NotEnoughBarsError("It ends before the portfolio opens, once all have warmed up.")
        # A short market starts sooner by itself than in the portfolio, and so is traded twice.
        later = from_the_opening(member, plan, lineup, spread) if joins else None

        context = Context(lineup.market, procedure, is_judged, joins and later is None)
        scores = self._score(lineup, member, context, copy or self.checkpoint(member, lineup))
        judgement = None
        if is_judged:
            judgement = judge_market(lineup, scores, procedure)
            # With several markets, the notes of the plan are said once for all.
            notes = judgement.notes if self.is_several else plan.notes + judgement.notes
            report = self.report(replace(judgement, name=member.title, notes=notes))
        else:
            report = market_record(member, scores, describe_trial(lineup, scores, procedure))

        trial = partial(Trial, report=report, terms=scores.market.terms, checkpoint=copy)
        if not joins:
            return trial()
        pooled = scores
        if later:
            context = Context(later.market, procedure, is_judged=False, joins_portfolio=True)
            pooled = self._score(later, member, context, None)
        window, for_the_portfolio = _for_the_portfolio(member, scores, pooled)
        return trial(
            window=window,
            scores=for_the_portfolio,
            positions=pooled.positions,
            left_out=lineup.left_out,
            failed=scores.failed,
            other_brokers=lineup.other_brokers,
            ahead=_rows_ahead(judgement) if judgement else frozenset(),
            holdings=_for_every_market(judgement) if judgement else {},
        )

    def checkpoint(self, member: Member, lineup: Lineup) -> Checkpoint | None:
        """Return where a market's rows are kept. Those of a user's strategy never are."""
        out = self.procedure.out
        if out is None or lineup.traded:
            return None
        engine = engine_for(lineup.market, self.procedure.engine)
        return Checkpoint(out, lineup.market, engine, member.name if self.is_several else None)

    def _score(
        self,
        lineup: Lineup,
        member: Member,
        context: Context,
        checkpoint: Checkpoint | CheckpointCopy | None,
    ) -> Scores:
        """Trade the rows and score them. The error of a lone row is that of the whole command."""
        if not self.procedure.is_table:
            (row,) = lineup.rows
            scores = score_one_row(
                row, lineup.trade(row), context, next(iter(self._described), None)
            )
            if scores.positions:
                self._described[:] = [scores.positions.description]
            return scores
        scores = sweep(lineup, context, self.workers, checkpoint)
        for benchmark in {BUY_AND_HOLD, lineup.benchmark} & scores.failed.keys():
            raise BacktestError(f"{member.title}: {scores.failed[benchmark]}")
        return replace(scores, vol_target=_score_vol_target(context))


def _score_vol_target(context: Context) -> Score | None:
    if (traded := vol_target(context.market)) is None:
        return None
    account, ready_share = traded
    entry = Entry(VOL_TARGET_KEY, cautions=Cautions(ready_share=ready_share), account=account)
    (found,) = score_accounts([entry], replace(context, is_judged=False))
    return found


def judge_market(lineup: Lineup, scores: Scores, procedure: Procedure) -> Judgement:
    """Judge the scores of a market, and add the stress test, the walk forward and the notes."""
    judgement = judge(scores, procedure)
    market = scores.market
    notes = describe_trial(lineup, scores, procedure, judgement.singled_out)
    walked = None
    if procedure.walk_forward:
        walked = walk_forward(lineup, scores, procedure.rank_by)
        notes += _describe_walk(lineup) if walked else [_NO_WALK]
    stress = None
    if procedure.stress and judgement.leader:
        rows = {row.name: row for row in lineup.rows}
        leader = rows[judgement.leader] if procedure.is_table else lineup.rows[0]
        stress = stress_row(leader, lineup, scores.run_alone)
        notes += stress.notes
    return replace(
        judgement,
        notes=notes,
        holdings={
            row.name: row.holdings(row.signal.names, list(market.feeds))
            for row in (scores.rows if procedure.is_table else ())
            if row.signal and row.has_own_holdings
        },
        regimes_from=market.signal_source,
        benchmark_holds=market.benchmark_weights,
        left_out=lineup.left_out,
        stress=stress.rows if stress else None,
        walk_forward=walked,
    )


def judge_outcome(row: Row, outcome: Outcome) -> Judgement:
    """Score and judge a row that was traded elsewhere, as in a user's own Cerebro."""
    market = outcome.run.account.market
    procedure = Procedure()
    scores = score_one_row(row, outcome, Context(market, procedure))
    return judge_market(Lineup(market, [row], BUY_AND_HOLD), scores, procedure)


def _describe_walk(lineup: Lineup) -> list[Note]:
    if not (others := [name for name in lineup.traded if name in lineup.other_brokers]):
        return []
    text = f"The walk forward is one account, so it omits what has another broker: {some(others)}."
    return [Note.routine("walk_omits_brokers", text).retold(rows=others)]


def _for_the_portfolio(
    member: Member, own: Scores, pooled: Scores
) -> tuple[Window, dict[str, Score]]:
    """Return the window on which a market is in the portfolio, and its rows' scores there.

    `own` are the scores of the market by itself, and `pooled` are those from the portfolio's
    opening. They are the same unless the market starts sooner by itself.
    """
    market = pooled.market
    scores = {name: _slimmed(score, own.by_row.get(name)) for name, score in pooled.by_row.items()}
    if market.stop < member.market.stop:  # A ruin ended the rows, and buy-and-hold goes on.
        market = market.until(member.market.stop)
        scores[BUY_AND_HOLD].sleeve = Sleeve.of(market.benchmark).without_labels()
    elif pooled.vol_target:
        scores[VOL_TARGET_KEY] = pooled.vol_target
    return Window.of(market)._replace(own_start=own.market.window.start), scores


def _slimmed(pooled: Score, own: Score | None) -> Score:
    """Keep what a portfolio needs. The labels' scores and the notes are the market's own."""
    own = own or pooled
    cautions = pooled.cautions
    if own is not pooled:
        cautions = replace(cautions, notes=own.cautions.notes)
    return Score(
        name=pooled.name,
        rival=pooled.rival,
        figures=pooled.figures,
        equity=pooled.equity,
        cautions=cautions,
        label_scores=own.label_scores,
        alarms=own.alarms,
        sleeve=pooled.sleeve,
        tallies=pooled.tallies,
        evidence=pooled.evidence,
        bear_labels=pooled.bear_labels,
    )


def _rows_ahead(judgement: Judgement) -> frozenset[str]:
    ranks = judgement.ranks
    rivals = judgement.scores.against
    return frozenset(
        name for name, rank in ranks.items() if rank < ranks[rivals.get(name, BUY_AND_HOLD)]
    )


def _for_every_market(judgement: Judgement) -> Mapping[str, Any]:
    market = judgement.scores.market
    return {
        name: {label: for_every_market(weights, market) for label, weights in held.items()}
        for name, held in judgement.holdings.items()
        if held
    }
