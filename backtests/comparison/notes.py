"""What a user must be told about one file's table."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.analysis import cautions
from driftrader.backtests.comparison.field import Field
from driftrader.backtests.comparison.sweep import Swept
from driftrader.backtests.simulation.market.holding import describe_holdings, held_by_regime
from driftrader.backtests.simulation.rows import funds as overlay
from driftrader.backtests.simulation.signals.lines import draws_at_random

_MOST_NAMED = 8


def describe_table(
    field: Field, swept: Swept, leader: str | None, settings: Mapping[str, Any], has_walked: bool
) -> list[str]:
    rows, notes, market = swept.rows, field.notes.copy(), field.arena.market
    done = [one for one in field.entered if one.name in rows]
    if settings["walk_forward"] and not has_walked:
        notes.append("There is no walk forward: it takes a year's record, and a new year after it.")
    if ruined := [name for name, row in rows.items() if row.is_ruined]:
        notes.append(f"Ruin, and so no tests of luck: {_some(ruined)}.")
    for one in done:
        if "labels" in one.signal:
            assets = [one.base] if one.base else list(market.feeds)
            held = held_by_regime(one.trading, one.regime_names, assets)
            notes += describe_holdings(one.signal["labels"].name, held)
    if eaten := [name for name, row in rows.items() if row.costs_eat]:
        notes.append(f"Costs eat over half of the result of: {_some(eaten)}.")
    if random := [one.name for one in done if one.signal and draws_at_random(one.signal)]:
        notes.append(cautions.describe_seed(_some(random)))
    if leader and not settings["script"]:
        notes += cautions.describe_idle_cash(leader, rows[leader].cash_share, market)
    if field.trader is not None:
        notes += overlay.describe_scale(max(row.largest_scale for row in rows.values()))
    notes += _grouped("Left out", field.left_out) + _grouped("Failed", swept.failed)
    notes += [f"Done again: {n:,} kept rows, since {why}." for why, n in swept.redone.items()]
    if swept.resumed:
        notes.append(f"Resumed: {swept.resumed:,} of {len(rows):,} rows were already done.")
    return list(dict.fromkeys(notes))


def _some(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {rest:,} more" * (rest > 0)


def _grouped(what: str, reasons: Mapping[str, str]) -> list[str]:
    return [
        f"{what}: {', '.join(name for name, why in reasons.items() if why == reason)}. {reason}"
        for reason in dict.fromkeys(reasons.values())
    ]
