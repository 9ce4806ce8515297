"""Judging an account against another account, where the rival is not buy-and-hold."""

from driftrader.backtests.analysis.luck import Baseline
from driftrader.backtests.experiment.judging.judge import judge
from driftrader.backtests.experiment.judging.judgement import Judgement
from driftrader.backtests.experiment.one_row import STRATEGY
from driftrader.backtests.experiment.request import Procedure
from driftrader.backtests.experiment.scoring.inputs import Context, Entry
from driftrader.backtests.experiment.scoring.scorer import score_accounts
from driftrader.backtests.experiment.scoring.scores import Scores
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.strategies.strategy import Strategy
from driftrader.detectors.toolkit.arrays import Floats

_RIVAL = "rival"


def judge_against(
    name: str, account: Account, rival_name: str, rival: Account, holdable: Floats
) -> Judgement:
    """Score and judge one account, whose figures are then under `STRATEGY`.

    `holdable` has the excess returns of all that the account can hold, with a column for each.
    """
    baseline = Baseline(rival_name, rival, holdable, range(holdable.shape[1]))
    procedure = Procedure()
    entries = [
        Entry(name, baseline, rival_name, account=account, market_held=rival),
        Entry(rival_name, account=rival),
    ]
    own, other = score_accounts(entries, Context(account.market, procedure))
    # The steady holding is of the rival, and not of the account's own mix.
    own.usual_weights = None
    scores = Scores(
        market=account.market,
        rows=[Row(key, Strategy(key)) for key in (STRATEGY, _RIVAL)],
        by_row={STRATEGY: own, _RIVAL: other},
        baseline=lambda row: baseline,
        benchmark=_RIVAL,
    )
    return judge(scores, procedure)
