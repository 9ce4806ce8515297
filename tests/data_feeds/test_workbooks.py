import io

import openpyxl
import pandas as pd
import pytest
import xlwt

from driftrader.data_feeds import DataError, read_factors
from driftrader.data_feeds.reading.formats.sheets import open_book
from tests.data_feeds.samples import THREE_BARS, assert_three_bars, read, workbook, zipped
from tests.notes import kinds_of


def with_cells(data, cells):
    book, file = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    for place, value in cells.items():
        book["Prices"][place] = value
    book["Prices"]["ZZ2"].number_format = "0.00"
    book.save(file)
    return file.getvalue()


def old_workbook():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Prices")
    for row, cells in enumerate([["Date", *THREE_BARS], *THREE_BARS.itertuples()]):
        for column, cell in enumerate(cells):
            sheet.write(
                row, column, cell, xlwt.easyxf(num_format_str="0" if column else "D-MMM-YY")
            )
    sheet.write(65_535, 255, "stray")
    book.save(file)
    return file.getvalue()


def test_a_sheet_and_a_ticker_can_both_be_named():
    closes = pd.DataFrame({"AAA": THREE_BARS["close"], "BBB": 5.0})
    data = workbook({"Weekly": closes * 2, "Daily": closes})
    for sheet in ("Daily", "daily", "3"):
        assert_three_bars(read(data, sheet=sheet, symbol="AAA"), ["close"])
    with pytest.raises(DataError, match=r"none is named 'AAA'.*--sheet"):
        read(data, symbol="AAA")
    with pytest.raises(DataError, match="--sheet 'Hourly' is not among"):
        read(data, sheet="Hourly")
    assert kinds_of(read(THREE_BARS.to_csv(), sheet="Daily")) == ["sheet_unused"]


@pytest.mark.parametrize("names", [["North", "South"], ["return"], ["North"]])
@pytest.mark.parametrize("units", [None, "fraction"])
def test_factors_in_several_sheets_ask_for_a_sheet(names, units):
    months = pd.date_range("2020-01", periods=3, freq="ME")
    returns = pd.DataFrame(dict.fromkeys(names, (0.01, -0.02, 0.03)), months)
    data = workbook({"Older": returns * 2, "Newer": returns})
    with pytest.raises(DataError, match="--sheet") as refusal:
        read_factors(io.BytesIO(data), units=units)
    assert "--symbol" not in str(refusal.value)
    found = read_factors(io.BytesIO(data), units=units, sheet="Newer").returns
    assert found.to_numpy().tolist() == returns.to_numpy().tolist()


def test_an_xls_is_read_whatever_the_order_of_its_directory():
    data = bytearray(old_workbook())
    assert_three_bars(read(bytes(data)))
    # Hang a stream with a longer name on the side of the tree that is for shorter ones.
    entry = data.index("Workbook".encode("utf-16-le"))
    name = "\x05DocumentSummaryInformation\0".encode("utf-16-le")
    data[entry + 68 : entry + 72] = (2).to_bytes(4, "little")
    data[entry + 128 : entry + 195] = name.ljust(64, b"\0") + bytes([len(name), 0, 2])
    assert_three_bars(read(bytes(data)))
    with pytest.raises(DataError, match="cannot open the workbook"):
        read(bytes(data[:700]))


@pytest.mark.parametrize("place", ["ZZ50000", "XFD1048576", "B1048576", "XFD9"])
def test_a_stray_cell_adds_one_row_and_one_column(place):
    data = with_cells(workbook({"Prices": THREE_BARS}), {place: "x"})
    rows = [row for _, row in open_book(data).rows("Prices")]
    assert len(rows) * len(rows[0]) <= 7 * 8
    assert_three_bars(read(data))


def test_full_width_digits_in_a_cell_are_digits():
    assert_three_bars(read(with_cells(workbook({"Prices": THREE_BARS}), {"C4": "１２００.５"})))


def test_rows_keep_their_numbers_beside_a_stray_cell():
    data = with_cells(workbook({"Prices": THREE_BARS}), {"ZZ50000": 1, "F5": "1.2.3"})
    with pytest.raises(DataError, match=r"row 5: '1\.2\.3'"):
        read(data)


def test_cells_scattered_everywhere_are_refused():
    diagonal = {f"{openpyxl.utils.get_column_letter(n)}{n}": 1 for n in range(10, 3300)}
    with pytest.raises(DataError, match="scattered"):
        read(with_cells(workbook({"Prices": THREE_BARS}), diagonal))


def test_a_stray_cell_in_an_ods_adds_few_rows():
    def row(cells, before=""):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{before}{''.join(map(text.format, cells))}</table:table-row>"

    gap = '<table:table-cell table:number-columns-repeated="700"/>'
    rows = "".join(row(line.split(",")) for line in THREE_BARS.to_csv().splitlines())
    rows += f'<table:table-row table:number-rows-repeated="50000">{gap}</table:table-row>'
    content = f'<table:table table:name="Prices">{rows}{row("x", gap)}</table:table>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    data = zipped({"mimetype": kind, "content.xml": content, "META-INF/manifest.xml": "<a/>"})
    assert len(list(open_book(data).rows("Prices"))) == 6
    assert_three_bars(read(data))
