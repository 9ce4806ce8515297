"""A portfolio and its pooled test, day by day, from each market's own `run`."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import optimize, stats

from tests.backtests.plain_alpha import slow_alpha

PERIODS = {"never": lambda t: 0, "monthly": lambda t: (t.year, t.month)}
PERIODS |= {"quarterly": lambda t: (t.year, t.quarter), "yearly": lambda t: t.year}


def sides_of(result, side):
    """Its equity, and the share of it that is in assets."""
    if side == "equity":
        return result.bars["equity"], result.weights.abs().sum(axis=1)
    held = result.bars["benchmark"]
    return held, pd.Series(np.arange(len(held)) > 0, held.index, float)


def slow_portfolio(accounts, cash=1e5, cost=5e-4, rate=0.0, rebalance="monthly"):
    """Its equity, and what its resets cost. `accounts` has `sides_of` each market."""
    days = sorted({day for equity, _ in accounts for day in equity.index})
    # One that stops in the last week is only closed.
    lasts = [one.index[-1] for one, _ in accounts]
    lasts = [
        days[-1] if (days[-1] - last).days <= 7 and one.iloc[-1] else last
        for last, (one, _) in zip(lasts, accounts, strict=True)
    ]
    period, found, paid = PERIODS[rebalance], [], 0.0
    openers = [n for n, (equity, _) in enumerate(accounts) if equity.index[0] == days[0]]
    shares, idle = {n: cash / len(openers) / accounts[n][0].iloc[0] for n in openers}, 0.0
    for before, day, after in zip([days[0], *days], days, [*days[1:], None], strict=False):
        idle *= (1 + rate) ** ((day - before).days / 365.25)
        values = {n: share * accounts[n][0].asof(day) for n, share in shares.items()}
        for n in [n for n in shares if lasts[n] <= day]:
            idle += values.pop(n)
            del shares[n]
        total = idle + sum(values.values())
        trading = [n for n, (one, _) in enumerate(accounts) if one.index[0] <= day < lasts[n]]
        if after is not None and period(after) != period(day) and trading:
            held = np.array([values.get(n, 0.0) for n in trading])
            rates = cost * np.array([accounts[n][1].asof(day) for n in trading])

            def left_over(part, held=held, rates=rates, total=total):
                return total - len(held) * part - rates @ np.abs(part - held)

            part = optimize.brentq(left_over, 0, 2 * total, xtol=1e-12, rtol=1e-15)
            shares = {n: part / accounts[n][0].asof(day) for n in trading}
            paid, total, idle = paid + total - part * len(trading), part * len(trading), 0.0
        found.append(total)
    return pd.Series(found, days), paid


def slow_pooled_p(results):
    total, influences = 0.0, []
    for one in results:
        own, held = (one.bars[side].pct_change().dropna() for side in ("equity", "benchmark"))
        residuals, centred = sm.OLS(own, sm.add_constant(held)).fit().resid, held - held.mean()
        influence = residuals * (1 - held.mean() * centred / held.var(ddof=0))
        total += len(own) * slow_alpha(own.to_numpy(), held.to_numpy()[:, None], 5) / held.std()
        influences.append(influence / held.std())
    days = sorted({day for one in results for day in one.bars.index})[1:]
    by_date = pd.concat(influences, axis=1, sort=True).sum(axis=1).reindex(days, fill_value=0)
    variance = sm.stats.sandwich_covariance.S_hac_simple(by_date.to_numpy(), nlags=5).item()
    return stats.norm.sf(total / variance**0.5)
