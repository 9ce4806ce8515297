"""Numbers as they are written around the world."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.table import (
    Column,
    Floats,
    Mask,
    Table,
    first,
    holds_any,
    is_text,
    matches,
    quoted,
)
from driftrader.data_feeds.reading.words.cells import HOLDS_VALUE

_SPACES = "\\s\u00a0\u202f\u2009\u200e\u200f"
_MINUS = "(\u2212\u2013\\-"  # Accountants write a loss in brackets.
_CURRENCY = (
    r"(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3}|GBp|zł|kr\.?|Kč|Ft|Fr\.|Rs\.?|Rp|руб\.?|р\.|lei|TL|[R元円원p])"
)
_MULTIPLES = {
    **dict.fromkeys(("k", "tsd", "тыс"), 1e3),
    **dict.fromkeys(("万", "萬"), 1e4),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mio", "млн"), 1e6),
    **dict.fromkeys(("亿", "億"), 1e8),
    **dict.fromkeys(("b", "bn", "g", "md", "mld", "mrd", "млрд"), 1e9),
    "t": 1e12,
}
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_A_POINT, _FIRST_CELLS = re.compile(r"\d+\.\d+"), 8
_BARE = re.compile(r"-?\d+(?:\.\d+)?")
_DIGITS = re.compile(r"[.,]?\d[\d.,]*")


def decimal_mark(
    table: Table, prices: list[int], others: list[int], wanted: str | None, findings: Findings
) -> str:
    """The `wanted` mark, or else the table's own. `others` only help where prices cannot."""
    mark = wanted or _judged_mark(table, prices, others, findings)
    if mark not in (".", ","):
        raise DataError(f'--decimal must be "." or ",", not {mark!r}.')
    if table.separator is not None:
        findings.form["decimal"] = mark
    return mark


def _judged_mark(table: Table, prices: list[int], others: list[int], findings: Findings) -> str:
    prices = [position for position in prices if is_text(table.columns[position])]
    if prices and _start_with_points(table.columns[prices[0]]):
        return "."
    if not prices and not any(is_text(table.columns[position]) for position in others):
        return "."
    if _sample_has_only_points(table, prices):
        return "."
    numbers = _numerals(table, prices)
    if mark := _proven_mark(numbers):
        return mark
    # The sample proves nothing, so look at every price that has a mark.
    for position in prices:
        text = table.text(position)
        marked = text.filter(matches(text, "[.,]"))
        numbers += _digits_of(
            marked.filter(~matches(marked, r"^\D*[1-9]\d{0,2}[.,]\d{3}\D*$"))[:100]
        )
        numbers += _digits_of(marked[:1])
    doubtful = [number for number in numbers if _AMBIGUOUS.fullmatch(number)]
    mark = _proven_mark(numbers) or _mark_by_continuity(numbers, doubtful)
    if mark := mark or _proven_mark(_numerals(table, others)):
        return mark
    if not doubtful or ("." in doubtful[0] and table.separator != ";"):
        return "."
    mark = doubtful[0][-4]
    if table.separator != ";":
        raise DataError(
            f"in prices such as {quoted(doubtful[0])}, the comma could mark decimals or thousands. "
            'Give the decimal mark: --decimal "," or --decimal "."'
        )
    findings.remark(
        "decimal_mark_guessed",
        f"Took {mark!r} in prices such as {doubtful[0]} for the decimal mark, though it could mark "
        "thousands. Returns are the same either way; --decimal changes it.",
    )
    return mark


def _start_with_points(cells: Column) -> bool:
    """As most files do, which is quick to see. A later comma for the mark is refused either way."""
    head = [cell or "" for cell in cells[:_FIRST_CELLS].to_pylist()]
    return all(map(_WITH_A_POINT.fullmatch, head)) and not all(map(_AMBIGUOUS.fullmatch, head))


def _sample_has_only_points(table: Table, columns: list[int]) -> bool:
    """Return whether the sample is all bare numbers, with a point that cannot group thousands."""
    cells = [cell for position in columns for cell in table.sample(position)]
    is_proven = any("." in cell and not _AMBIGUOUS.fullmatch(cell) for cell in cells)
    return is_proven and all(map(_BARE.fullmatch, cells))


def _numerals(table: Table, columns: list[int]) -> list[str]:
    texts = [table.sample(position) for position in columns if is_text(table.columns[position])]
    return _digits_of(pa.array([cell for cells in texts for cell in cells], pa.string()))


def _digits_of(cells: Column) -> list[str]:
    bare = (re.sub(r"[\s'\u2019]|(?<=[^\W\d])\.", "", cell) for cell in cells.to_pylist())
    return [found[0] for cell in bare if (found := _DIGITS.search(cell))]


def _proven_mark(numbers: list[str]) -> str | None:
    """The decimal mark that most of the numbers which can only be read one way call for."""
    votes = {".": 0, ",": 0}
    for number in numbers:
        marks = re.sub(r"\d", "", number)
        if marks and not _AMBIGUOUS.fullmatch(number):
            groups_thousands = marks.count(marks[-1]) > 1
            votes[_other(marks[-1]) if groups_thousands else marks[-1]] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def _mark_by_continuity(numbers: list[str], doubtful: list[str]) -> str | None:
    """Beside 998, the mark in 1.002 groups thousands. Beside 1, it starts the decimals."""
    plain = [float(number) for number in numbers if number.isdecimal() and float(number)]
    if not plain or not doubtful:
        return None
    mark = doubtful[0][-4]
    as_decimals = np.log([float(number.replace(",", ".")) for number in doubtful])
    gaps = np.log(plain)[:, None] - as_decimals
    decimal_fits = np.abs(gaps).min(axis=1).mean() <= np.abs(gaps - np.log(1000)).min(axis=1).mean()
    return mark if decimal_fits else _other(mark)


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def parse_prices(
    table: Table, column: int, decimal: str, remedy: str = "--decimal or --columns"
) -> Floats:
    """A cell without digits is NaN. Any other that is not a number is an error."""
    values, unreadable = _parse(table, column, decimal, multiples=False)
    if unreadable.any():
        row = first(unreadable)
        raise table.error(
            row,
            f"{quoted(table.cell(column, row))} in {quoted(table.label(column))} is not a number "
            f"with {decimal!r} as its decimal mark. Correct it, or use {remedy}.",
        )
    return values


