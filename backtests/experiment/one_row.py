"""Scoring a plan that has one row, beside what it is shown with: buy-and-hold, and for a filter
the strategy alone."""

from dataclasses import replace

from driftrader.backtests.analysis.luck import Baseline
from driftrader.backtests.analysis.tallies import label_codes
from driftrader.backtests.experiment.description import Description, regimes_of
from driftrader.backtests.experiment.scoring.entries import entry_of, silent_share
from driftrader.backtests.experiment.scoring.inputs import Context, Entry, Labels
from driftrader.backtests.experiment.scoring.scorer import score_accounts
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.experiment.statement import Positions, Statement
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Outcome, Row
from driftrader.backtests.simulation.strategies.strategy import Strategy

# The scores are kept under these names, since a user's strategy may itself be "buy-and-hold".
STRATEGY = "strategy"
UNFILTERED = "unfiltered"
_HELD = Row(BUY_AND_HOLD, Strategy(BUY_AND_HOLD))


def rows_scored(row: Row) -> list[Row]:
    """Return the row, buy-and-hold, and any strategy that it filters, named as their scores are."""
    chosen = row.filter and replace(row.filter, base=UNFILTERED, partners=())
    alone = [Row(UNFILTERED, row.strategy)] if chosen else []
    return [replace(row, name=STRATEGY, filter=chosen), _HELD, *alone]


def score_one_row(
    row: Row, outcome: Outcome, context: Context, description: Description | None = None
) -> Scores:
    """Score a row that has been traded. Its window ends where it does, as in ruin.

    The markets of a portfolio all have the same `description`, so one that is known may be given.
    """
    run = outcome.run
    market = run.account.market
    if market is not context.market:
        context = replace(context, market=market)
    regimes = regimes_of(row, outcome)
    if description is None:
        description = Description.of(row, run, regimes)
        description = description if context.is_judged else description.for_pickling()
    labels = Labels(label_codes(regimes.values["regime"]), regimes.names)
    silence = silent_share(run.lines)
    name = description.name_in_the_answer
    entries = {
        STRATEGY: entry_of(row, outcome, context, labels, silence=silence, name=name),
        BUY_AND_HOLD: Entry(BUY_AND_HOLD, account=market.benchmark),
    }
    if row.filter:
        alone = outcome.alone
        silence = silent_share(alone.lines)
        entries[UNFILTERED] = entry_of(
            row.parts[0], Outcome(alone, alone), context, silence=silence
        )

    def baseline(scored: Row) -> Baseline:
        found = entries[scored.name].baseline
        assert found is not None
        return found

    return Scores(
        market=market,
        rows=rows_scored(row),
        by_row=dict(zip(entries, score_accounts(list(entries.values()), context), strict=True)),
        baseline=baseline,
        alone=[UNFILTERED] if row.filter else [],
        steady_against=market.benchmark,
        statement=Statement.of(row, run, regimes, description) if context.is_judged else None,
        positions=Positions.of(run, regimes, description) if context.joins_portfolio else None,
        run_alone=outcome.alone,
    )
