"""An account's fills as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from driftrader.backtests.account import Account, Fill


def trade_table(
    account: Account, times: "pd.Index[pd.Timestamp]", factors: Sequence[str] = ()
) -> pd.DataFrame:
    """`times` has one for each of the account's closes. `factors` names the feeds, if several."""
    fills = pd.DataFrame(account.fills, columns=list(Fill._fields), dtype=float)
    bars, feeds = (fills.pop(name).to_numpy(dtype=np.int64) for name in ("bar", "feed"))
    trades = fills.set_axis(times[bars])
    trades.insert(0, "side", np.where(trades["units"] > 0, "buy", "sell"))
    trades.insert(3, "value", trades["units"] * trades["price"])
    if factors:
        trades.insert(0, "factor", [factors[feed] for feed in feeds])
    return trades
