"""What a user must be told about one file's table."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from driftrader.backtests.analysis import cautions
from driftrader.backtests.analysis.bills import describe_bills
from driftrader.backtests.analysis.rows import describe_holdings, describe_sources, lacks_labels
from driftrader.backtests.analysis.vol_target import describe_vol_target
from driftrader.backtests.comparison.grid import family_of, suffix_of
from driftrader.backtests.comparison.sweep import Swept
from driftrader.backtests.reports.wording import some
from driftrader.backtests.simulation.engines.notes import describe_ending
from driftrader.backtests.simulation.market.notes import describe_market
from driftrader.backtests.simulation.market.resets import NO_MIX
from driftrader.backtests.simulation.rows.filter_notes import describe_scale
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.backtests.simulation.strategies.built_in import describe_engine

OF_A_CHECKPOINT = _REDONE, _RESUMED = "Done again", "Resumed"
_MOST_OF_A_KIND = 3  # Notes that differ only in their figures.


def describe_table(
    swept: Swept, singled_out: list[str], settings: Mapping[str, Any], has_walked: bool
) -> list[str]:
    """`singled_out` are the rows that the ranking and the verdict point to."""
    lineup, results, market = swept.lineup, swept.results, swept.lineup.market
    rows = [row for row in lineup.rows if row.name in results]
    notes = market.data.notes + lineup.notes + swept.notes + _describe_traders(swept, rows)
    notes += describe_market(market)
    if not lineup.traded:
        notes += describe_engine(market, settings["engine"])
    if settings["walk_forward"] and not has_walked:
        notes.append("There is no walk forward: it takes a year's record, and a new year after it.")
    if has_walked and lineup.other_brokers:
        others = some([name for name in lineup.traded if name in lineup.other_brokers])
        notes.append(
            f"The walk forward is one account, so it omits what has another broker: {others}."
        )
    if thin := [name for name, one in results.items() if lacks_labels(one.ready_share)]:
        notes.append(f"Labelled for under half of the window, and so not tested: {some(thin)}.")
    notes += describe_sources([one.account for one in lineup.traded.values()], market)
    notes += _describe_ruin(swept) + _describe_idle_axes(swept, rows)
    for row in rows:
        if row.signal and row.signal.is_given:
            notes += describe_holdings(row, market)
    if eaten := [name for name, one in results.items() if one.costs_eat]:
        notes.append(f"Costs eat over half of the result of: {some(eaten)}.")
    if random := [row.name for row in rows if row.signal and row.signal.is_random]:
        notes.append(cautions.describe_seed(some(random)))
    elif not any(row.strategy.has_random_part for row in rows if row.name in lineup.traded):
        is_used = settings["luck"] or any(one.uses_dice for one in lineup.traded.values())
        notes += cautions.describe_idle_seed(settings["seed"], settings["params"], is_used)
    if not any(one.pays_to_borrow for one in results.values()):
        notes += cautions.describe_idle_fee(market)
    if settings["resets_mixes"] and not any(one.was_reset for one in results.values()):
        notes.append(NO_MIX)
    if idle := next((n for n in singled_out if results[n].cash_share >= cautions.MUCH_CASH), None):
        notes += cautions.describe_idle_cash(idle, results[idle].cash_share, market)
    notes += describe_bills([name for one in results.values() for name in one.bills])
    notes += describe_vol_target(market)
    notes += describe_scale(max(one.scale for one in results.values()))
    notes += _grouped("Left out", lineup.left_out) + _grouped("Failed", swept.failed)
    notes += [f"{_REDONE}: {n:,} kept rows, since {why}." for why, n in swept.redone.items()]
    if swept.resumed:
        notes.append(f"{_RESUMED}: {swept.resumed:,} of {len(results):,} rows were already done.")
    return list(dict.fromkeys(notes))


def _describe_traders(swept: Swept, rows: list[Row]) -> list[str]:
    alone = [row.name for row in rows if not row.filter]
    alone = [name for name in alone if name != BUY_AND_HOLD or name in swept.lineup.traded]
    filters = [row.name for row in rows if row.filter]
    return _notes_of(swept, alone) + _notes_of(swept, filters)


def _notes_of(swept: Swept, names: list[str]) -> list[str]:
    """Each after the names of the rows that have it, unless all do."""
    kinds = defaultdict[str, defaultdict[str, list[str]]](lambda: defaultdict(list))
    for name in names:
        for note in swept.results[name].traders_notes:
            kinds[re.sub(r"\d[\d,.]*", "", note)][note].append(name)
    notes = []
    for kind in kinds.values():
        alike = list(kind.items())
        for note, whose in alike[:_MOST_OF_A_KIND]:
            notes.append(note if whose == names else f"{some(whose)}: {note}")
        if others := [name for _, whose in alike[_MOST_OF_A_KIND:] for name in whose]:
            notes.append(
                f"So too, with the figures under their own notes in --json: {some(others)}."
            )
    return notes


def _describe_ruin(swept: Swept) -> list[str]:
    notes, runs = [], swept.lineup.traded
    if len(runs) == 1:  # The whole table ends with it.
        (run,) = runs.values()
        notes += describe_ending(run.account, run.shortfall, unfilled=0)
    if alone := [name for name, run in runs.items() if run.account.is_ruined]:
        notes.append(f"Ruined when alone, so their filtered rows end there too: {some(alone)}.")
    if ruined := [name for name, one in swept.results.items() if one.is_ruined]:
        notes.append(f"Ruin, and so no tests of luck: {some(ruined)}.")
    return notes


def _describe_idle_axes(swept: Swept, rows: list[Row]) -> list[str]:
    """Where the values of a grid gave equal rows under different names."""
    families = defaultdict[str, list[Row]](list)
    for row in rows:
        if row.point:
            families[family_of(row)].append(row)
    idle = defaultdict[str, list[str]](list)
    for family, members in families.items():
        for axis in dict.fromkeys(axis for row in members for axis in row.point):
            if _changes_nothing(axis, members, swept):
                idle[axis].append(family)
    return [
        f"--grid {axis} changed nothing for {some(names)}: those rows are equal."
        for axis, names in idle.items()
    ]


def _changes_nothing(axis: str, rows: list[Row], swept: Swept) -> bool:
    firsts: dict[str, str] = {}
    for row in rows:
        others = {name: value for name, value in row.point.items() if name != axis}
        first = firsts.setdefault(suffix_of(others) + (row.base if row.filter else ""), row.name)
        if not np.array_equal(swept.results[first].equity, swept.results[row.name].equity):
            return False
    return len(firsts) < len(rows)


def _grouped(what: str, reasons: Mapping[str, str]) -> list[str]:
    return [
        f"{what}: {', '.join(name for name, why in reasons.items() if why == reason)}. {reason}"
        for reason in dict.fromkeys(reasons.values())
    ]
