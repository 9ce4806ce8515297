import json

import numpy as np
import pandas as pd
import pytest

from driftrader.backtests import run_factors
from driftrader.data_feeds import random_walk, read_factors
from driftrader.signals.factors import METHODS
from tests.helpers import cli
from tests.notes import of_kind

MONTHS = pd.date_range("1990-01-31", periods=90, freq="ME", name="Month", unit="ns")
RETURNS = pd.DataFrame(np.random.default_rng(1).normal(0, 0.04, (90, 3)), MONTHS, list("ABD"))
RETURNS.iloc[50] = [-0.88, 0.7, -0.75]
DECILES = [
    "10_Portfolios_Prior_12_2.csv",
    "Portfolios_Formed_on_BE-ME.csv",
    "Portfolios_Formed_on_ME.csv",
]


def assert_earns_its_picks(result):
    for name, picks in result.picks.items():
        returns = result.data.returns.loc[result.returns.index]
        if name == "average":
            expected = (returns * np.array(result.data.signs)).mean(axis=1)
        else:
            expected = [
                p.direction * returns.loc[p.Index, p.factor] for p in picks[:-1].itertuples()
            ]
            assert set(picks["direction"]) == {1, -1}
        np.testing.assert_allclose(result.returns[name], expected, rtol=0, atol=1e-9)
    assert result.orders["rejected"] == 0


def test_each_month_earns_the_chosen_signed_return():
    result = run_factors(RETURNS, method="all", cost_bps=0)
    assert list(result.summary) == [*METHODS, "A alone", "B alone", "D alone"]
    assert_earns_its_picks(result)
    np.testing.assert_allclose(result.returns["B alone"], RETURNS["B"][36:], atol=1e-9)
    assert result.summary.loc["time_in_market"].eq(1).all()
    assert result.decades.loc[1990, "B alone"] == pytest.approx(RETURNS["B"][36:].sum())


@pytest.mark.thorough
def test_the_papers_window(market_data):
    files = [market_data / "french" / name for name in DECILES]
    arguments = [
        "--start",
        "1964-01",
        "--end",
        "2009-12",
        "--cost-bps",
        "0",
        "--method",
        "all",
        "--json",
    ]
    result = json.loads(cli("factors", *files, *arguments).stdout)
    sums = {row["name"]: 100 * row["sum_of_returns"] for row in result["rows"]}
    assert (result["start"], result["end"], result["months"]) == ("1964-01", "2009-12", 552)
    assert round(100 * result["benchmark"]["sum_of_returns"], 1) == 430.7
    alone = [sums[f"{name} alone"] for name in ("momentum", "value", "size")]
    assert alone == pytest.approx([755.08, 329.32, -207.84])
    assert (sums["pem"], sums["stable"]) == pytest.approx((650, 659), abs=5)  # Another program's.


@pytest.mark.thorough
def test_each_month_earns_its_pick_through_1932(market_data):
    files = [market_data / "french" / name for name in DECILES]
    result = run_factors(*files, method="all", cost_bps=0)
    assert result.returns.loc["1932-08-31", "size alone"] == pytest.approx(-0.8791)
    assert_earns_its_picks(result)


def plain_ledger(weights, gaps, moves, cost, risk_free, borrow, spreads):
    """Equity at each month's end. Each row of `weights` is taken up at that month's open."""
    cash, values, equity = 100_000.0, np.zeros(weights.shape[1]), []
    for month, wanted in weights.iterrows():
        values = values * (1 + gaps.loc[month].to_numpy())
        before = after = cash + values.sum()
        for _ in range(50):
            after = before - cost * np.abs(wanted.to_numpy() * after - values).sum()
        values = wanted.to_numpy() * after
        cash, years = after - values.sum(), month.day / 365.25
        cash += (after if spreads else cash) * ((1 + risk_free) ** years - 1)
        cash += values[values < 0].sum() * borrow * years
        values = values * (1 + moves.loc[month].to_numpy())
        equity.append(cash + values.sum())
    return equity


@pytest.mark.quick_cases("True")
@pytest.mark.parametrize("spreads", [True, False])
def test_costs_interest_and_fees_equal_a_plain_ledger(spreads):
    gaps, moves, source = RETURNS * 0, RETURNS, RETURNS
    if not spreads:
        funds = {n: random_walk([(1305, 0, 0.01)], seed=ord(n)) for n in "ABD"}
        source = pd.concat(funds, axis=1)
        opens = source.xs("open", axis=1, level=1).resample("ME").first()
        closes = source.xs("close", axis=1, level=1).resample("ME").last()
        gaps, moves = opens / closes.shift() - 1, closes / opens - 1
    result = run_factors(source, cost_bps=30, risk_free=0.04, borrow_bps=150)
    picks = result.bars
    picked = pd.DataFrame({n: picks["direction"] * (picks["factor"] == n) for n in "ABD"})
    for side, weights in (("equity", picked), ("benchmark", picked * 0 + 1 / 3)):
        expected = plain_ledger(weights, gaps, moves, 0.003, 0.04, 0.015, spreads)
        np.testing.assert_allclose(picks[side], expected, rtol=1e-9)