def parse_volumes(table: Table, column: int, decimal: str, findings: Findings) -> Floats:
    """No price depends on a volume, so one that cannot be read is 0 rather than an error."""
    values, unreadable = _parse_either_way(table, column, decimal)
    place = table.place(first(unreadable))
    note = f"Set the volume to 0 where it is not a number: {{rows}}, from {place}."
    findings.repaired("unreadable_volume", int(unreadable.sum()), note)
    return np.where(np.isfinite(values), values, 0.0)


def parse_leniently(table: Table, column: int, decimal: str) -> Floats:
    """NaN for all that is not a number. A percent sign is dropped."""
    alone = without_percent_signs(replace(table, columns=[table.columns[column]]))
    values, unreadable = _parse_either_way(alone, 0, decimal)
    return np.where(unreadable, np.nan, values)


def with_plain_numbers(table: Table, positions: list[int]) -> Table:
    """With those columns as numbers, if all are plainly that. It is quicker than part by part."""
    columns = list(table.columns)
    if not any(is_text(columns[i]) and _start_with_points(columns[i]) for i in positions):
        return table
    try:
        with ThreadPoolExecutor() as threads:
            cast = list(threads.map(lambda at: columns[at].cast(pa.float64()), positions))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return table
    for position, column in zip(positions, cast, strict=True):
        columns[position] = column
    return replace(table, columns=columns)


def without_percent_signs(table: Table) -> Table:
    def strip(cells: Column) -> Column:
        return pc.replace_substring(cells, "%", "") if holds_any(cells, b"%") else cells

    return replace(table, columns=[strip(c) if is_text(c) else c for c in table.columns])


def _parse_either_way(table: Table, column: int, decimal: str) -> tuple[Floats, Mask]:
    """Some exports group a volume's thousands with the decimal mark of their prices."""
    values, unreadable = _parse(table, column, decimal, multiples=True)
    if unreadable.any():
        regrouped, still_unreadable = _parse(table, column, _other(decimal), multiples=True)
        if not still_unreadable.any():
            return regrouped, still_unreadable
    return values, unreadable


def _parse(table: Table, column: int, decimal: str, multiples: bool) -> tuple[Floats, Mask]:
    cells = table.columns[column]
    if decimal == "." or not is_text(cells):
        try:
            values = np.asarray(cells.cast(pa.float64(), safe=False), dtype=np.float64)
            return values, np.isinf(values)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass

    text = table.text(column)
    values = np.full(len(table), np.nan)
    plain = matches(text, rf"^-?\d+(\{decimal}\d+)?$")
    values[plain] = pc.replace_substring(text.filter(plain), decimal, ".").cast(pa.float64())
    decorated = ~plain
    decorated[decorated] = matches(text.filter(decorated), HOLDS_VALUE)
    values[decorated] = _parse_decorated(text.filter(decorated), decimal, multiples)
    return values, (plain | decorated) & ~np.isfinite(values)


def _parse_decorated(text: Column, decimal: str, multiples: bool) -> Floats:
    """Numbers with thousands marks, currencies, signs or suffixes. NaN for all else."""
    group = f"[\\{_other(decimal)}'\u2019{_SPACES}]"
    gap, sign = f"[{_SPACES}]*", f"[+{_MINUS}]?"
    suffix = rf"(?P<multiple>(?i:{'|'.join(_MULTIPLES)})?)\.?" if multiples else "(?P<multiple>)"
    parts = pc.extract_regex(
        text,
        rf"^[='\"]*(?P<before>{sign}{gap}{_CURRENCY}?{gap}{sign})"
        rf"(?P<whole>[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d*)"
        rf"(?P<rest>(?:\{decimal}\d*)?(?:[eE][-+]?\d+)?)"
        rf"{gap}{suffix}{gap}{_CURRENCY}?(?P<after>[-)]?)\"?$",
    )
    before, whole, rest, multiple, after = (pc.struct_field(parts, i) for i in range(5))
    whole = pc.replace_substring_regex(whole, r"\D", "")
    number = pc.binary_join_element_wise(whole, pc.replace_substring(rest, decimal, "."), "")
    number = pc.if_else(pc.match_substring_regex(number, r"^\.?\d"), number, None)
    values = np.asarray(number.cast(pa.float64()), dtype=np.float64)
    signs = pc.binary_join_element_wise(before, after, "").fill_null("")
    values = np.where(matches(signs, f"[{_MINUS}]"), -values, values)
    positions = pc.index_in(pc.utf8_lower(multiple), value_set=pa.array(list(_MULTIPLES)))
    factors = np.array([*_MULTIPLES.values(), 1.0])
    scaled: Floats = values * factors[np.asarray(positions.fill_null(len(_MULTIPLES)))]
    return scaled
