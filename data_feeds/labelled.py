"""Tables of features with a class for each row: CSV and its relatives, or ARFF."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import pandas as pd

from driftrader.data_feeds.errors import DataError, naming
from driftrader.data_feeds.reading import numbers
from driftrader.data_feeds.reading.cells import is_date, is_missing, is_number, mostly
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.delimited import lines_of, rows_of
from driftrader.data_feeds.reading.frames import read_frame
from driftrader.data_feeds.reading.grid import table_from_rows
from driftrader.data_feeds.reading.layout import SAMPLE_ROWS, Layout, Row
from driftrader.data_feeds.reading.sources import HeldSource
from driftrader.data_feeds.reading.table import Table, distinct, first, listed, quoted

_USUAL_TARGETS = ("class", "label", "target")
_MOST_CLASSES = 100
_MOST_CATEGORIES = 32
_ARFF = re.compile(rb"(?i)[\r\n]\s*@attribute\s")


@dataclass(frozen=True, eq=False)
class LabelledData:
    """`features` are numbers, with NaN for what is missing. Rows keep the order of their source."""

    features: pd.DataFrame
    labels: "pd.Series[Any]"
    source: str
    sha256: str | None
    notes: list[str]

    def head(self, rows: int) -> "LabelledData":
        return replace(self, features=self.features.head(rows), labels=self.labels.head(rows))


def read_labelled(
    held: HeldSource, target: str | None, drop: Sequence[str], options: ReadOptions
) -> LabelledData | None:
    """None if there is no `target`, no column such as "class", and it is not ARFF."""
    findings, was_named = Findings(), target is not None
    with naming(held.name):
        text = held.text(options.encoding)
        if text is not None and _ARFF.search(text[:100_000]):
            table = _arff_table(text)
            target = target or table.names[-1]
        else:
            if target is None and not _mentions_a_target(held, text, options):
                return None
            table = held.table(options.encoding) if text is None else _text_table(text, target)
            target = target or next((n for n in table.names if n.lower() in _USUAL_TARGETS), None)
        if target is None:
            return None
        label_column = _position("--target", target, table)
        if not was_named:
            findings.warnings.append(
                f"Took {quoted(target)} as the classes. --target changes that."
            )
        left_out = {label_column, *(_position("--drop", name, table) for name in drop)}
        table = _labelled_rows(table, label_column, findings)
        features = _features(table, left_out, options, findings)
        labels = _labels(table, label_column)
    return LabelledData(
        features, labels, held.name, held.sha256, findings.repair_notes + findings.warnings
    )


def _mentions_a_target(held: HeldSource, text: bytes | None, options: ReadOptions) -> bool:
    head = (
        " ".join(held.table(options.encoding).names)
        if text is None
        else text[:100_000].decode(errors="ignore")
    )
    return bool(set(re.findall(r"\w+", head.lower())) & set(_USUAL_TARGETS))


def _arff_table(text: bytes) -> Table:
    from scipy.io import arff

    try:
        rows, _ = arff.loadarff(io.StringIO(text.decode(), newline=None))
    except (arff.ArffError, ValueError, NotImplementedError, StopIteration, IndexError) as error:
        raise DataError(f"cannot read this ARFF file ({error}). Convert it to CSV.") from None
    frame = pd.DataFrame(rows)
    for name in frame.select_dtypes(exclude=["number", "datetime"]):
        frame[name] = frame[name].map(bytes.decode)
    return read_frame(frame)


def _text_table(text: bytes, target: str | None) -> Table:
    """The header is the first row that has the target's name, or else the first full row."""
    head = [line for line in islice(lines_of(text), SAMPLE_ROWS) if line.strip()]
    if not head:
        raise DataError("the file is empty.")

    def usual_width(separator: str) -> tuple[int, int]:
        widths = Counter(len(row) for _, row in rows_of(head, separator) if len(row) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 1))

    separator = max("\t;,|", key=lambda candidate: usual_width(candidate)[0])
    separator = separator if usual_width(separator)[0] else " "
    width = usual_width(separator)[1]
    rows = [
        (line, [cell.strip() for cell in row]) for line, row in rows_of(lines_of(text), separator)
    ]
    rows = [(line, row) for line, row in rows if any(row)]
    wanted = {target.lower()} if target else set(_USUAL_TARGETS)
    named = (
        i
        for i, (_, row) in enumerate(rows[:SAMPLE_ROWS])
        if wanted & {c.lower() for c in row} and not all(map(_is_plain_number, row))
    )
    start = next(named, None)
    if start is None:
        start = next(
            (i for i, (_, row) in enumerate(rows) if len(row) >= width and all(row[1:width])), 0
        )
    names: Row = rows[start][1]
    if any(map(_is_plain_number, names)) and not wanted & {
        name.lower() for name in names if not _is_plain_number(name)
    }:
        names, start = [""] * len(names), start - 1
    body = [(line, row) for line, row in rows[start + 1 :] if row != names]
    if len(body) > 1 and _gives_units(body[0][1], body[1][1]):
        del body[0]
    while body and sum(map(bool, body[-1][1])) == 1:  # A footer.
        body.pop()
    for line, row in body:
        if any(row[len(names) :]) or any(names[len(row) :]):
            raise DataError(
                f"line {line}: there are {len(row)} cells where the table has {len(names)} "
                "columns. Correct the line, or remove it."
            )
    return table_from_rows(Layout(0, names, [""] * len(names)), body, separator)


