"""The Sharpe ratio over a grid of one or two parameters, which shows a plateau or a spike."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from driftrader.backtests.experiment.planning.grid import family_of
from driftrader.backtests.reports import charts, traces
from driftrader.backtests.reports.view import Section, Trace
from driftrader.backtests.simulation.rows.row import BUY_AND_HOLD, Row
from driftrader.detectors.toolkit.arrays import Floats

_CAPTION = (
    "The Sharpe ratio at each point of the grid, with a ring on the best. On a plateau, its "
    "neighbours do nearly as well. A spike that stands alone is likely to be luck."
)
_COLOURS = [[0, traces.VERMILION], [0.5, "#f4f4f4"], [1, traces.BLUE]]
_MOST_CELLS_SPELT_OUT = 120
_RING = {"symbol": "circle-open", "size": 38, "color": traces.INK, "line": {"width": 2}}


class Surface(NamedTuple):
    """`sharpe` has a dimension for each of `axes`, and NaN where a row is missing or ruined."""

    name: str
    axes: dict[str, list[str]]
    sharpe: Floats


def surfaces_of(rows: Mapping[str, Row], table: pd.DataFrame) -> list[Surface]:
    """One for each signal or strategy that varies in one or two parameters. A user's strategies
    come first, and then the rest by their best point."""
    if not any(row.point for row in rows.values()):
        return []
    ratios = table["sharpe"].mask(table["ruined"]).to_dict()
    families = defaultdict[str, list[tuple[Mapping[str, Any], float]]](list)
    strategies = set()
    for row in rows.values():
        name, point = family_of(row), dict(row.point)
        if row.filter:
            name += f" on {row.strategy.name}"
            for part in row.parts:
                point |= rows[part.name].point
        elif row.signal is None:
            strategies.add(name)
        if point:
            families[name].append((point, ratios[row.name]))
    found = filter(None, (_surface(name, points) for name, points in families.items()))
    return sorted(found, key=lambda one: (one.name not in strategies, -np.nanmax(one.sharpe)))


def _surface(name: str, points: list[tuple[Mapping[str, Any], float]]) -> Surface | None:
    names = dict.fromkeys(axis for point, _ in points for axis in point)
    axes = {axis: _in_order(point.get(axis, "") for point, _ in points) for axis in names}
    axes = {axis: values for axis, values in axes.items() if len(values) > 1}
    if len(axes) not in (1, 2):
        return None
    places = {axis: {value: n for n, value in enumerate(values)} for axis, values in axes.items()}
    sharpe = np.full([len(values) for values in axes.values()], np.nan)
    for point, ratio in points:
        sharpe[tuple(places[axis][str(point.get(axis, ""))] for axis in axes)] = ratio
    return None if np.isnan(sharpe).all() else Surface(name, axes, sharpe)


def _in_order(values: Iterable[Any]) -> list[str]:
    """Numbers are sorted, so that neighbours stand side by side."""
    distinct = {str(value): value for value in values}
    if all(isinstance(value, Real) for value in distinct.values()):
        return sorted(distinct, key=distinct.__getitem__)
    return list(distinct)


def surface_sections(surfaces: list[Surface], held: float) -> Iterator[Section]:
    """Those with the same parameters share a chart. `held` is buy-and-hold's Sharpe ratio."""
    alike = defaultdict[tuple[str, ...], list[Surface]](list)
    for one in surfaces:
        alike[tuple(one.axes)].append(one)
    for axes, group in alike.items():
        x, *others = map(_axis, axes)
        draw, y, caption = _line, {"title": {"text": "Sharpe ratio"}}, _CAPTION
        if others:
            draw, y = _heat_map, others[0]
            caption += f" Blue is above {BUY_AND_HOLD}, and orange below."
        drawn = [t for n, one in enumerate(group) for t in traces.for_choice(n, draw(one, held))]
        chart = charts.chart(drawn, x, y, 400 if others else 320)
        title = f"Grid over {' and '.join(axes)}"
        if len(group) == 1:  # There is no menu to name it.
            title += f": {group[0].name}"
        yield Section(title, [replace(chart, choices=[one.name for one in group])], caption)


def _axis(name: str) -> dict[str, Any]:
    return {"type": "category", "title": {"text": traces.plain(name)}, "showgrid": False}


def _line(surface: Surface, held: float) -> list[Trace]:
    (x,) = _labels(surface)
    best = int(np.nanargmax(surface.sharpe))
    line = {"x": x, "y": traces.numbers(surface.sharpe), "mode": "lines+markers"}
    level = {"x": [x[0], x[-1]], "y": traces.numbers([held, held]), "mode": "lines"}
    return [
        line | {"name": traces.plain(surface.name), "line": {"color": traces.BLUE}},
        level | {"name": BUY_AND_HOLD, "line": {"color": traces.GREY, "dash": "dash"}},
        _ring(x[best], float(surface.sharpe[best]), surface.sharpe[best]),
    ]


def _heat_map(surface: Surface, held: float) -> list[Trace]:
    x, y = _labels(surface)
    column, row = np.unravel_index(np.nanargmax(surface.sharpe), surface.sharpe.shape)
    cells = {
        "name": traces.plain(surface.name),
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": [traces.numbers(one) for one in surface.sharpe.T],
        "zmid": 0.0 if np.isnan(held) else held,
        "colorscale": _COLOURS,
        "colorbar": {"thickness": 12, "title": {"text": "Sharpe"}},
        "hoverongaps": False,
        "hovertemplate": "%{x}, %{y}: %{z:.2f}<extra></extra>",
    }
    if surface.sharpe.size <= _MOST_CELLS_SPELT_OUT:
        cells["texttemplate"] = "%{z:.2f}"
    return [cells, _ring(x[column], y[row], surface.sharpe[column, row])]


def _labels(surface: Surface) -> list[list[str]]:
    return [list(map(traces.plain, values)) for values in surface.axes.values()]


def _ring(x: str, y: str | float, ratio: float) -> Trace:
    name = f"best, {ratio:z.2f}"
    return {"name": name, "x": [x], "y": [y], "mode": "markers", "marker": _RING}
