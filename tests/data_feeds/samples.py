"""Three bars, and ways to read text that should hold them."""

import io
import re
import zipfile

import openpyxl
import pandas as pd

from driftrader.data_feeds import read_prices
from tests.notes import of_kind

DATES = ["2021-03-12", "2021-03-15", "2021-03-16"]
THREE_BARS = pd.DataFrame(
    {
        "open": [1200.5, 1210.25, 1190.0],
        "high": [1220.0, 1230.5, 1201.75],
        "low": [1195.25, 1188.0, 1180.5],
        "close": [1211.0, 1191.5, 1199.25],
        "volume": [1_500_000.0, 2_250_000.0, 900_000.0],
    },
    index=pd.DatetimeIndex(DATES, name="time").as_unit("ns"),
)
CLEAN = THREE_BARS.to_csv()


def read(text, codec="utf-8", **options):
    return read_prices(io.BytesIO(text.encode(codec) if isinstance(text, str) else text), **options)


def note_of(data, kind):
    """Return the note of this kind, of which there must be exactly one."""
    (note,) = of_kind(data, kind)
    return note


def names_in(note):
    """Return the names that a note gives in quotes, in their order."""
    return re.findall(r"'([^']*)'", note)


def assert_three_bars(data, columns=tuple(THREE_BARS)):
    columns = list(columns)
    pd.testing.assert_frame_equal(data.bars[columns], THREE_BARS[columns], check_freq=False)


def times_of(*cells, header="Date", **options):
    rows = "".join(f"{cell};{100 + row}.5\n" for row, cell in enumerate(cells))
    return [str(time) for time in read(f"{header};Close\n{rows}", **options).bars.index]


def closes_of(*cells, separator=";", **options):
    rows = "".join(f'2021-03-{day + 1:02}{separator}"{cell}"\n' for day, cell in enumerate(cells))
    return read(f"Date{separator}Close\n{rows}", **options).bars["close"].tolist()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return file.getvalue()


def workbook(sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes", "See the other sheets"])
    for name, frame in sheets.items():
        sheet = book.create_sheet(name)
        for row in [["Prices"], [], [None, "Date", *frame.columns]]:
            sheet.append(row)
        for row in frame.itertuples():
            sheet.append([None, *row])
    book.save(file)
    return file.getvalue()
