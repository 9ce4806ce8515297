"""Factor files in the forms of French's library, with made-up returns."""

import io

import numpy as np
import pandas as pd
import pytest

from driftrader.data_feeds import DataError, random_walk, read_factors
from tests.data_feeds.samples import note_of
from tests.data_feeds.test_containers import workbook, zipped
from tests.notes import of_kind

MONTHS = pd.date_range("2001-01-31", periods=24, freq="ME", name="time", unit="ns")
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.03, (24, 4)).round(4), MONTHS)
THREE = RETURNS[[0, 1, 2]].set_axis(["Momentum", "Value", "Size"], axis=1)
CREDIT = "This file was created using the 200301 CRSP database.\n"


def file(contents, name="factors.csv"):
    opened = io.BytesIO(contents.encode() if isinstance(contents, str) else contents)
    opened.name = name
    return opened


def section(title, header, values, date_format="%Y%m"):
    rows = (100 * values).to_csv(header=False, date_format=date_format, float_format="%7.2f")
    return f"\n{title}\n,{header}\n{rows}\n"


def deciles(text, header, column):
    """The bottom decile earns the last column of `RETURNS`, and the top one `column` more."""
    count = header.count(",") + 1
    values = pd.concat([RETURNS[3]] * (count - 1) + [RETURNS[3] + RETURNS[column]], axis=1)
    return (
        f"{CREDIT}{text}\n\nMissing data are indicated by -99.99 or -999.\n"
        + section("  Average Equal Weighted Returns -- Monthly", header, values * 2)
        + section("  Value Weight Returns -- Annual", header, values[::12], "  %Y")
        + section("  Value Weight Returns -- Monthly", header, values)
        + section("  Number of Firms in Portfolios", header, values * 0 + 1)
        + "Copyright 2003 The authors\n"
    ).replace("\n", "\r\n")


MOMENTUM = deciles("PRIOR_RET is from -12 to - 2.", "Lo PRIOR,PRIOR 2,Hi PRIOR", 0)
VALUE = deciles("Portfolios formed on BE/ME.", "<= 0,Lo 30,Hi 30,Lo 10,2-Dec,Hi 10", 1)
SIZE = deciles("Returns for size portfolios.", "Lo 10,Dec 2,Hi 10", 2)
FACTORS = CREDIT + section("", "Mkt-RF,SMB,HML,RF", RETURNS[[3, 2, 1]].assign(rf=0.001))
FACTORS += section(" Annual Factors: January-December", "Mkt-RF,SMB,HML,RF", RETURNS[::12], "%Y")


def assert_returns(data, names, expected=THREE):
    pd.testing.assert_frame_equal(data.returns, expected.set_axis(names, axis=1), check_freq=False)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: zipped({"Portfolios.CSV": text}),
        lambda text: text.replace(",", " "),
        lambda text: text.replace("\r\n", ",,\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("Lo PRIOR,PRIOR 2,Hi PRIOR", "Loser,2,Winner"),
        lambda text: text.replace("<= 0,Lo 30,Hi 30,Lo 10,2-Dec,Hi 10", "0,1,9,Low,2,High"),
        lambda text: text.replace("<= 0,Lo 30,Hi 30,Lo 10,2-Dec,Hi 10", "0,3,9,1,2,10"),
    ],
)
def test_three_decile_files_in_any_order_give_the_papers_spreads(change):
    data = read_factors(*(file(change(text)) for text in (SIZE, MOMENTUM, VALUE)))
    assert_returns(data, ["momentum", "value", "size"])
    assert (data.signs, data.notes) == ((1, 1, -1), [])


@pytest.mark.parametrize("name", ["Mom   ", "UMD", "WML"])
def test_a_three_factor_file_with_a_momentum_file(name):
    data = read_factors(file(FACTORS), file(CREDIT + section("", name, RETURNS[[0]])))
    assert_returns(data, ["Mom", "HML", "SMB"])
    assert data.signs == (1, 1, 1)
    np.testing.assert_allclose(data.market["Market"], RETURNS[3] + 0.001)


