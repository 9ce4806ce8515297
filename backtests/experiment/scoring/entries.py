"""From a row that has been traded to its entry for the scorer."""

from dataclasses import replace

import numpy as np

from driftrader.backtests.analysis.luck import Baseline
from driftrader.backtests.analysis.rows import feeds_at_stake, rival_in_words, rival_of
from driftrader.backtests.experiment.scoring.cautions import Cautions
from driftrader.backtests.experiment.scoring.inputs import Context, Entry, Labels
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.signals.lines import SignalLines
from driftrader.detectors.toolkit.arrays import Floats


def entry_of(
    row: Row,
    outcome: Outcome,
    context: Context,
    labels: Labels | None = None,
    targets: Floats | None = None,
    silence: float = 0.0,
    name: str | None = None,
) -> Entry:
    """Return the entry of a row, with its cautions and with what it is tested against.

    `silence` is the `silent_share` of its model's lines, which a checkpoint keeps without them.
    `name` is what the answer calls the row, if not by its own name.
    """
    cautions = Cautions.of(row, outcome, silence)
    tested = outcome.tested
    if len(tested.equity) < context.market.length and not tested.is_ruined:
        who = rival_of(row) if outcome.alone.account.is_ruined else "one of its strategies"
        cautions = replace(cautions, ruined_strategy=who)
    return Entry(
        name=row.name if name is None else name,
        baseline=baseline_of(row, outcome, context) if context.procedure.luck else None,
        rival=rival_in_words(row, context.market),
        cautions=cautions,
        account=outcome.run.account,
        follower=outcome.follower,
        market_held=outcome.alone.account.market.benchmark,
        labels=labels,
        targets=targets,
    )


def baseline_of(row: Row, outcome: Outcome, context: Context) -> Baseline:
    """Return what a row is held against, over the bars that the row lasted."""
    tested = outcome.tested
    feeds = feeds_at_stake(row, outcome)
    if len(tested.equity) != context.market.length:
        return Baseline.of(tested.market, rival_of(row), feeds)
    return context.baseline(tested.market if row.filter else context.market, rival_of(row), feeds)


def silent_share(lines: SignalLines | None) -> float:
    """Return the share of bars on which a model called neither a rise nor a fall."""
    if lines is None or "direction" not in lines.values:
        return 0.0
    return float(np.mean(lines.values["direction"] == 0))
