"""Each listed signal at each point of the grid, traded by its built-in strategy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.experiment.planning.listing import ListedSignal, held_by_each
from driftrader.backtests.simulation.rows.idle import describe_idle, is_overruled, why_idle
from driftrader.backtests.simulation.rows.row import Row
from driftrader.backtests.simulation.strategies.built_in import BuiltIn
from driftrader.backtests.simulation.user_code.model_file import as_choice
from driftrader.data_feeds.notes import Note
from driftrader.detectors.toolkit.parameters import ParameterError
from driftrader.strategies import STRATEGIES

Grid = Mapping[str, Sequence[Any]]
_MOST_ROWS = 100_000
_MOST_CELLS = 300_000_000  # Every row's equity is kept, at 8 bytes a bar.


class _Share(NamedTuple):
    """What one signal takes of the parameters, of the grid, and of `--hold`."""

    listed: ListedSignal
    fixed: dict[str, Any]
    swept: Grid
    hold: dict[str, Any]


def checked_grid(grid: Mapping[str, Any]) -> dict[str, list[Any]]:
    checked = {}
    for name, given in grid.items():
        values = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
        if not values:
            raise BacktestError(f"--grid {name} has no values. Write it as {name}=10,20,30.")
        checked[name] = [
            one.item() if isinstance(one, np.generic) else as_choice(name, one) for one in values
        ]
    return checked


def describe_repeated_values(grid: Grid) -> list[Note]:
    return [
        Note.warning("grid_repeats", f"--grid {name} repeats a value, which is tried only once.")
        for name, values in grid.items()
        if len(set(map(str, values))) < len(values)
    ]


def count_points(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def points_of(grid: Grid) -> Iterator[dict[str, Any]]:
    for values in product(*grid.values()):
        yield dict(zip(grid, values, strict=True))


def suffix_of(point: Mapping[str, Any]) -> str:
    return "".join([f":{name}={value}" for name, value in point.items()])


def family_of(row: Row) -> str:
    """Its name, or its filter's, without its place in the grid."""
    name = row.filter.name if row.filter else row.name
    return name.removesuffix(suffix_of(row.point))


def offered_by(one: ListedSignal, params: Mapping[str, Any], grid: Grid) -> list[str]:
    """A learner's depend on its detector, which may be in the grid."""
    variants = [{"detector": name} for name in grid.get("detector", [])] or [{}]
    return [name for extra in variants for name in one.offered({**params, **extra})]


def signal_rows(
    listed: list[ListedSignal],
    params: Mapping[str, Any],
    grid: Grid,
    typed: Mapping[str, str],
    hold: Mapping[str, Any] | None,
    engine: str,
) -> tuple[list[Row], list[Note]]:
    """The rows, and a note on each parameter that changes none. `typed` spells the grid's names."""
    shares = _share_out(listed, params, grid, hold)
    require_few_rows(sum(count_points(one.swept) for one in shares))
    found, firsts = [], []
    for share in shares:
        rows = list(_rows_of(share, typed, engine))
        if all(row.error for row in rows):
            raise ParameterError(rows[0].error)
        found += rows
        firsts.append(next(row for row in rows if not row.error))
    notes = []
    for name in params:
        takers = [row for share, row in zip(shares, firsts, strict=True) if name in share.fixed]
        reasons = [why_idle(name, row) for row in takers]
        if not takers:
            notes.append(describe_idle(name, "each row that has it sets its own"))
        elif all(reasons):
            notes.append(describe_idle(name, str(reasons[0])))
    return list({row.name: row for row in found}.values()), notes


def _share_out(
    listed: list[ListedSignal],
    params: Mapping[str, Any],
    grid: Grid,
    hold: Mapping[str, Any] | None,
) -> list[_Share]:
    """A parameter goes to each signal that has it. A yardstick that was not named stays as it is,
    unless the parameter is set for all of its kind, or nobody else has it."""
    offers = [offered_by(one, params, grid) for one in listed]
    named = [offer for one, offer in zip(listed, offers, strict=True) if one.was_named]
    claimed, shares = set().union(*named), []
    for one, offer, held in zip(listed, offers, held_by_each(listed, hold), strict=True):
        mine = {name for name in offer if one.was_named or name not in claimed} - one.own.keys()
        settable = mine | (set(one.common) - one.own.keys())
        fixed = {name: value for name, value in params.items() if name in settable}
        swept = {name: values for name, values in grid.items() if name in mine}
        for name in swept:
            if is_overruled(name, {"hold": held}, one.signal.names):
                raise BacktestError(
                    f"--grid {name} would change nothing, since --hold overrules it. Leave one out."
                )
        shares.append(_Share(one, fixed, swept, held))
    for name in grid:
        if not any(name in one.swept for one in shares):
            raise BacktestError(
                f"--grid {name} would change nothing: each row that has it sets its own. "
                "Leave one out."
            )
    return shares


def _rows_of(share: _Share, typed: Mapping[str, str], engine: str) -> Iterator[Row]:
    one, name = share.listed, share.listed.signal.traded_by
    for point in points_of(share.swept):
        if "detector" in share.swept:  # Each of a learner's detectors has parameters of its own.
            offered = one.offered(share.fixed | point)
            point = {key: value for key, value in point.items() if key in offered}
        given = {**share.fixed, **one.own, **point}
        trading = {key: given.pop(key, default) for key, default in one.trading.items()}
        signal, error = one.signal.with_parameters(given), None
        try:
            STRATEGIES[name].check(trading)
            _ = signal.warm_up
        except ParameterError as refused:
            error = str(refused)
        if share.hold:
            trading["hold"] = share.hold
        parameters = given | dict(one.signal.parameters) | trading
        place = {typed[key]: value for key, value in point.items()}
        yield Row(
            name=one.label + suffix_of(place),
            strategy=BuiltIn.trading_on(signal, parameters, engine),
            signal=signal,
            parameters=parameters,
            point=place,
            yardstick=one.yardstick,
            error=error,
        )


def require_few_rows(count: int) -> None:
    if count > _MOST_ROWS:
        raise BacktestError(
            f"--grid makes {count:,} rows, and the limit is {_MOST_ROWS:,}. Use fewer values, or "
            "name fewer detectors."
        )


def require_room(rows: int, bars: int) -> None:
    if rows * bars > _MOST_CELLS:
        raise BacktestError(
            f"{rows:,} rows of {bars:,} bars would take {rows * bars * 8e-9:,.1f} GB for their "
            f"equity alone, and the limit is {_MOST_CELLS * 8e-9:g}. Use fewer values in --grid, "
            "fewer markets, or a shorter window."
        )