def test_a_factor_file_beside_deciles_gives_only_the_market():
    data = read_factors(*map(file, (FACTORS, MOMENTUM, VALUE, SIZE)))
    assert_returns(data, ["momentum", "value", "size"])
    assert "Mkt-RF" in data.market
    assert_returns(read_factors(file(FACTORS), file(SIZE), only=["smb"]), ["SMB"], RETURNS[[2]])


def test_a_french_file_without_its_text():
    assert_returns(read_factors(file(FACTORS.replace(CREDIT, ""))), ["HML", "SMB"], RETURNS[[1, 2]])


@pytest.mark.parametrize("code", [-0.9999, -9.99])
def test_missing_codes_are_not_returns(code):
    values = RETURNS[[0]].copy()
    values.iloc[[0, 1, 7]] = code
    data = read_factors(file(CREDIT + section("", "Mom", values)))
    assert data.returns.index[0] == MONTHS[2]
    assert list(data.breaks().values()) == ["'Mom' is missing a month: 2001-08"]
    with pytest.raises(DataError, match="2001-08"):
        data.bars()


def test_days_are_compounded_to_whole_months():
    days = pd.bdate_range("2001-01-15", "2001-04-27")
    daily = pd.DataFrame({"low": 0.01, "high": -0.02}, days)
    data = read_factors(file(CREDIT + section("", "Lo PRIOR,Hi PRIOR", daily, "%Y%m%d")))
    assert data.returns.index.tolist() == MONTHS[1:3].tolist()
    np.testing.assert_allclose(data.returns.iloc[:, 0], [0.98**n - 1.01**n for n in (20, 22)])
    assert "2001-01" in note_of(data, "partial_first_month")
    assert "2001-04" in note_of(data, "unfinished_month")


@pytest.mark.parametrize(
    "source",
    [
        THREE,
        THREE.to_period("M")[::-1],
        THREE.to_csv(),
        THREE.reset_index().to_csv(date_format="%Y%m"),
        (100 * THREE).to_csv(date_format="%Y-%m", sep=";", decimal=","),
        THREE.map("{:.2%}".format).to_csv(date_format="%b %Y"),
        "Factor returns\n\n" + THREE.to_csv(date_format="%m/%d/%Y") + "\nMean,1,2,3\n",
        workbook({"Returns": THREE}),
        THREE.to_parquet(),
        THREE.rename_axis(None).to_csv(date_format="%Y%m"),
        THREE.to_csv().replace("\n", "\n,-,-,-\n", 1),
    ],
    ids=range(11),
)
def test_a_plain_table_of_returns(source):
    data = read_factors(source if isinstance(source, pd.DataFrame) else file(source))
    assert_returns(data, list(THREE))


def test_the_zone_decides_the_month_of_a_return():
    in_utc = THREE.set_axis((MONTHS + pd.Timedelta(hours=26)).tz_localize("UTC"))
    assert_returns(read_factors(file(in_utc.to_csv()), timezone="America/New_York"), list(THREE))


@pytest.mark.parametrize("unclear", [THREE * 10, THREE * [1, 100, 1], THREE + 1])
def test_unclear_units_are_asked_for(unclear):
    with pytest.raises(DataError, match="--units percent"):
        read_factors(unclear)
    assert_returns(read_factors(unclear, units="percent"), list(THREE), unclear / 100)


FUNDS = {name: random_walk([(130, 0, 0.01)], seed=seed) for seed, name in enumerate("AB")}


@pytest.mark.parametrize(
    "sources",
    [
        lambda: [file(bars.to_csv(), f"{name}.csv") for name, bars in FUNDS.items()],
        lambda: [file(zipped({f"{name}.csv": bars.to_csv() for name, bars in FUNDS.items()}))],
        lambda: [pd.concat(FUNDS, axis=1)],
        lambda: [pd.concat(FUNDS, names=["ticker"])],
        lambda: [pd.DataFrame({name: bars["close"] for name, bars in FUNDS.items()})],
    ],
)
def test_prices_of_funds(sources):
    data = read_factors(*sources())
    closes = pd.DataFrame(
        {name: bars["close"].resample("ME").last() for name, bars in FUNDS.items()}
    )
    assert_returns(data, ["A", "B"], closes.pct_change()[1:])
    first_price = (
        "close" if of_kind(data, "fills_at_first_close", "monthly_closes_only") else "open"
    )
    assert data.bars()["A"]["open"].iloc[1] == pytest.approx(FUNDS["A"][first_price]["2000-02-01"])


