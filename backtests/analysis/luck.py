"""Three tests of whether a lead could be chance. docs/reference/verdict.md has the formulas."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.analysis.bills import why_too_calm
from driftrader.backtests.analysis.one_asset import (
    Fit,
    alpha_weights_of_one_asset,
    fit_to_one_asset,
)
from driftrader.backtests.analysis.returns import excess_of, is_constant
from driftrader.backtests.analysis.unbiased_alpha import alpha_weights
from driftrader.backtests.simulation.market.account import Account
from driftrader.backtests.simulation.market.market import SHORTEST_YEARS, Market
from driftrader.detectors.toolkit.arrays import Floats

FEWEST_RETURNS = 60
LEVEL = 0.05
LAGS = 5
_Z = 1.959963984540054  # Leaves 2.5% of a normal distribution above it.
PASS_MARK = 1.6448536269514722  # And this 5%.
_USUALLY = 0.84  # And this 20%.
_FEWEST_SWITCHES = 10  # With fewer, the error of alpha says little of what could have been found.
_PRIOR_SHARE = 1 / 8  # Of the window, for alpha*.
_PRIOR_FOR_POOLING = 5  # Bars. The bias that a longer one leaves would add up over the markets.
MOST_BLOCKS = 250
_ROUNDING = 1e-12


class Test(NamedTuple):
    """
    Attributes:
        blocks: The sums of its influence over stretches of bars, scaled to length 1.
        ceiling: Another estimate, which is tested instead if it is lower.
    """

    estimate: float
    error: float
    blocks: Floats
    ceiling: float = math.inf

    @property
    def score(self) -> float:
        return min(self.estimate, self.ceiling) / self.error

    @property
    def p(self) -> float:
        return math.erfc(self.score / math.sqrt(2)) / 2

    @property
    def interval(self) -> tuple[float, float]:
        return self.estimate - _Z * self.error, self.estimate + _Z * self.error


@dataclass(frozen=True, eq=False)
class Baseline:
    """What a strategy is held against. `holdable` has the excess returns of all that it can hold,
    and `feeds` says which of its market's those are."""

    name: str
    account: Account
    holdable: Floats
    feeds: Sequence[int]

    @classmethod
    def of(cls, market: Market, name: str, feeds: Sequence[int] | None = None) -> "Baseline":
        """Buy-and-hold, with the market's `feeds`, or all of them."""
        if market.is_plain:
            held = market.benchmark
            return cls(name, held, (held.returns - market.cash_returns)[:, None], [0])
        feeds = range(len(market.feeds)) if feeds is None else feeds
        before = np.vstack([market.opens[1:2], market.closes[1:-1]])
        returns = market.closes[1:] / before - 1
        if len(bought := market.numbers_of(market.benchmark_weights)) == 1:
            returns[:, bought[0]] = market.benchmark.returns
        excess = np.where(market.rows[1:] >= 0, returns - market.cash_returns[:, None], 0.0)
        return cls(name, market.benchmark, excess[:, feeds], feeds)

    @classmethod
    def of_account(cls, name: str, account: Account) -> "Baseline":
        """Return the baseline that is one account, such as a portfolio, taken as one asset."""
        excess = excess_of(account)
        return cls(name, account, excess[:, None], [0])

    @cached_property
    def excess(self) -> Floats:
        return excess_of(self.account)

    @cached_property
    def sharpe(self) -> tuple[float, Floats]:
        return _sharpe(self.excess)

    @cached_property
    def regression(self) -> tuple[Floats, Floats]:
        """The regressors, after a column of ones, and what takes returns to their coefficients."""
        regressors = np.column_stack([np.ones(len(self.holdable)), self.holdable])
        mean, variance = self.holdable.mean(), self.holdable.var()
        if self.holdable.shape[1] > 1 or variance < _ROUNDING:
            return regressors, np.linalg.pinv(regressors, 1e-10)
        slope = (self.holdable[:, 0] - mean) / (variance * len(regressors))  # Far quicker.
        return regressors, np.array([1 / len(regressors) - mean * slope, slope])

    @cached_property
    def alpha_weights(self) -> Floats:
        return self._alpha_weights(_PRIOR_SHARE * len(self.holdable))

    @cached_property
    def weights_for_pooling(self) -> Floats:
        return self._alpha_weights(_PRIOR_FOR_POOLING)

    def _alpha_weights(self, prior_bars: float) -> Floats:
        if self._one_asset is None:
            return alpha_weights(self.holdable, prior_bars)
        return alpha_weights_of_one_asset(self._one_asset, prior_bars)

    def fit(self, excess: Floats) -> Fit:
        """Fit an account's excess returns to those of all that it can hold."""
        held = self._one_asset
        if held is not None and (fit := fit_to_one_asset(excess, held, _ROUNDING)):
            return fit
        regressors, solver = self.regression
        coefficients = solver @ excess
        residuals = excess - regressors @ coefficients
        return Fit(
            alpha=coefficients[0],
            influence=residuals * solver[0] * len(excess),
            largest_residual=np.abs(residuals).max(),
            own_mean=excess.mean(),
            held_means=self.holdable.mean(axis=0),
        )

    @cached_property
    def _one_asset(self) -> Floats | None:
        """The only column of `holdable`, if compiled code is to be used for it."""
        is_quick = self.account.market.is_compiled and self.holdable.shape[1] == 1
        return np.ascontiguousarray(self.holdable[:, 0]) if is_quick else None


