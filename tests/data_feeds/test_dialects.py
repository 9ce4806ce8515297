"""Random bars, written in random dialects, must come back as they were."""

import contextlib
import csv
import gzip
import io

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from driftrader.data_feeds import DataError, random_walk
from tests.data_feeds.samples import CLEAN, read

HEADERS = [
    "Date Open High Low Close Volume",
    "<DATE> <OPEN> <HIGH> <LOW> <CLOSE> <VOL>",
    "Datum Eröffnung Hoch Tief Schluss Volumen",
    "Fecha Apertura Máximo Mínimo Cierre Volumen",
    "timestamp open_price high_price low_price close_price volume",
]
DATES = [
    "%Y-%m-%d",
    "%Y%m%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%y",
    "%d-%b-%Y",
    "%B %d, %Y",
]
CLOCKS = [" %H:%M", " %H:%M:%S", " %I:%M %p", " %H:%M:%S+02:00"]
EPOCH_NANOSECONDS = [1, 10**3, 10**6, 10**9]
MARKS = [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\xa0", ",")]


@st.composite
def files(draw):
    def pick(choices):
        return draw(st.sampled_from(choices))

    freq = pick(["B", "D", "W", "7h"])
    # Sixty bars of any of these sizes reach a day of the month past the twelfth.
    bars = random_walk(
        [(60, 0, 0.01)],
        seed=draw(st.integers(0, 999)),
        price=pick([0.9, 95, 1000, 60_000]),
        start=pick(["1987-09-01", "1999-12-01", "2020-02-10"]),
        freq=freq,
    ).round(digits := pick([2, 4]))
    thousands, decimal = pick(MARKS)
    currency = pick(["{}", "${}", "{} €"])

    def spell(number, digits):
        return f"{number:,.{digits}f}".translate({ord(","): thousands, ord("."): decimal})

    if draw(st.integers(0, 4)):
        times = bars.index.strftime(pick(DATES) + (pick(CLOCKS) if freq == "7h" else ""))
    else:
        times = bars.index.astype("int64") // pick(EPOCH_NANOSECONDS)
    rows = [
        [time, *(currency.format(spell(price, digits)) for price in prices), spell(volume, 0)]
        for time, (*prices, volume) in zip(times, bars.to_numpy(), strict=True)
    ][:: pick([1, -1])]
    rows.insert(0, pick([str, str.upper, str.lower])(pick(HEADERS)).split())
    order = draw(st.permutations(range(6)))
    rows = [[row[column] for column in order] for row in rows]
    if draw(st.booleans()):
        rows.insert(draw(st.integers(0, len(rows))), pick([[], [""] * 6]))
    title = pick([[], [["Price history"]], [["Exported", "2024-05-06"], []]])
    footer = pick([[], [[], ["(c) 2024 A vendor"]]])

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",;\t|"),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick(["\n", "\r\n", "\r"]),
    ).writerows(title + rows + footer)
    data = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]))
    return bars, pick([bytes, gzip.compress])(data)


@settings(max_examples=200)
@given(files())
def test_bars_come_back_as_they_were_written(file):
    bars, data = file
    pd.testing.assert_frame_equal(read(data).bars, bars, check_freq=False, rtol=1e-12)


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)), st.integers(0, 30), st.text(',;"\n\t 0-.:/aeé', max_size=4)
        ),
        max_size=4,
    )
)
def test_a_damaged_file_gives_sound_bars_or_our_own_error(edits):
    text = CLEAN
    for start, length, inserted in edits:
        text = text[:start] + inserted + text[start + length :]
    with contextlib.suppress(DataError):
        bars = read(text).bars
        assert bars.index.is_monotonic_increasing
        assert bars.index.is_unique
        assert (bars["low"] <= bars[["open", "close", "high"]].min(axis=1, skipna=False)).all()
