import gzip
import io

import pandas as pd
import pytest

from driftrader.data_feeds import MOST_LABELS, DataError, read_labels
from driftrader.signals.labels import coded
from tests.data_feeds.samples import DATES, names_in, note_of, workbook
from tests.notes import kinds_of

WORDS = ["risk on", "NA", "None"]
FRAME = pd.DataFrame({"mood": WORDS}, pd.DatetimeIndex(DATES, name="Date"))
CLEAN = FRAME.to_csv()


def read(source, *column, **options):
    source = source.encode() if isinstance(source, str) else source
    return read_labels(
        io.BytesIO(source) if isinstance(source, bytes) else source, *column, **options
    )


def labels_of(*cells, header="state"):
    rows = "".join(f"2021-03-{day + 1:02};{cell}\n" for day, cell in enumerate(cells))
    return read(f"date;{header}\n{rows}").labels.tolist()


FORMS = {
    "clean": CLEAN,
    "no header": FRAME.to_csv(header=False),
    "newest first": FRAME[::-1].to_csv(sep="\t"),
    "label first": FRAME.reset_index()[["mood", "Date"]].to_csv(index=False, sep=";"),
    "numbered rows": FRAME.reset_index().to_csv(),
    "title and footer": f"My regimes\n\n{CLEAN}\nSource: me,myself\n",
    "dated title": f"Exported 2024-01-05,\n{CLEAN}",
    "repeated header": CLEAN + CLEAN,
    "European dates": FRAME.to_csv(sep=";", date_format="%d.%m.%Y"),
    "named months": FRAME.to_csv(date_format="%b %d, %Y"),
    "compact dates": FRAME.to_csv(date_format="%Y%m%d"),
    "spreadsheet days": "Date,mood\n44267,risk on\n44270,NA\n44271,None\n",
    "UTF-16": CLEAN.encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook({"Mine": FRAME}),
    "parquet": FRAME.to_parquet(),
    "frame": FRAME.reset_index(),
    "series": FRAME["mood"].rename(None).rename_axis(None),
    "categories": FRAME["mood"].astype("category"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_labels(form):
    labels = read(FORMS[form]).labels
    assert labels.tolist() == WORDS
    assert labels.index.equals(FRAME.index)
    assert labels.index.dtype == "datetime64[ns]"


@pytest.mark.parametrize("header", ["", "from,what\n"])
@pytest.mark.parametrize("rows", [1, 2])
def test_a_list_of_changes_may_be_very_short(header, rows):
    text = header + "".join(["2008-09-15,low\n", "2009-03-09,high\n"][:rows])
    assert read(text).labels.tolist() == ["low", "high"][:rows]


def test_the_output_of_signals_gives_its_regimes_after_a_long_warm_up():
    days = pd.date_range("2020-01-01", periods=403).strftime("%F")
    cells = [",,,"] * 400 + ["1,0,0,1", "-1,1,0,0", "0,0,0,1"]
    text = "time,regime,drift,warning,age\n" + "".join(map("{},{}\n".format, days, cells))
    data = read(text)
    assert (data.column, data.labels.tolist(), data.notes) == (
        "regime",
        ["bull", "bear", "flat"],
        [],
    )
    assert f"{data.labels.index[0]:%F}" == days[400]
    assert read(text, "Drift").labels.tolist() == ["0", "1", "0"]


def test_spellings_of_one_label_are_one():
    assert labels_of("1.0", "1", "+1,00", "-0.0", "2.50", "10") == ["1", "1", "1", "0", "2.5", "10"]
    assert labels_of("Risk  On", " risk on", "RISKON", "BULL") == [*["Risk On"] * 3, "bull"]
    assert labels_of("1.0", "Bull", "-1", "2", header="Regime") == ["bull", "bull", "bear", "2"]
    assert labels_of("May 2007 rally", "Jan 2009") == ["May 2007 rally", "Jan 2009"]
    assert labels_of("boom", "", "recession", header="recession") == ["boom", "recession"]
    assert read(pd.Series([1.0, None, -1.0], FRAME.index)).labels.tolist() == ["1", "-1"]
    assert read(pd.Series([True, False, True], FRAME.index)).labels.iloc[1] == "False"


def test_numbers_and_letters_may_be_written_in_other_ways():
    assert labels_of("-1E+00", "(1)", "1-", "\u22121", "1E+01", "(a)") == [*["-1"] * 4, "10", "(a)"]
    assert labels_of("e\u0301te\u0301", "été") == ["été"] * 2
    text = "date,mood\n2021-03-01,été\n2021-03-02,été\n2021-03-03,forêt\n"
    assert read(text.encode().replace("ê".encode(), b"\xea")).labels.tolist() == [
        "été",
        "été",
        "forêt",
    ]
    assert "--encoding" in note_of(read(text.encode("cp1252")), "label_encoding_guessed")


def test_a_column_is_chosen_by_name_or_asked_for(tmp_path):
    path = tmp_path / "two.csv"
    FRAME.assign(other=[1, 2, 3]).to_csv(path)
    with pytest.raises(DataError, match=r"'mood', 'other'.*FILE:COLUMN"):
        read_labels(path)
    with pytest.raises(DataError, match="no column 'third'"):
        read_labels(path, "third")
    assert read_labels(f"{path}:other").labels.tolist() == ["1", "2", "3"]
    assert read(FRAME.assign(State=["a", "b", "c"])).column == "State"


def test_a_models_states_keep_their_numbers():
    data = read("date,regime,name\n2021-03-01,2,Bull\n2021-03-02,1,Sideways\n2021-03-03,0,Bear")
    assert data.labels.tolist() == ["2", "1", "0"]
    assert "FILE:name" in note_of(data, "numbered_states")
    assert coded(pd.Series([2, 1, 0], FRAME.index, name="regime")).names == {3: "0", 4: "1", 5: "2"}


@pytest.mark.parametrize(
    "text",
    [
        "start,end,what\n2008-09-15,2009-03-09,crisis\n2020-02-03,,virus",
        "what,EndDate,StartDate\nvirus,ongoing,2020-02-03\ncrisis,2009-03-09,2008-09-15",
        "Von;Bis;Phase\n15.09.2008;09.03.2009;crisis\n03.02.2020;31.12.9999;virus",
        "peak,trough,what\n20080915,20090309,crisis\n20200203,#N/A,virus",
        "trough,peak,what\n2008-09-15,2009-03-09,crisis\n2020-02-03,,virus",
        "2008-09-15,2009-03-09,crisis\n2020-02-03,,virus",
        "date,until,what\n2008-09-15,2009-03-09,crisis\n2020-02-03,NaT,virus",
    ],
)
def test_spans_in_any_form(text):
    data = read(text)
    assert data.labels.to_dict() == {
        pd.Timestamp("2008-09-15"): "crisis",
        pd.Timestamp("2020-02-03"): "virus",
    }
    assert pd.Timestamp(data.dating.ends.written[0]) == pd.Timestamp("2009-03-09")
    assert (data.dating.open.tolist(), data.notes) == ([False, True], [])


def test_an_end_can_settle_the_order_of_day_and_month():
    assert read("from,to,x\n01/02/2020,28/02/2020,a").labels.index[0] == pd.Timestamp("2020-02-01")


@pytest.mark.parametrize("name", ["published", "last updated", "month_end"])
def test_a_second_date_that_is_no_end_is_not_ignored_in_silence(name):
    data = read(f"date,{name},what\n2008-09-15,2008-09-30,a\n2008-09-16,2008-09-30,b\n")
    assert kinds_of(data) == ["other_dates_unused"]
    assert names_in(data.notes[0]) == ["date", name]


@pytest.mark.parametrize("names", ["window_start,window_end", "since,last_updated"])
def test_a_date_of_its_own_wins_over_a_window(names):
    data = read(f"date,{names},what\n2008-09-15,2008-01-02,2008-09-12,a\n")
    assert (data.labels.index[0], data.dating.ends) == (pd.Timestamp("2008-09-15"), None)
    assert kinds_of(data)[0] == "other_dates_unused"


def test_the_number_of_labels_is_limited():
    assert len(set(labels_of(*range(MOST_LABELS)))) == MOST_LABELS
    with pytest.raises(DataError, match="more than 20 different values"):
        labels_of(*range(MOST_LABELS + 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "2021-03-15,calm\n", "line 3 and line 5 give different labels for 2021-03-15"),
        (CLEAN.replace("2021-03-15", ""), "line 3: there is a label but no date"),
        ("date,mood\n2021-03-15,\n", "no row has both a date and a label"),
        ("start,end,x\n2021-03-15,2021-03-12,a\n", "line 2: the span ends before it starts"),
        (
            "start,end,x\n2021-03-15,2021-04-20,a\n2021-03-17,2021-03-18,b\n",
            "line 2 and line 3 overlap, as 'a' and 'b'",
        ),
        ("a,b\nc,d\n", "no row with a date and a label"),
    ],
)
def test_bad_labels_are_refused(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_the_recessions_are_read_as_fred_exports_them(market_data):
    path = market_data / "series" / "USREC.csv"
    assert read_labels(path).labels.tolist() == pd.read_csv(path, dtype=str)["USREC"].tolist()
