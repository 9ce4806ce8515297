"""An error in a user's code, in one line."""

import traceback
from pathlib import Path
from types import FrameType
from typing import Any

from driftrader.backtests.simulation.user_code.notebooks import place_in
from driftrader.backtests.simulation.user_code.stand_ins import lost_stars
from driftrader.signals._backtrader import bt

_MOST_FEEDS_NAMED = 4


def describe_failure(error: BaseException, *paths: Path) -> str:
    """With the place in one of `paths` that led to it, and what Backtrader was working on."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}: {error.msg}."
    frames, place = [frame for frame, _ in traceback.walk_tb(error.__traceback__)], ""
    for path in paths:
        if lines := lines_passed(error, path):
            place = f"{path}, {place_in(path, lines[-1])}: "
    if frames and (not place or _is_backtraders(frames[-1])):
        place += _describe_work(frames)
    text = f"{place}{type(error).__name__}: {error}"
    if isinstance(error, NameError) and (lost := lost_stars(frames[-1].f_globals)):
        text += f". It may come from {' or '.join(lost)}, which could not be imported"
    return text


def note_the_work(error: Exception) -> None:
    """For one from inside Backtrader that is passed on as it is."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    if _is_backtraders(frames[-1]) and (work := _describe_work(frames)):
        error.add_note(f"{work.removesuffix(': ')}.")


def lines_passed(error: BaseException, path: Path) -> list[int]:
    """The lines of `path` in the traceback, from the outermost."""
    frames, location = traceback.walk_tb(error.__traceback__), path.resolve()
    return [line for frame, line in frames if Path(frame.f_code.co_filename) == location]


def _is_backtraders(frame: FrameType) -> bool:
    return bool(frame.f_globals.get("__name__", "").startswith("backtrader."))


def _describe_work(frames: list[FrameType]) -> str:
    """Backtrader loads a feed, or computes an indicator, long after the line that made it ran."""
    owners = [frame.f_locals.get("self") for frame in frames]
    cerebro = next((one for one in owners if isinstance(one, bt.Cerebro)), None)
    if cerebro is None or not getattr(cerebro, "strats", None):
        return ""
    running = [type(one) for one in owners if isinstance(one, bt.Strategy)]
    kinds = running[:1] or [kind for choices in cerebro.strats for kind, _, _ in choices]
    text = f"In {' and '.join(dict.fromkeys(kind.__name__ for kind in kinds))}"
    indicator = next((one for one in owners if isinstance(one, bt.Indicator)), None)
    if indicator is not None:
        text += f", in the indicator {type(indicator).__name__}"
    feed = next((one for one in map(_feed_of, reversed(owners)) if one is not None), None)
    by_feed = {one: one._name or f"data{number}" for number, one in enumerate(cerebro.datas)}
    names = [by_feed[feed]] if feed in by_feed else list(by_feed.values())
    if len(names) > _MOST_FEEDS_NAMED:
        names[_MOST_FEEDS_NAMED:] = [f"and {len(names) - _MOST_FEEDS_NAMED:,} more"]
    text += f", on the feed{'s' if len(names) > 1 else ''} {', '.join(names)}"
    if feed is not None and indicator is not None and 0 <= feed.buflen() < indicator._minperiod:
        text += f", which has {feed.buflen():,} of the {indicator._minperiod:,} bars that it needs"
    return f"{text}: "


def _feed_of(owner: Any) -> Any:
    """The feed that it is, or whose bars it is computed on."""
    if isinstance(owner, bt.Strategy):
        return None
    while isinstance(owner, bt.LineRoot) and not isinstance(owner, bt.AbstractDataBase):
        if isinstance(owner, bt.LineSeriesStub):
            owner = owner.lines[0]
        own = vars(owner)
        owner = own["_clock"] if own.get("_clock") is not None else own.get("_owner")
    return owner if isinstance(owner, bt.AbstractDataBase) else None
