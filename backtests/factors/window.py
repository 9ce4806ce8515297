"""The months that a rotation learns from, and those that it earns."""

import pandas as pd

from driftrader.backtests.errors import BacktestError
from driftrader.backtests.options import Span, When
from driftrader.backtests.simulation.market.window import select_range
from driftrader.data_feeds import FactorData
from driftrader.data_feeds.notes import Note
from driftrader.signals import NotEnoughBarsError

# What the paper's methods need. It is fixed, so that the benchmark does not move with a parameter.
WARM_UP_MONTHS = 36
BENCHMARK = "average"


def choose_months(
    data: FactorData, span: Span, warm_ups: dict[str, int]
) -> tuple[FactorData, int, list[Note]]:
    """The unbroken history up to `end`, the position in it of the first month earned, and notes."""
    months = pd.DatetimeIndex(data.returns.index)
    first, stop = select_range(months, Span(_whole_month(span.start), _whole_month(span.end)))
    notes = []
    begin = 0
    breaks = {position: cause for position, cause in data.breaks().items() if position < stop}
    if breaks:
        begin = max(breaks) + 1
        if span.start is None or begin > first:
            earliest = min(position for position in breaks if position >= first)
            raise BacktestError(
                f"{breaks[earliest]}. A rotation cannot run through that. Correct it, or use "
                f"--end before {months[earliest]:%Y-%m}, or --start after "
                f"{months[begin - 1]:%Y-%m}."
            )
        notes.append(
            Note.warning(
                "history_broken",
                f"{breaks[begin - 1]}. The methods learn from the months after it.",
            )
        )

    name, needed = max(warm_ups.items(), key=lambda item: item[1])
    if stop - begin <= needed:
        raise NotEnoughBarsError(
            f"Too short a history: {name} needs at least {needed + 1} months, {needed} to learn "
            f"from and one to earn, and there are {stop - begin} ({months[begin]:%Y-%m} to "
            f"{months[stop - 1]:%Y-%m}). Use more data, or shorter windows with --set."
        )
    if span.start is None:
        first = WARM_UP_MONTHS if stop > WARM_UP_MONTHS else stop // 5
    if first < begin + needed:
        notes.append(
            Note.routine(
                "start_moved_for_learning",
                f"{name} needs {needed} months to learn from, so the start moved from "
                f"{months[first]:%Y-%m} to {months[begin + needed]:%Y-%m}.",
            )
        )
    return data.between(begin, stop), max(first - begin, needed), notes


def _whole_month(when: When) -> When:
    """A day stands for its month. What is not a date is left for `select_range` to refuse."""
    text = str(when).strip()
    if len(text) == 6 and text.isdecimal():  # As French writes it.
        return f"{text[:4]}-{text[4:]}"
    return text[:7] if text[4:5] == text[7:8] == "-" else when
