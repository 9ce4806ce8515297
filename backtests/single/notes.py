"""What a user must be told of how the flags of `run` worked out."""

from driftrader.backtests.analysis import cautions
from driftrader.backtests.options import Tuning
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.strategies.built_in import describe_engine


def describe_request(
    row: Row, outcome: Outcome, tuning: Tuning, engine: str, is_stressed: bool
) -> list[str]:
    account = outcome.run.account
    notes = describe_engine(account.market, engine)
    if row.filter and engine == "ledger":
        notes = ["A filter follows a broker, so Backtrader was used, and not the ledger."]
    is_reported_at_random = row.signal and row.signal.is_random
    if row.has_random_part:
        if not is_stressed:
            notes.append(cautions.describe_seed("this run"))
    elif not (any(one.strategy.has_random_part for one in row.parts) or is_reported_at_random):
        notes += cautions.describe_idle_seed(tuning.seed, tuning.params, outcome.run.uses_dice)
    if not account.books.fees.any():
        notes += cautions.describe_idle_fee(account.market)
    return notes