def _gives_units(row: Row, below: Row) -> bool:
    """Whether a row under the header has words or dashes wherever the next has numbers."""
    over_numbers = [
        cell for cell, under in zip(row, below, strict=False) if _is_plain_number(under)
    ]
    return bool(over_numbers) and not any(
        _is_plain_number(c) or c in ("", "?") for c in over_numbers
    )


def _position(flag: str, column: str, table: Table) -> int:
    names = [name.lower() for name in table.names]
    if column in table.names:
        return table.names.index(column)
    if column.lower() in names:
        return names.index(column.lower())
    if column.isdecimal() and 1 <= int(column) <= len(names):
        return int(column) - 1
    known = listed(table.names) if any(names) else f"numbered 1 to {len(names)}"
    raise DataError(f"{flag}: there is no column {quoted(column)}. They are {known}.")


def _is_blank(cell: str) -> bool:
    return cell == "?" or (is_missing(cell) and cell.lower() not in ("none", "-", "nd"))


def _labelled_rows(table: Table, column: int, findings: Findings) -> Table:
    values, positions = distinct(table.text(column))
    blank = pd.Series(values, dtype=object).map(_is_blank).to_numpy(dtype=bool)[positions]
    findings.repaired("no_label", int(blank.sum()), "Dropped {rows} with no label.")
    if blank.all():
        raise DataError(f"no row has a label in {quoted(table.label(column))}.")
    return table.keep(~blank)


def _labels(table: Table, column: int) -> "pd.Series[Any]":
    labels = pd.Series(table.text(column).to_pylist(), name=table.label(column), dtype=object)
    labels = labels.str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True)  # 1.0 is the class 1.
    if not 2 <= labels.nunique() <= _MOST_CLASSES:
        raise DataError(
            f"{quoted(table.label(column))} has {labels.nunique():,} different values, and a "
            f"classifier takes 2 to {_MOST_CLASSES}. Name a column of classes with --target."
        )
    return labels


def _features(
    table: Table, left_out: set[int], options: ReadOptions, findings: Findings
) -> pd.DataFrame:
    """Text becomes a 0/1 column for each of its values."""
    # Beside names, a column with none numbers the rows.
    columns = [
        i
        for i, name in enumerate(table.names)
        if i not in left_out and (name or not any(table.names))
    ]
    samples = {i: [cell for cell in table.sample(i) if cell != "?"] for i in columns}
    numeric = [i for i in columns if mostly(samples[i], _is_plain_number)]
    decimal = numbers.decimal_mark(table, numeric, [], options.decimal, findings)
    parts = []
    for position in columns:
        name = table.label(position)
        if position in numeric:
            parts.append(
                pd.Series(numbers.parse_prices(table, position, decimal), name=name).to_frame()
            )
            continue
        text = pd.Series(table.text(position).to_pylist(), dtype=object)
        text = text.mask(text.map(_is_blank))
        if mostly(samples[position], is_date) or not 1 < text.nunique() <= _MOST_CATEGORIES:
            findings.warnings.append(
                f"Left out {quoted(name)}: it has neither numbers nor a few categories."
            )
        else:
            parts.append(pd.get_dummies(text, name, "=", dtype=float).mask(text.isna(), axis=0))
    if not parts:
        raise DataError("no column is left as a feature.")
    features = pd.concat(parts, axis=1)
    if features.columns.has_duplicates:
        repeated = features.columns[first(features.columns.duplicated())]
        raise DataError(f"two columns are named {quoted(repeated)}. Rename one.")
    return features


def _is_plain_number(cell: str) -> bool:
    """A code such as A11 or 2nd is a category."""
    return is_number(cell) and not re.search(r"[^\W\d_eE]", cell) and cell[0] not in "eE"
