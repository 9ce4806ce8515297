"""Tables of features with a class for each row: CSV and its relatives, or ARFF."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError, naming
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats.labelled_text import (
    is_arff,
    is_plain_number,
    read_arff,
    read_labelled_text,
)
from driftrader.data_feeds.reading.formats.sources import HeldSource
from driftrader.data_feeds.reading.stamps.times import parse_times
from driftrader.data_feeds.reading.table import Floats, Table, distinct, first, listed, quoted
from driftrader.data_feeds.reading.values import numbers
from driftrader.data_feeds.reading.words.cells import is_date, is_missing, mostly

_USUAL_TARGETS = ("class", "label", "target")
_MOST_CLASSES = 100
_MOST_CATEGORIES = 32
_SAMPLE_VALUES = 400
_UNDEFINED = r"[-+]?(?i:inf(?:inity)?)|#.*"  # Infinite, or a spreadsheet's error.


@dataclass(frozen=True, eq=False)
class LabelledData:
    """`features` are numbers, with NaN for what is missing. The oldest row is first."""

    features: pd.DataFrame
    labels: "pd.Series[Any]"
    source: str
    sha256: str | None
    notes: list[Note]

    def head(self, rows: int) -> "LabelledData":
        return replace(self, features=self.features.head(rows), labels=self.labels.head(rows))


def read_labelled(
    held: HeldSource, target: str | None, drop: Sequence[str], options: ReadOptions
) -> LabelledData | None:
    """None if there is no `target`, no column such as "class", and it is not ARFF."""
    findings, was_named = Findings(), target is not None
    with naming(held.name):
        text = held.text(options)
        if text is not None and is_arff(text):
            table = read_arff(text)
            target = target or table.names[-1]
        else:
            if target is None and not _mentions_a_target(held, text, options):
                return None
            wanted = {target.lower()} if target else set(_USUAL_TARGETS)
            table = (
                held.table(options) if text is None else read_labelled_text(text, wanted, findings)
            )
            target = target or next((n for n in table.names if n.lower() in _USUAL_TARGETS), None)
        if target is None:
            return None
        label_column = _position("--target", target, table)
        if not was_named:
            findings.remark(
                "target_guessed", f"Took {quoted(target)} as the classes. --target changes that."
            )
        left_out = {label_column, *(_position("--drop", name, table) for name in drop)}
        table = _labelled_rows(table, label_column, findings)
        features = _features(table, left_out, options, findings)
        labels = _labels(table, label_column)
        if _is_newest_first(table, options):
            features = features[::-1].reset_index(drop=True)
            labels = labels[::-1].reset_index(drop=True)
            findings.remark(
                "rows_reversed", "The dates fall, so the rows are taken from the last one up."
            )
    return LabelledData(features, labels, held.name, held.sha256, findings.notes)


def _mentions_a_target(held: HeldSource, text: bytes | None, options: ReadOptions) -> bool:
    head = (
        " ".join(held.table(options).names)
        if text is None
        else text[:100_000].decode(errors="ignore")
    )
    return bool(set(re.findall(r"\w+", head.lower())) & set(_USUAL_TARGETS))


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


def _is_newest_first(table: Table, options: ReadOptions) -> bool:
    dated = [i for i in range(len(table.names)) if mostly(table.sample(i), is_date)]
    if not dated:
        return False
    try:
        steps = np.diff(
            parse_times(table, {"date": dated[0]}, options.date_format, Findings()).written
        )
    except DataError:  # The dates are no feature, so they need not be sound.
        return False
    return bool((steps <= 0).all() and steps.any())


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
    texts = {i: pd.Series(table.text(i).to_pylist(), dtype=object) for i in columns}
    numeric = [i for i in columns if _holds_numbers(texts[i])]
    decimal = numbers.decimal_mark(table, numeric, [], options.decimal, findings)
    parts = []
    for position, text in texts.items():
        name = table.label(position)
        values = text.mask(text.isin(["", "?"]))
        if position in numeric:
            parts.append(pd.DataFrame({name: _numbers(table, position, decimal, findings)}))
        elif (
            mostly(table.sample(position), is_date) or not 1 < values.nunique() <= _MOST_CATEGORIES
        ):
            findings.remark(
                "unusable_feature",
                f"Left out {quoted(name)}: it has neither numbers nor a few categories.",
            )
        else:
            parts.append(pd.get_dummies(values, name, "=", dtype=float).mask(values.isna(), axis=0))
    if not parts:
        raise DataError("no column is left as a feature.")
    features = pd.concat(parts, axis=1)
    if features.columns.has_duplicates:
        repeated = features.columns[first(features.columns.duplicated())]
        raise DataError(f"two columns are named {quoted(repeated)}. Rename one.")
    return features


def _holds_numbers(text: "pd.Series[Any]") -> bool:
    """A few numbers beside a word, such as 1, 2 and "more", are categories."""
    cells = [cell for cell in text.unique()[:_SAMPLE_VALUES] if not _is_no_number(cell)]
    if len(cells) > _MOST_CATEGORIES:
        return mostly(cells, is_plain_number)
    return bool(cells) and all(map(is_plain_number, cells))


def _is_no_number(cell: str) -> bool:
    return cell == "?" or is_missing(cell) or re.fullmatch(_UNDEFINED, cell) is not None


def _numbers(table: Table, column: int, decimal: str, findings: Findings) -> Floats:
    text = pc.replace_substring_regex(table.text(column), f"^({_UNDEFINED})$|%$", "")
    alone = replace(table, names=[table.label(column)], columns=[text])
    values = numbers.parse_prices(alone, 0, decimal, remedy="--decimal or --drop")
    name = quoted(table.label(column))
    findings.repaired("missing", int(np.isnan(values).sum()), f"{name} is missing in {{rows}}.")
    return values
