"""Vendors' ways of writing prices that would otherwise be misread."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from driftrader.data_feeds.reading.context import Findings
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.table import (
    Floats,
    Table,
    first,
    holds_any,
    is_text,
    matches,
    quoted,
)
from driftrader.data_feeds.reading.values import numbers
from driftrader.data_feeds.reading.values.bars import Values
from driftrader.data_feeds.reading.words.cells import HOLDS_VALUE
from driftrader.data_feeds.reading.words.vocabulary import PRICE_ROLES

# A bond's price lies between 30 and 299. A third digit is a part of a 32nd.
_BOND = r"^(?P<points>[3-9]\d|[12]\d\d)(?:['\x{2019}](?P<ticks>[0-2]\d|3[01])(?P<part>[\d+]?))?$"
_PARTS = {"": 0.0, "0": 0.0, "2": 0.25, "5": 0.5, "+": 0.5, "7": 0.75}
_FIRST_ROWS = 20
_PRICES_TO_PROVE_32NDS = 12
_CRSP_PRICES = ("prc", "dlyprc", "mthprc")
_CRSP_FACTORS = ("cfacpr", "dlycumfacpr", "mthcumfacpr")
_ROWS_TO_PROVE_SCALE = 3
_APOSTROPHES = b"'", "\u2019".encode()


def without_32nds(
    table: Table, prices: list[int], decimal: str | None, findings: Findings
) -> Table:
    """108'045 is a bond at 108 and 4.5/32, or else Swiss for 108,045, as `decimal` would say."""
    prices = [i for i in prices if is_text(table.columns[i])]
    heads = [table.columns[i].slice(0, _FIRST_ROWS) for i in prices]
    if decimal is not None or not any(holds_any(head, *_APOSTROPHES) for head in heads):
        return table
    text = pa.array([cell for i in prices for cell in table.text(i).to_pylist()])
    if (matches(text, HOLDS_VALUE) & ~matches(text, _BOND)).any():
        return table
    parts = pc.extract_regex(text, _BOND)
    points, ticks, part = (pc.struct_field(parts, i).to_pandas() for i in range(3))
    values = points.astype(float) + (ticks.replace("", "0").astype(float) + part.map(_PARTS)) / 32
    marked = first(matches(text, r"\d\D\d"))
    # Whole numbers that crossed a thousand would have passed through 320 to 999.
    has_crossed = points.nunique() > 1 and values.nunique() >= _PRICES_TO_PROVE_32NDS
    is_proven = has_crossed or part.dropna().isin(["", "+"]).all()
    if not (is_proven and part.dropna().isin(_PARTS).all()):
        raise table.error(
            marked % len(table),
            f"{quoted(str(text[marked]))} could be a bond's price in 32nds, or have a mark for "
            'thousands. For thousands give --decimal ".", and for 32nds export it in decimals.',
        )
    findings.warn(
        "prices_in_32nds",
        f"Read the prices as points and 32nds, so that {text[marked]} is {values[marked]}. "
        'If the mark is for thousands, give --decimal ".".',
    )
    by_column = dict(zip(prices, values.to_numpy(float).reshape(len(prices), -1), strict=True))
    columns = [pa.array(by_column[i]) if i in by_column else c for i, c in enumerate(table.columns)]
    return replace(table, columns=columns)


def as_crsp_means(
    values: Values, table: Table, roles: Roles, decimal: str, findings: Findings
) -> Values:
    """CRSP marks a quote with a minus sign, and keeps splits in a column of their own."""
    names = [name.lower() for name in table.names]
    if "close" not in roles or not set(names) & set(_CRSP_PRICES):
        return values
    if names[roles["close"]] in _CRSP_PRICES:
        note = "Dropped the minus sign in {rows} where CRSP gives a bid-ask average for the price."
        findings.repaired("quoted_price", int((values["close"] < 0).sum()), note)
        values = {role: np.abs(column) for role, column in values.items()}
    for column in [names.index(name) for name in _CRSP_FACTORS if name in names][:1]:
        factors = numbers.parse_leniently(table, column, decimal)
        adjusted = values["close"] / np.where(factors > 0, factors, np.nan)
        values = {"adj_close": adjusted} | values
    return values


def has_stray_closes(values: Values) -> bool:
    """Whether the closes may be on another scale than the other prices."""
    if "high" in values and "low" in values:
        return bool(((values["close"] > values["high"]) | (values["close"] < values["low"])).any())
    return "open" in values


def on_one_scale(values: Values, adjusted: Floats, adjust: bool, findings: Findings) -> Values:
    """Some vendors adjust the open, high and low, but leave the close beside them raw."""
    close = values["close"]
    adjusted = np.where(adjusted > 0, adjusted, np.nan)
    if "high" in values and "low" in values:
        raw_fits, fits = ((values["low"] <= c) & (c <= values["high"]) for c in (close, adjusted))
        votes, fewest = fits[(raw_fits != fits) & (close > 0)], _ROWS_TO_PROVE_SCALE
    else:
        open_ = values["open"]
        nearer = abs(open_ - adjusted) < abs(open_ - close)
        votes, fewest = nearer[abs(close - adjusted) > 0.02 * adjusted], 4 * _ROWS_TO_PROVE_SCALE
    if len(votes) < min(fewest, max(len(close), _ROWS_TO_PROVE_SCALE)) or votes.mean() < 0.9:
        return values

    factors = pd.Series(adjusted / np.where(close > 0, close, np.nan)).ffill().bfill().to_numpy()
    adjusted = np.where(np.isnan(adjusted) | ~(close > 0), close * factors, adjusted)
    values = {role: column for role, column in values.items() if role != "adj_close"}
    found = "The open, high and low are already adjusted, and the close is not"
    if adjust:
        findings.form["adjusted"] = "all but the close already were"
        findings.remark(
            "partly_adjusted_kept", f"{found}: took them as they are, with the adjusted close."
        )
        return values | {"close": adjusted}
    findings.remark("partly_adjusted_undone", f"{found}: scaled them back to the close.")
    divisor = np.where(close > 0, adjusted, 1.0)
    return values | {r: close * (values[r] / divisor) for r in PRICE_ROLES[:3] if r in values}
