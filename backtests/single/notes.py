"""What a user must be told of how the flags of `run` worked out."""

from driftrader.backtests.analysis import cautions
from driftrader.backtests.simulation.rows.row import Outcome, Row
from driftrader.backtests.simulation.strategies.built_in import describe_engine


def describe_request(
    row: Row, outcome: Outcome, seed: int | None, engine: str, is_stressed: bool
) -> list[str]:
    account = outcome.run.account
    notes = describe_engine(account.market, engine)
    if row.has_random_part:
        if not is_stressed:
            notes.append(cautions.describe_seed("this run"))
    elif not (outcome.run.uses_dice or (row.signal and row.signal.is_random)):
        notes += cautions.describe_idle_seed(seed)
    if not account.books.fees.any():
        notes += cautions.describe_idle_fee(account.market)
    return notes