@pytest.mark.thorough
@pytest.mark.parametrize("cut", [40, 61])
def test_no_choice_depends_on_its_own_month_or_a_later_one(cut):
    whole = run_factors(RETURNS, method="all").picks
    for other in (
        RETURNS[:cut],
        pd.concat([RETURNS[:cut], -RETURNS[cut:][::-1].set_axis(MONTHS[cut:])]),
    ):
        for name, picks in run_factors(other, method="all").picks.items():
            pd.testing.assert_frame_equal(picks[: MONTHS[cut]], whole[name][: MONTHS[cut]])


@pytest.mark.thorough
def test_the_benchmark_does_not_move_with_the_method():
    quick = run_factors(RETURNS, params={"averages": 3})
    assert quick.equity["average"].equals(run_factors(RETURNS).equity["average"])
    slow = run_factors(RETURNS, params={"averages": 30})
    (note,) = of_kind(slow, "start_moved_for_learning")
    assert "pem needs 42 months" in note
    assert "from 1993-01 to 1993-07" in note


def test_the_average_needs_no_warm_up_and_a_day_stands_for_its_month():
    result = run_factors(read_factors(RETURNS), method="average", start=199001, end="1990-06-01")
    assert result.returns.index.equals(MONTHS[:6])


@pytest.mark.thorough
def test_a_start_after_a_missing_month_learns_from_there():
    result = run_factors(RETURNS.drop(MONTHS[9]), start="1995")
    assert result.equity.equals(run_factors(RETURNS[10:], start="1995").equity)


def test_long_only_never_sells_short():
    assert (run_factors(RETURNS - 0.03, long_only=True).trades["position"] >= 0).all()


def test_ruin_stops_a_row_and_is_reported():
    returns = pd.DataFrame({"A": [-0.02, -0.01] * 20 + [1.5, 0.01]}, MONTHS[:42])
    result = run_factors(returns, cost_bps=0)
    assert result.ruined == ["pem"]
    assert result.equity["pem"].tolist()[-2:] == [0, 0]
    assert result.to_dict()["strategy"]["total_return"] == -1
    (note,) = of_kind(result, "ruin")
    assert ("pem" in note, "1993-05" in note) == (True, True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RETURNS.to_csv("returns.csv")
    RETURNS[:30].to_csv("short.csv")
    RETURNS.drop(MONTHS[60]).to_csv("hole.csv")
    RETURNS.replace(-0.88, -1.2).to_csv("wipeout.csv")
    RETURNS.shift(200, freq="ME").add_suffix("2").to_csv("later.csv")
    RETURNS.set_axis(["=1+1", "[red]", "@x\x1b"], axis=1).to_csv("names.csv")
    return tmp_path


@pytest.mark.thorough
def test_the_sample_shows_the_market_the_decades_and_next_months_pick():
    result = cli("factors", "--start", "2005")
    for shown in ("Mom alone", "market less bills", "2010s", "reactive", "Next month, 2017-04"):
        assert shown in result.stdout
    assert "Kenneth French" in result.stderr


@pytest.mark.thorough
def test_names_stay_text(folder):
    result = cli("factors", "names.csv", "--out", "results")
    assert "[red] alone" in result.stdout
    assert "\x1b" not in result.output
    for name in ("bars", "trades"):
        assert set(pd.read_csv(f"results/{name}.csv")["factor"]) == {"'=1+1", "[red]", "'@x\x1b"}
    assert "'=1+1 alone" in pd.read_csv("results/returns.csv")
    stored = json.loads((folder / "results" / "summary.json").read_text())
    assert stored["data"]["factors"][0] == "=1+1"
    assert len(stored["picks"]) == stored["months"] == 54


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "short.csv",
            "pem needs at least 37 months, 36 to learn from and one to earn, and there are 30",
        ),
        ("hole.csv", "'A' is missing a month: 1995-01"),
        ("wipeout.csv --units fraction", "'A' has a return of -120%: 1994-03"),
        ("returns.csv later.csv", "do not overlap"),
        ("returns.csv --method pme", "Did you mean 'pem'?"),
        ("returns.csv --set decy=1", "Did you mean 'decay'?"),
        ("returns.csv --method all --set decy=1", "Did you mean 'decay'?"),
        ("returns.csv --set decay=2", "decay must be a number"),
        ("returns.csv --set averages=3,0", "each of averages must be"),
        ("returns.csv --start 2020", "No bars are left"),
        ("returns.csv --start soon", "is not a date"),
        ("returns.csv --units bps", "--units 'bps' is unknown"),
        ("returns.csv --factor Q", "--factor 'Q' is not among 'A', 'B', 'D'"),
        ("returns.csv --cash 0", "--cash"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(folder, arguments, message):
    result = cli("factors", *arguments.split())
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in line