@dataclass(frozen=True)
class Assessment:
    """Each test is of one bar's return. Where one is None, `undefined` says why.

    `direction` is the part of alpha that is not owed to holding less when the risk was high.
    `switches` counts the bars on which it traded.
    """

    mean: Test | None = None
    sharpe: Test | None = None
    alpha: Test | None = None
    direction: float = math.nan
    undefined: str | None = None
    switches: int = 0

    def figures(self, market: Market) -> dict[str, Any]:
        """As yearly figures, NaN where they are undefined."""
        year, nothing = market.periods_per_year, (math.nan,) * 3
        mean, sharpe, alpha = (
            np.array((one.estimate, *one.interval) if one else nothing)
            for one in (self.mean, self.sharpe, self.alpha)
        )
        is_short = market.length_in_years < SHORTEST_YEARS
        with np.errstate(all="ignore"):
            yearly = nothing if is_short else (1 + alpha) ** year - 1
        tests = {"p_mean": self.mean, "p_sharpe": self.sharpe, "p_alpha": self.alpha}
        ends = "", "_low", "_high"
        mean *= math.nan if is_short else year
        return {
            **{f"mean_lead{e}": float(x) for e, x in zip(ends, mean, strict=True)},
            **{
                f"sharpe_lead{e}": float(x) * math.sqrt(year)
                for e, x in zip(ends, sharpe, strict=True)
            },
            **{f"alpha{e}": float(x) for e, x in zip(ends, yearly, strict=True)},
            **{name: one.p if one else math.nan for name, one in tests.items()},
            "direction_share": self.direction / alpha[0] if alpha[0] > 0 else math.nan,
            "detectable_alpha": detectable_alpha([self], PASS_MARK, market),
            "undefined": self.undefined,
        }


def detectable_alpha(rows: Sequence[Assessment], pass_mark: float, market: Market) -> float:
    """The yearly alpha that would usually have passed, for the row with the median error."""
    errors = [one.alpha.error for one in rows if one.alpha and one.switches >= _FEWEST_SWITCHES]
    if not errors or market.length_in_years < SHORTEST_YEARS:
        return math.nan
    with np.errstate(over="ignore"):
        gain = (pass_mark + _USUALLY) * np.float64(statistics.median(errors))
        return float((1 + gain) ** market.periods_per_year - 1)


