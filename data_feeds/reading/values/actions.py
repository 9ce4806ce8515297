"""Columns of splits and dividends."""

import re

import numpy as np

from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.roles.columns import Roles, close_of
from driftrader.data_feeds.reading.table import Floats, Integers, Table, distinct, is_text, quoted
from driftrader.data_feeds.reading.values import numbers
from driftrader.data_feeds.reading.values.bars import Bars
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES, fold, recognise
from driftrader.data_feeds.times import format_time

_SPLITS = re.compile(r"(stock|share|aktien)?splits?(ratio|factor|coefficient|coef|to)?")
_DIVIDENDS = re.compile(
    r"(ex|cash)?(dividend(s|e|en|es|o|os|i)?|divs?)(amount|amt|cash|pershare|paid)?|distributions?"
)
_YFINANCES = "Stock Splits"  # It has taken splits out of every price, and by default dividends too.
_RATIO = re.compile(r"(\d+(?:\.\d+)?)\s*(?::|/|-?\s*for\s*-?)\s*(\d+(?:\.\d+)?)")
_PLAIN_TO_SEE = np.log(1.15)  # A smaller split is lost among a day's moves.
_USUAL_MOVE = 0.1
_SHOWN = 3


def apply_splits(
    bars: Bars,
    times: Integers,
    table: Table,
    roles: Roles,
    decimal: str,
    adjust: bool,
    findings: Findings,
) -> Bars:
    """Scale the prices before each split that they show. `times` are those of the table's rows."""
    if (column := _column(table, roles, _SPLITS)) is None:
        return bars
    ratios = _ratios(table, column, decimal)
    rows = np.flatnonzero((ratios > 0) & (ratios != 1))
    after, first_rows = np.unique(
        bars.index.searchsorted(times[rows].view("datetime64[ns]")), return_index=True
    )
    is_inside = (after > 0) & (after < len(bars.index))
    after, sizes = after[is_inside], np.log(ratios[rows[first_rows]][is_inside])
    falls = np.log(np.abs(bars.values["close"][after - 1] / bars.values["open"][after]))
    may_be_adjusted = "adj_close" in roles or table.names[column] == _YFINANCES
    sizes = _as_shown(sizes, falls, may_be_adjusted)
    after, sizes = after[sizes != 0], sizes[sizes != 0]
    if not len(after):
        return bars
    shown = ", ".join(
        f"{np.exp(size):.6g} for 1 on {format_time(bars.index[bar])}"
        for bar, size in zip(after[:_SHOWN], sizes, strict=False)
    )
    shown += f" and {len(after) - _SHOWN:,} more" if len(after) > _SHOWN else ""
    name = quoted(table.label(column))
    if not adjust:
        findings.warn(
            "splits_not_applied", f"The splits in {name} count as gains or losses: {shown}."
        )
        return bars
    findings.form["splits"] = f"applied from {table.label(column)}"
    findings.remark(
        "splits_applied",
        f"Scaled earlier prices by the splits in {name}: {shown}. --no-adjust turns that off.",
    )
    later = np.zeros(len(bars.index))
    later[after - 1] = sizes
    factors = np.exp(-np.cumsum(later[::-1])[::-1])
    return bars.with_prices({role: bars.values[role] * factors for role in PRICE_ROLES})


def _as_shown(sizes: Floats, falls: Floats, may_be_adjusted: bool) -> Floats:
    """In logarithms, and 0 for those that the prices do not show."""
    is_large = np.abs(sizes) >= _PLAIN_TO_SEE
    close_enough = np.minimum(np.abs(sizes) / 4, _USUAL_MOVE)
    if not may_be_adjusted:  # Vendors differ on whether two for one is 2 or a half.
        sizes = np.where(is_large & (np.abs(falls + sizes) < close_enough), -sizes, sizes)
    is_shown = np.abs(falls - sizes) < (close_enough if may_be_adjusted else np.abs(sizes) / 2)
    if is_large.any():
        are_small_shown = is_shown[is_large].all()
    else:
        are_small_shown = not may_be_adjusted and falls @ sizes > sizes @ sizes / 2
    # A cumulative factor stands on every row, and is no list of splits.
    is_list = is_shown.mean() > 0.2 if len(sizes) > 20 else True
    return np.where(np.where(is_large, is_shown, are_small_shown) & is_list, sizes, 0.0)


def _ratios(table: Table, column: int, decimal: str) -> Floats:
    ratios = numbers.parse_leniently(table, column, decimal)
    if is_text(table.columns[column]) and np.isnan(ratios).any():
        cells, positions = distinct(table.text(column))
        for position, cell in enumerate(cells):
            if (found := _RATIO.match(cell)) and float(found[2]):
                ratios[positions == position] = float(found[1]) / float(found[2])
    return ratios


def warn_of_dividends(
    table: Table, roles: Roles, decimal: str, adjust: bool, findings: Findings
) -> None:
    has_adjusted = "adj_close" in roles
    are_counted = (adjust or "close" not in roles) if has_adjusted else _YFINANCES in table.names
    if are_counted or (column := _column(table, roles, _DIVIDENDS)) is None:
        return
    if (numbers.parse_leniently(table, column, decimal) > 0).any():
        why = "--no-adjust leaves out" if has_adjusted else "there is no"
        findings.warn(
            "dividends_not_counted",
            f"The dividends in {quoted(table.label(column))} are not counted, since {why} "
            f"{'the ' if has_adjusted else ''}adjusted close. Unless the prices already have them, "
            "that understates the return of being invested.",
        )


def _column(table: Table, roles: Roles, names: re.Pattern[str]) -> int | None:
    """Of the same ticker as the close."""
    close = close_of(roles)
    owner, meaning = table.tickers[close], recognise(table.names[close])
    prefix = _letters(meaning.qualifier) if meaning else ""
    for column, name in enumerate(table.names):
        is_own = table.tickers[column] in ("", owner) and column not in roles.values()
        if not is_own:
            continue
        letters = _letters(name)
        if any(
            map(
                names.fullmatch,
                (letters, letters.removeprefix(prefix), letters.removesuffix(prefix)),
            )
        ):
            return column
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W\d_]", "", fold(name))
