"""What a best row is worth: a grid's sets against buy-and-hold, and the Sharpe ratio to expect."""

import backtrader as bt
import numpy as np
import pytest

from driftrader.backtests import compare, run
from driftrader.backtests.analysis import picking
from driftrader.backtests.comparison.surfaces import surface_sections
from tests.backtests import markets

BARS = markets.planted_regimes(900, 2)
OWN = {"sizer": "percent:90", "detectors": "never", "jobs": 1}
GRID = {"fast": [10, 3], "slow": [60, 20, 40]}


class Cross(bt.Strategy):
    params = {"fast": 3, "slow": 40}

    def __init__(self):
        self.rising = bt.ind.SMA(period=self.p.fast) > bt.ind.SMA(period=self.p.slow)

    def next(self):
        if self.rising[0] != bool(self.position):
            self.close() if self.position else self.buy()


@pytest.fixture(scope="module")
def table():
    return compare(BARS, strategy=Cross, grid=GRID, **OWN).tables[0]


def sets_of(table):
    return table.rows[table.rows.index.str.startswith("Cross:")]


def slow_expected(table, names, rates=0.0):
    returns = table.equity[names].pct_change().iloc[1:].to_numpy() - rates
    block = (
        np.searchsorted(np.arange(17) * len(returns) // 16, np.arange(len(returns)), "right") - 1
    )

    def ratios(part):
        deviations = part.std(axis=0, ddof=1)
        return part.mean(axis=0) / np.where(deviations > 1e-13, deviations, np.nan)

    earned = []
    for half in picking._halves():
        is_in = half[block] == 1
        seen, unseen = ratios(returns[is_in]), np.nan_to_num(ratios(returns[~is_in]))
        earned.append(unseen[seen > np.nanmax(seen) - 1e-9].mean())
    return min(np.mean(earned), np.nanmax(ratios(returns))) * table.periods_per_year**0.5


def test_the_halves_are_500_and_their_complements():
    halves = picking._halves()
    assert (halves.shape, set(halves.sum(axis=1))) == ((1000, 16), {8})
    assert (halves[:500] + halves[500:] == 1).all()
    assert len(np.unique(halves, axis=0)) > 900


@pytest.mark.parametrize("at_once", [2, 500])
def test_the_expected_sharpe_ratio_against_plain_loops(at_once, monkeypatch):
    """One row is always in cash, and another for all but a few blocks."""
    monkeypatch.setattr(picking, "_ROWS_AT_ONCE", at_once)
    idle = ["minps:bull_weight=0:flat_weight=0", "minps"]
    labels = BARS["close"].where(BARS.index.isin(BARS.index[500:560])).notna()
    options = {"labels": labels.map({True: "bull", False: "bear"}), "risk_free": 0.03}
    table = compare(BARS, detectors=idle, luck=False, **options).tables[0]
    days = table.equity.index.to_series().diff().dt.days.iloc[1:].to_numpy()[:, None]
    expected = slow_expected(table, table.rows.index, 1.03 ** (days / 365.25) - 1)
    assert table.to_dict()["expected_sharpe"] == pytest.approx(expected)


def test_a_ruined_row_is_never_picked_and_a_short_window_has_no_expectation():
    reckless = "sma:bull_weight=-5:bear_weight=5"
    bars = markets.bars_of_returns(
        np.where(np.arange(900) == 800, 0.3, 0) + np.sin(range(900)) / 90
    )
    with_it = compare(bars, detectors=["minps", "never:flat_weight=-5:bull_weight=-5", reckless])
    (table,) = with_it.tables
    assert table.rows["ruined"].any()
    assert table.expected_sharpe == pytest.approx(
        slow_expected(table, table.rows.index[~table.rows["ruined"]])
    )
    assert compare(BARS, start=BARS.index[-40], detectors="sma").tables[0].expected_sharpe is None


def test_no_more_is_expected_than_the_best_row_had():
    """One rough stretch lowers the ratio of the whole by more than that of the average half."""
    noise = np.tile([0.005, -0.005], 800) * np.where(np.arange(1600) < 100, 10, 1)
    bars = markets.bars_of_returns(0.001 + noise)
    options = {"start": "1990", "params": {"bear_weight": 1}, "cost_bps": 0}
    (table,) = compare(bars, strategy="buy-and-hold", detectors="never", **options).tables
    assert table.expected_sharpe == pytest.approx(table.rows["sharpe"].max())


@pytest.mark.thorough
def test_tuning_is_of_the_sets_alone(table):
    sets, found = sets_of(table), table.to_dict()["tuning"]
    assert list(found) == ["best", "sets", "sharpe", "expected_sharpe", "p_sharpe", "p_alpha"]
    assert (found["sets"], found["best"]) == (6, sets["sharpe"].idxmax())
    assert found["sharpe"] == sets["sharpe"].max()
    assert found["expected_sharpe"] == pytest.approx(slow_expected(table, sets.index))
    assert sets[["p_sharpe", "p_alpha"]].isna().all(axis=None)
    assert f"of the grid's 6 sets, {found['best']} has a Sharpe ratio of" in table.verdict


@pytest.mark.thorough
def test_tuning_counts_every_set(table):
    options = {"strategy": Cross, "sizer": "percent:90", "start": table.equity.index[0]}
    alone = [
        run(BARS, params={"fast": fast, "slow": slow}, **options).luck
        for fast in GRID["fast"]
        for slow in GRID["slow"]
    ]
    for key in ("p_sharpe", "p_alpha"):
        least = min(one[key] for one in alone)
        assert 1.2 * least < table.tuning[key] <= 6 * least * (1 + 1e-9)


@pytest.mark.thorough
def test_one_set_is_tested_as_its_run_is_and_the_default_is_not_a_set():
    (table,) = compare(BARS, strategy=Cross, grid={"slow": [20]}, **OWN).tables
    options = {"sizer": "percent:90", "start": table.equity.index[0]}
    alone = run(BARS, strategy=Cross, params={"slow": 20}, **options).luck
    assert table.tuning["sets"] == 1
    asked = [line.partition("?")[0] for line in table.verdict.splitlines()]
    assert (asked[0].endswith("alone beat buy-and-hold"), asked[1][:11]) == (True, "Does tuning")
    assert "What to expect" not in asked
    for key in ("p_sharpe", "p_alpha"):
        assert table.tuning[key] == pytest.approx(alone[key])


@pytest.mark.thorough
def test_there_is_tuning_only_with_a_grid_over_a_strategy():
    assert compare(BARS, detectors="minps", grid={"window": [10, 20]}).tables[0].tuning is None
    assert compare(BARS, strategy=Cross, grid={"band": [0.1, 0.2]}, **OWN).tables[0].tuning is None
    untested = compare(BARS, strategy=Cross, grid={"slow": [20, 40]}, luck=False, **OWN)
    found = untested.to_dict()["tuning"]
    assert (found["p_alpha"], found["sets"], found["expected_sharpe"] > -9) == (None, 2, True)


def test_the_heat_map_has_each_set_in_its_place(table):
    (section,) = surface_sections(table._surfaces, 0.1)
    (chart,) = section.blocks
    cells, ring = chart.traces[:2]
    assert (chart.choices[0], len(chart.choices)) == ("Cross", 5)
    assert (cells["x"], cells["y"]) == (["3", "10"], ["20", "40", "60"])
    for name, first in (
        ("Cross", cells),
        ("sma", chart.traces[2 * chart.choices.index("sma on Cross")]),
    ):
        assert first["z"] == [
            [table.rows.loc[f"{name}:fast={x}:slow={y}", "sharpe"] for x in cells["x"]]
            for y in cells["y"]
        ]
    assert table.tuning["best"] == f"Cross:fast={ring['x'][0]}:slow={ring['y'][0]}"


def test_one_parameter_is_a_line_and_three_have_no_chart():
    def sections(**grid):
        (table,) = compare(BARS, detectors="minps", grid=grid, luck=False).tables
        return table, list(surface_sections(table._surfaces, 0.1))

    table, (section,) = sections(window=[30, 10, 20], band=[0.2])
    line = section.blocks[0].traces[0]
    assert line["y"] == [
        table.rows.loc[f"minps:window={n}:band=0.2", "sharpe"] for n in (10, 20, 30)
    ]
    assert sections(window=[10, 20], band=[0.1, 0.2], min_bars=[10, 20])[1] == []
