import io

import pandas as pd
import pytest

from driftrader.data_feeds import DataError, read_rates
from tests.data_feeds.samples import DATES, THREE_BARS, note_of, workbook, zipped
from tests.notes import kinds_of

FRAME = pd.DataFrame({"bill": [5.25, 0.5, -0.125]}, pd.DatetimeIndex(DATES, name="Date"))
FRENCH = """This file was created using the 202512 CRSP database.

,Mkt-RF,SMB,RF
202001,  -0.11,  -3.11,   0.13
202002,  -8.13,   1.07,   0.12

 Annual Factors: January-December
,Mkt-RF,SMB,RF
  2020,  23.66,  13.18,   0.45
"""


def read(source, *units, **options):
    source = source.encode() if isinstance(source, str) else source
    return read_rates(
        io.BytesIO(source) if isinstance(source, bytes) else source, *units, **options
    )


def summary(data):
    return data.period, data.is_return, {f"{t:%F}": round(r, 12) for t, r in data.rates.items()}


FORMS = {
    "clean": FRAME.to_csv(),
    "no header": FRAME.to_csv(header=False),
    "European": FRAME[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "signs": FRAME.to_csv(float_format="%g%%"),
    "beside a remark": FRAME.assign(remark="revised").to_csv(),
    "beside a count": FRAME.assign(bids=7).rename(columns={"bill": "Yield"}).to_csv(),
    "as bars": THREE_BARS.assign(close=FRAME["bill"]).to_csv(),
    "xlsx": workbook({"Bills": FRAME}),
    "parquet": FRAME.to_parquet(),
    "series": FRAME["bill"].rename(None).tz_localize("Asia/Tokyo"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rates(form):
    data = read(FORMS[form])
    assert summary(data) == ("day", False, dict(zip(DATES, [0.0525, 0.005, -0.00125], strict=True)))
    assert kinds_of(data)[-1] == "rate_units"
    assert "a yearly rate in percent" in note_of(data, "rate_units")


@pytest.mark.parametrize("source", [FRENCH, zipped({"F-F.CSV": FRENCH})], ids=["csv", "zip"])
def test_frenchs_rf_is_the_return_of_its_month(source):
    data = read(source)
    assert summary(data) == ("month", True, {"2020-01-01": 0.0013, "2020-02-01": 0.0012})
    assert kinds_of(data)[-1] == "rate_units"
    assert "each month's own return in percent" in note_of(data, "rate_units")


@pytest.mark.parametrize("scale", [1, 100])
def test_a_bill_rate_beside_factors_has_their_units(scale):
    months = pd.date_range("2020-01", periods=3, freq="ME")
    data = read(pd.DataFrame({"Mkt-RF": [2.5, -3.0, 4.0], "RF": 0.25}, months) / scale)
    assert (data.is_return, data.rates.tolist()) == (True, [0.0025] * 3)


@pytest.mark.parametrize(("date", "blank"), [("observation_date", ""), ("DATE", ".")])
def test_freds_exports_are_yearly_percent_however_low(date, blank):
    data = read(f"{date},DTB3\n2014-01-17,0.05\n2014-01-20,{blank}\n2014-01-21,0.00\n")
    assert summary(data) == ("day", False, {"2014-01-17": 0.0005, "2014-01-21": 0})
    assert kinds_of(data)[-1] == "rate_units"
    assert "FRED" in note_of(data, "rate_units")


@pytest.mark.parametrize(
    ("dates", "period", "last"),
    [
        (["2020-01-31", "2020-02-28", "2020-03-31"], "month", "2020-03-01"),
        (["2020-01-03", "2020-01-10", "2020-01-17"], "week", "2020-01-17"),
        (["2019-08-01", "2019-09-19", "2019-10-31"], "day", "2019-10-31"),
    ],
)
def test_the_period_comes_from_the_dates(dates, period, last):
    data = read(pd.Series(2.0, dates))
    assert (data.period, f"{data.rates.index[-1]:%F}") == (period, last)


@pytest.mark.parametrize(
    ("name", "value"),
    [("rate", 0.05), ("RF", 1.2), ("return %", 0.4), ("DTB3", 0.0527), ("bps", 25), ("BIL", 91.5)],
)
def test_doubtful_units_are_never_guessed(name, value):
    with pytest.raises(DataError, match="--risk-free-units"):
        read(f"date,{name}\n2020-01,{value}\n2020-02,{value}\n")


@pytest.mark.parametrize(
    ("name", "units", "rate", "is_return"),
    [
        ("rate", "percent", 0.0005, False),
        ("rate", "fraction", 0.05, False),
        ("rate", "period-percent", 0.0005, True),
        ("rate", "period-fraction", 0.05, True),
        ("rate (%)", None, 0.0005, False),
        ("rate_fraction", None, 0.05, False),
    ],
)
def test_units_can_be_stated(name, units, rate, is_return):
    data = read(f"date,{name}\n2020-01,0.05\n", units)
    assert summary(data) == ("month", is_return, {"2020-01-01": rate})


def test_a_column_is_asked_for(tmp_path):
    FRAME.assign(bond=7.0).to_csv(tmp_path / "two.csv")
    with pytest.raises(DataError, match="FILE:COLUMN"):
        read_rates(tmp_path / "two.csv")
    assert read_rates(f"{tmp_path}/two.csv:Bond").rates.tolist() == [0.07] * 3


@pytest.mark.parametrize(
    ("text", "units", "message"),
    [
        ("date,rate\n2020-01-02,5.25\n", "fraction", "525% a year"),
        ("date,rate\n2020-01-02,5.25\n", "bps", "unknown"),
        ("date,rate\n2020-01-02,.\n", None, "no row has both"),
        (
            "date,rate\n2020-01-02 10:00,2\n2020-01-02 11:00,3\n",
            None,
            "several rates for 2020-01-02",
        ),
        ("date,rate\n2020-01-01,2\n2020-04-01,3\n2020-07-01,3\n", None, "a quarter apart"),
    ],
)
def test_bad_rates_are_refused(text, units, message):
    with pytest.raises(DataError, match=message):
        read(text, units)


def test_the_real_files_agree_with_each_other(market_data):
    bills = read_rates(market_data / "series" / "DTB3.csv").rates["2007"].mean()
    for name, period in [("", "month"), ("_daily", "day")]:
        data = read_rates(market_data / "french" / f"F-F_Research_Data_Factors{name}.csv")
        assert (data.period, data.is_return) == (period, True)
        assert data.rates["2007"].sum() == pytest.approx(bills, abs=0.003)


@pytest.mark.parametrize("dates", ["Exchange Date", "Effective Date", "Date Changed"])
def test_even_months_are_months_under_any_name(dates):
    months = pd.date_range("2020-01", periods=9, freq="ME", name=dates)
    data = read(pd.Series(range(2, 11), months, name="rate").to_csv())
    assert (data.period, data.are_changes) == ("month", False)


def test_changes_on_firsts_have_long_pauses():
    dates = pd.to_datetime(["2019-01", "2019-02", "2019-03", "2019-04", "2020-01", "2021-06"])
    assert read(pd.Series(range(2, 8), dates, name="rate")).are_changes


def test_a_yearly_rate_that_is_averaged_for_each_month_stays_yearly():
    data = read('date,"Annual rate, % (average per month)"\n2020-01,1.2\n2020-02,1.2')
    assert (data.is_return, data.yearly.iloc[0]) == (False, 0.012)
