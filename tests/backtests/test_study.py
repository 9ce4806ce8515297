import json

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import Ridge

from driftrader.backtests import signal_table, study
from driftrader.backtests.studies.selection import best_pairs, error_bounds, is_equivalent
from driftrader.detectors import DETECTORS
from tests.backtests.plain_study import plain_row
from tests.helpers import boom_and_crash, cli
from tests.notes import kinds_of

BARS = boom_and_crash()[200:]
CLOSES = BARS["close"].tolist()
FINANCIAL = ["mytandd", "minps", "mysd"]


def assert_rows_are_the_plain_loops(rows, closes, paper):
    for row in rows[rows["status"] == "ok"].itertuples():
        expected = plain_row(closes, row.learner, row.detector, row.input, paper)
        assert (row.mape, row.concepts, row.predictions) == pytest.approx(expected, rel=1e-7), row


@pytest.mark.thorough
@pytest.mark.parametrize("protocol", ["fair", "paper"])
def test_the_grid_is_a_plain_loop_over_scikit_learn(protocol):
    rows = study(BARS, learners=["yc", "min", "lr", "brr"], protocol=protocol, jobs=1).rows
    assert len(rows) == 4 * (2 * len(DETECTORS) + 1)
    assert rows["mape"].dropna().round(12).is_monotonic_increasing
    left_out = rows[rows["status"] != "ok"]
    assert set(left_out["detector"] + left_out["input"] + left_out["status"]) == (
        {"ddmdatanot applicable"} if protocol == "paper" else set()
    )
    assert (rows["predictions"].nunique() == 1) == (protocol == "fair")
    assert_rows_are_the_plain_loops(rows, CLOSES, protocol == "paper")


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_so_is_the_network():
    rows = study(BARS[:40], learners="mlp", detectors="never", jobs=1).rows
    assert_rows_are_the_plain_loops(rows, CLOSES[:40], paper=False)


def test_a_fair_row_is_the_signal_that_would_be_traded():
    row = study(BARS, learners="brr", detectors="minps").rows.loc["brr minps mape"]
    lines = signal_table(BARS, learner="brr", detector="minps", params={"input": "mape"}).lines
    assert (lines["forecast"].shift() / BARS["close"] - 1).abs().mean() == pytest.approx(
        row["mape"]
    )


def test_the_sets_on_a_table_worked_out_on_paper():
    errors = {
        ("a", "data"): [1.2, 2.0, 9.0],  # Within twice 1.0 for yc and lr, the second just so.
        ("a", "mape"): [1.1, 2.1, 9.0],  # lr is out.
        ("b", "data"): [2.5, 1.5, 9.0],  # yc is out.
        ("b", "mape"): [1.9, 1.9, np.nan],
        ("continuous", None): [1.3, 1.0, 2.2],
    }
    rows = pd.DataFrame(
        (learner, *pair, error)
        for pair, by_learner in errors.items()
        for learner, error in zip(["yc", "lr", "min"], by_learner, strict=True)
    ).set_axis(["learner", "detector", "input", "mape"], axis=1)
    assert np.flatnonzero(is_equivalent(rows, 2)).tolist() == [0, 1, 3, 7, 9, 10, 12, 13]
    assert best_pairs(rows[is_equivalent(rows, 2)]).to_numpy().tolist() == [
        ["a", "data"],
        ["b", "mape"],
    ]
    # A wider k lets min in, by continuous learning alone, and no pair serves all three.
    assert best_pairs(rows[is_equivalent(rows, 2.2)]).empty


def test_the_bounds_worked_out_on_paper():
    # Changes of +10% and -20%: the means so far are 10% and 15%.
    bounds = error_bounds(np.array([100, 110, 88.0]))
    assert bounds["lower"] == pytest.approx((0 + (93.5 - 88) / 88) / 2)
    assert bounds["upper"] == pytest.approx((20 / 110 + (126.5 - 88) / 88) / 2)


