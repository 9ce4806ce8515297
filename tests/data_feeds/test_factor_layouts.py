"""Factor files from libraries other than French's."""

import io

import pandas as pd
import pytest

from driftrader.data_feeds import DataError, read_factors
from tests.notes import of_kind

MONTHS = pd.date_range("2020-01", periods=3, freq="ME", name="date", unit="ns")
WIDE = pd.DataFrame({"quality": [0.01, -0.02, 0.03], "beta": [-0.04, 0.05, 0.02]}, MONTHS)
LONG = WIDE.reset_index().melt("date", var_name="name", value_name="ret")
FORMS = {
    "by factor": LONG,
    "by date": LONG.sort_values("date", kind="stable"),
    "other names": LONG.rename(columns={"name": "signal", "ret": "value"}),
    "other columns": LONG.assign(location="usa", n_stocks=range(500, 506), freq="monthly"),
    "a repeat": pd.concat([LONG, LONG[:1]]),
    "percent": LONG.assign(ret=LONG["ret"].map("{:.0%}".format)),
}


def read(frame, **options):
    return read_factors(io.StringIO(frame.to_csv(index=False)), **options)


@pytest.mark.parametrize("form", FORMS)
def test_a_long_table_gives_a_factor_for_each_name(form):
    assert read(FORMS[form]).returns.to_dict() == WIDE.to_dict()


@pytest.mark.parametrize(
    "dates",
    [{"year": 2020.0, "month": [1.0, 2.0, 3.0]}, {"": [202001.0, 202002.0, 202003.0]}],
)
def test_months_may_come_last_and_with_a_point(dates):
    assert read(WIDE.assign(size=0.01, **dates)).returns[list(WIDE)].to_dict() == WIDE.to_dict()


def test_several_columns_may_name_a_factor():
    both = pd.concat([LONG.assign(land="usa"), LONG.assign(land="jpn", ret=-LONG["ret"])])
    returns = read(both[["land", "name", "date", "ret"]]).returns
    assert list(returns) == ["usa quality", "usa beta", "jpn quality", "jpn beta"]
    assert returns["jpn beta"].tolist() == [0.04, -0.05, -0.02]


def test_two_returns_of_one_factor_and_month_are_refused():
    with pytest.raises(DataError, match="line 8: 2020-01-31 appears again"):
        read(pd.concat([LONG, LONG[:1].assign(ret=0.07)]))


@pytest.mark.parametrize(
    ("market", "bills"),
    [("R_MKT", "R_F"), ("MKT_RF", "T-Bill"), ("Market excess", "Risk-free rate")],
)
def test_the_market_and_bills_are_known_by_any_usual_name(market, bills):
    data = read(WIDE.assign(**{market: [0.02, -0.03, 0.01], bills: 0.001}).reset_index())
    assert list(data.returns) == list(WIDE)
    assert data.market["Market"].tolist() == pytest.approx([0.021, -0.029, 0.011])
    notes = " ".join(of_kind(data, "reference_column"))
    assert f"{market!r} as the market's return over bills" in notes
    assert f"{bills!r} as the bill rate" in notes
