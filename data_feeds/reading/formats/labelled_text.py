"""Tables in text that need have neither dates nor numbers: CSV and its relatives, and ARFF."""

import csv
import re
from collections import Counter
from itertools import islice

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.formats.delimited import lines_of, rows_of
from driftrader.data_feeds.reading.formats.grid import table_from_rows
from driftrader.data_feeds.reading.formats.layout import SAMPLE_ROWS, Layout, Row
from driftrader.data_feeds.reading.table import Table
from driftrader.data_feeds.reading.words.cells import is_number

_Rows = list[tuple[int, Row]]  # Each with its line.
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)")
_ARFF_CELL = re.compile(rf"(?:^|[,\t])[ ]*({_QUOTED}|[^,\t]*)")


def is_plain_number(cell: str) -> bool:
    """A code such as A11, 2nd, 3+ or <5 is a category."""
    return is_number(cell) and not re.search(r"[^\W\d_eE]|^[eE]|[<>]|[+eE]$", cell)


def is_arff(text: bytes) -> bool:
    return re.search(rb"(?i)[\r\n]\s*@attribute\s", text[:100_000]) is not None


def read_arff(text: bytes) -> Table:
    """SciPy's reader refuses quoted and accented values that Weka writes."""
    names: Row = []
    rows: _Rows = []
    for number, line in enumerate(map(str.strip, lines_of(text)), start=1):
        if attribute := _ATTRIBUTE.match(line):
            names.append(_unquoted(attribute[1]))
        elif line.startswith("{"):
            raise DataError(f"line {number}: this ARFF file is sparse. Save it in the dense form.")
        elif line and not line.startswith(("%", "@")):
            rows.append((number, list(map(_unquoted, _ARFF_CELL.findall(line)))))
    return _table(names, rows, ",")


def _unquoted(cell: str) -> str:
    return re.sub(r"\\(.)", r"\1", cell[1:-1]) if re.fullmatch(_QUOTED, cell) else cell.strip()


def read_labelled_text(text: bytes, target_names: set[str], findings: Findings) -> Table:
    """`target_names`, in lower case, help to find the header."""
    separator, width = _separator_and_width(text)
    rows = [(line, [cell.strip() for cell in row]) for line, row in _split(text, separator)]
    rows = [(line, row) for line, row in rows if any(row)]
    full = [i for i, (_, row) in enumerate(rows[:SAMPLE_ROWS]) if len(row) >= width] or [0]
    words = {i: {cell.lower() for cell in rows[i][1] if not is_plain_number(cell)} for i in full}
    start = next((i for i in full if words[i] & target_names), None)
    if start is None:
        start = next((i for i in full if all(rows[i][1][1:width])), full[0])
        if not _is_header(rows[start][1], rows[start + 1 :]):
            findings.remark(
                "numbered_columns", "There is no header, so the columns are numbered from 1."
            )
            return _table([""] * width, _without_remarks(rows[start:], findings), separator)
    names = rows[start][1]
    body = [(line, row) for line, row in rows[start + 1 :] if row != names or names[-1].isdecimal()]
    return _table(names, _without_remarks(body, findings), separator)


def _separator_and_width(text: bytes) -> tuple[str, int]:
    head = [line for line in islice(lines_of(text), SAMPLE_ROWS) if line.strip()]
    if not head:
        raise DataError("the file is empty.")

    def usual_width(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for _, row in rows_of(head, separator) if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 1))

    separator = max("\t;,|", key=lambda candidate: usual_width(candidate)[0])
    separator = separator if usual_width(separator)[0] else " "
    return separator, usual_width(separator)[1]


def _split(text: bytes, separator: str) -> _Rows:
    """A quoted cell may span lines, unless the quotes do not pair up."""
    if separator != " ":
        reader = csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            rows = [(reader.line_num, row) for row in reader]
            if any(len(row) > 1 for _, row in rows):
                return rows
        except csv.Error:
            pass
    return list(rows_of(lines_of(text), separator))


def _recurring_cells(row: Row, others: _Rows) -> int:
    return sum(
        any(other[position : position + 1] == [cell] for _, other in others)
        for position, cell in enumerate(row)
        if cell
    )


def _is_header(row: Row, below: _Rows) -> bool:
    """Names are words that do not come again in their columns, or else pandas' 0, 1, 2..."""
    named = row[1:] if not row[0] else row
    if named == list(map(str, range(len(named)))) and len(named) > 2:
        return True
    return not any(map(is_plain_number, row)) and 2 * _recurring_cells(row, below) < len(row)


def _without_remarks(rows: _Rows, findings: Findings) -> _Rows:
    """Leave out a first row of units and last rows of one cell, if they are like no other row."""
    first, stop = 0, len(rows)

    def is_remark(position: int, others: _Rows) -> bool:
        row = rows[position][1]
        return not any(map(is_plain_number, row)) and not _recurring_cells(row, others)

    if stop > 1 and any(map(is_plain_number, rows[1][1])) and is_remark(0, rows[1:]):
        first = 1
    while (
        stop > first + 1
        and not any(rows[stop - 1][1][1:])
        and is_remark(stop - 1, rows[: stop - 1])
    ):
        stop -= 1
    findings.repaired("remark", first + len(rows) - stop, "Skipped {rows} of units or remarks.")
    return rows[first:stop]


def _table(names: Row, rows: _Rows, separator: str) -> Table:
    for line, row in rows:
        if any(row[len(names) :]) or (
            len(row) < len(names) and (any(names[len(row) :]) or not any(names))
        ):
            raise DataError(
                f"line {line}: there are {len(row)} cells where the table has {len(names)} "
                "columns. Correct the line, or remove it."
            )
    return table_from_rows(Layout(0, names, [""] * len(names)), rows, separator)