@pytest.mark.parametrize(
    "names", [["Momentum", "Value", "Size"], ["Low Vol", "Book to Price", "High Yield"]]
)
def test_factors_may_be_named_like_prices(names):
    returns = THREE.set_axis(names, axis=1)
    assert_returns(read_factors(returns), names)
    assert_returns(read_factors((1 + returns).cumprod(), units="prices"), names, THREE[1:])


def test_helper_columns_are_not_factors():
    data = read_factors(THREE.assign(Year=MONTHS.year, month=MONTHS.month, id=range(24)))
    assert_returns(data, list(THREE))
    assert "'Year', 'month', 'id'" in note_of(data, "columns_without_returns")


def test_lone_series_are_named_after_their_sources():
    files = [file(THREE[name].rename("Return").to_csv(), f"{name}.csv") for name in THREE]
    assert_returns(read_factors(*files), list(THREE))
    assert list(read_factors(*FUNDS.values()).returns) == ["DataFrame 1", "DataFrame 2"]
    closes = [bars["close"].rename(name) for name, bars in FUNDS.items()]
    assert list(read_factors(*closes).returns) == ["A", "B"]


def test_a_hole_in_one_funds_days_is_a_missing_month_of_that_fund():
    holed = FUNDS["B"].drop(FUNDS["B"]["2000-03-05":"2000-03-25"].index)
    data = read_factors(pd.concat({"A": FUNDS["A"], "B": holed}, axis=1))
    assert next(iter(data.breaks().values())) == "'B' is missing a month: 2000-03"


def test_growth_factors_are_not_taken_for_returns():
    with pytest.raises(DataError, match="subtract 1"):
        read_factors(THREE + 1, units="fraction")


def test_a_funds_last_month_counts_only_when_it_is_over():
    data = read_factors(FUNDS["A"][:-1])
    assert data.returns.index[-1] == pd.Timestamp("2000-05-31")
    assert "2000-06" in note_of(data, "unfinished_month")


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ([THREE[["Value"]][:9], THREE[["Size"]][9:]], "do not overlap: 'Value' ends in 2001-09"),
        ([THREE, THREE], "both have 'Momentum'"),
        ([THREE, FUNDS["A"]], "holds prices, and DataFrame returns"),
        ([FUNDS["A"], FUNDS["B"].resample("W").last()], "weekly bars"),
        ([THREE[::3]], "3 months apart"),
        ([pd.concat([THREE, 2 * THREE[:1]])], "row 25: 2001-01-31 appears again"),
        ([RETURNS[[0]].set_axis(["Mkt-RF"], axis=1)], "no factor"),
        (["nothing.csv"], "nothing.csv: no such file"),
    ],
)
def test_bad_input_names_its_cause(sources, message):
    with pytest.raises(DataError, match=message):
        read_factors(*sources)


def test_the_sample_is_close_to_frenchs_present_files(market_data):
    names = "F-F_Research_Data_Factors.csv", "F-F_Momentum_Factor.csv"
    present, sample = (
        read_factors(*(market_data / "french" / name for name in names)),
        read_factors(),
    )
    assert len(sample.returns) == 819
    assert (sample.returns.corrwith(present.returns) > 0.98).all()
    assert sample.market["Market"].corr(present.market["Market"]) > 0.999


def test_every_real_file_is_read(market_data):
    paths = list((market_data / "french").iterdir())
    assert paths
    for path in paths:
        data = read_factors(path)
        assert not data.breaks(), path.name
        assert data.returns.std().between(0.015, 0.09).all(), path.name