@pytest.mark.thorough
def test_runs_repeat_only_the_random_rows():
    options = {"learners": ["lr", "mlp:max_iter=3"], "detectors": ["kswin", "minps"], "jobs": 1}
    rows = study(BARS[:220], runs=2, **options).rows
    assert (rows["runs"] == 2).equals((rows["learner"] != "lr") | (rows["detector"] == "kswin"))
    alone = pd.concat([study(BARS[:220], seed=s, **options).rows["mape"] for s in (0, 1)], axis=1)
    pd.testing.assert_series_equal(
        rows["mape"], alone.mean(axis=1), check_names=False, check_like=True
    )
    assert rows.loc["mlp:max_iter=3 continuous", "mape_std"] > 0
    stages = rows[["learning_seconds", "predicting_seconds", "detecting_seconds"]]
    assert (stages > 0).all(axis=None)
    np.testing.assert_allclose(stages.sum(axis=1), rows["seconds"])


class Broken(RegressorMixin, BaseEstimator):
    def fit(self, features, targets):
        raise RuntimeError("no")

    def predict(self, features):
        return features[:, 0]


def test_a_users_regressors_and_one_that_fails():
    result = study(BARS[:100], learners=[Ridge(alpha=1e-9), Broken, "lr"], detectors="never")
    errors = result.rows["mape"]
    assert errors["Ridge never data"] == pytest.approx(errors["lr never data"], rel=1e-4)
    assert result.failed == ["Broken never data", "Broken never mape", "Broken continuous"]
    assert kinds_of(result)[-1] == "rows_not_scored"
    assert "RuntimeError: no" in result.notes[-1]


def test_from_the_shell(tmp_path):
    BARS.to_csv(path := tmp_path / "prices.csv")
    arguments = ["study", path, "--learner", "yc", "--detector", "ddm", "--protocol", "paper"]
    shown = cli(*arguments, "--out", tmp_path / "out")
    assert shown.exit_code == 0
    assert all(words in shown.stdout for words in ("Time average", "Error bounds", "Best"))
    assert all(words in shown.stderr for words in ("different days", "not applicable"))
    assert len(pd.read_csv(tmp_path / "out" / "rows.csv")) == 3
    result = json.loads(cli(*arguments, "--json", "--start", "2001-02", "--end", "2001-11").stdout)
    closes = BARS["close"]["2001-02":"2001-11"]
    rows = {row["name"]: row for row in result["rows"]}
    assert rows["yc ddm mape"]["mape"] == pytest.approx(
        (closes.shift() / closes - 1)[33:].abs().mean()
    )
    assert (rows["yc ddm data"]["mape"], rows["yc continuous"]["input"]) == (None, None)
    for bad, message in [
        ("--learner lrr", "Did you mean 'lr'?"),
        ("--protocol unfair", "Did you mean 'fair'?"),
        ("-k 0.5", "-k must be"),
        ("--set lgs=2", "Did you mean 'lags'?"),
        ("--set window=1", "window must be"),
        ("--learner lr:detector=mysd", "a study varies detector itself"),
        ("--detector minps:input=mape", "a study varies input itself"),
        ("--end 2000-11-01", "needs at least 34 bars"),
    ]:
        refused = cli("study", path, *bad.split())
        assert (refused.exit_code, message in refused.stderr) == (2, True), refused.stderr


@pytest.mark.parametrize(
    ("name", "start", "end", "concepts", "final", "averaged"),
    [
        ("SPY_1993_2026", "2015-12-14", "2020-12-11", [23, 22, 11], 0.0070, 0.0056),
        ("KBE_2005_2026", "2016-01-03", "2021-01-03", [21, 22, 11], 0.0130, 0.0105),
    ],
)
def test_the_papers_figures(market_data, name, start, end, concepts, final, averaged):
    options = {"start": start, "end": end, "adjust": False, "protocol": "paper", "learners": "yc"}
    rows = study(
        market_data / "daily" / f"{name}.csv", detectors=[*FINANCIAL, "never"], **options
    ).rows
    assert [rows.loc[f"yc {one} data", "concepts"] for one in FINANCIAL] == pytest.approx(
        concepts, abs=3
    )
    assert rows.loc["yc continuous", "concepts"] == 41
    errors = rows.loc["yc never data", ["mape", "mean_running_mape"]].tolist()
    assert errors == pytest.approx([final, averaged], abs=0.0001)