def assess(
    account: Account, baseline: Baseline, held: Account, knows_fills: bool = True
) -> Assessment:
    """Put an account to the three tests, without counting any other account.

    Args:
        held: The market, simply held. For a filter, that is not the baseline.
        knows_fills: False for an account of which only the equity is known.
    """
    leads = assess_leads(account, baseline, held)
    if leads.undefined:
        return leads
    excess = excess_of(account)
    if (timing := timing_of(account, baseline, excess, knows_fills)) is None:
        is_mix = len(baseline.feeds) > 1
        reason = "it never changed what it holds, and so has no timing"
        return Assessment(leads.mean, leads.sharpe if is_mix else None, undefined=reason)
    alpha = newey_west_test(timing.alpha, timing.influence, float(baseline.alpha_weights @ excess))
    return replace(leads, alpha=alpha, direction=timing.direction, switches=timing.switches)


def assess_leads(account: Account, baseline: Baseline, held: Account) -> Assessment:
    """In the mean and in the Sharpe ratio alone."""
    if reason := _why_untestable(account, baseline) or why_too_calm(held):
        return Assessment(undefined=reason)
    excess = excess_of(account)
    lead = excess - baseline.excess
    if np.abs(lead).max() < _ROUNDING * 100:
        return Assessment(undefined=f"it holds just what {baseline.name} does")
    (own, own_influence), (other, other_influence) = _sharpe(excess), baseline.sharpe
    sharpe = newey_west_test(own - other, own_influence - other_influence)
    return Assessment(newey_west_test(lead.mean(), lead - lead.mean()), sharpe)


class Timing(NamedTuple):
    """By least squares. The last two are an `Assessment`'s."""

    alpha: float
    influence: Floats
    direction: float
    switches: int


def timing_of(
    account: Account, baseline: Baseline, excess: Floats, knows_fills: bool = True
) -> Timing | None:
    """Return the timing of an account with these `excess` returns, or None if it has none."""
    fit = baseline.fit(excess)
    if fit.largest_residual < _ROUNDING * 100:
        return None
    if not knows_fills:  # It may have switched on any bar, and its weights are unknown.
        return Timing(fit.alpha, fit.influence, math.nan, len(excess))
    if not _changes_its_holdings(account):
        return None
    activity = account.activity
    direction = float(fit.own_mean - activity.usual_weights[baseline.feeds] @ fit.held_means)
    return Timing(fit.alpha, fit.influence, direction, activity.switches)


def _why_untestable(account: Account, baseline: Baseline) -> str | None:
    if account.is_ruined or baseline.account.is_ruined:
        return "it ended in ruin" if account.is_ruined else f"{baseline.name} ended in ruin"
    if len(account.returns) < FEWEST_RETURNS:
        return f"the tests take more than {FEWEST_RETURNS} bars"
    if is_constant(baseline.excess):
        return f"the return of {baseline.name} never varies"
    is_flat = is_constant(excess_of(account))
    return "its equity is flat, or as good as cash" if is_flat else None


def _changes_its_holdings(account: Account) -> bool:
    """Whether it trades on any bar but the first on which it could buy some feed, or stops."""
    if account.books.stopped is not None:
        return True
    market = account.market
    if account.activity.switches > len(market.feeds) + 1:  # Those cannot all be first purchases.
        return True
    entries = np.count_nonzero(market.rows < 0, axis=0) + 1 + market.delay
    return not {0, *entries.tolist()}.issuperset(account.fills["bar"].tolist())


def _sharpe(excess: Floats) -> tuple[float, Floats]:
    """The ratio, and each bar's influence on it."""
    mean, deviation = excess.mean(), excess.std(ddof=1)
    scores, ratio = (excess - mean) / deviation, float(mean / deviation)
    return ratio, scores - ratio * (scores**2 - 1) / 2


def newey_west_test(estimate: float, influence: Floats, ceiling: float = math.inf) -> Test | None:
    count = len(influence)
    variance = influence @ influence + 2 * sum(
        (1 - lag / (LAGS + 1)) * (influence[lag:] @ influence[:-lag]) for lag in range(1, LAGS + 1)
    )
    length = max(LAGS + 1, -(-count // MOST_BLOCKS))
    blocks = np.add.reduceat(influence, np.arange(0, count, length))
    if not (variance > 0 and blocks.any()):
        return None
    error = math.sqrt(variance) / count
    return Test(float(estimate), error, blocks / np.linalg.norm(blocks), ceiling)
