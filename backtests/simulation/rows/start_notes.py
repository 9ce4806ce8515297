"""Why a window starts where it does."""

from driftrader.backtests.simulation.market.market import Market
from driftrader.backtests.simulation.signals.signal import Signal
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time


def describe_start(
    who: str, signal: Signal | None, asked: Market, given: Market, for_all: bool
) -> list[Note]:
    """`who` moved it, by waiting for that `signal` or for indicators of its own."""
    if given.first_bar == asked.first_bar:
        return []
    before, after = (format_time(one.window.start) for one in (asked, given))
    if given.first_bar < asked.first_bar:
        text = f"{who}'s first order is on {after}, so the window opens there, not on {before}."
        return [Note.routine("start_moved_to_first_order", text)]
    ending = " for all rows." if for_all else "."
    if signal and (signal.is_given or given.signal_series):
        what = f"{who}'s first label" if signal.is_given else who
        text = f"{what} is ready only on {after}, so the start moved there from {before}{ending}"
        return [Note.routine("start_moved_for_signal", text)]
    needs = f"{who} needs {given.first_bar + 1:,} bars"
    text = f"{needs}, so the start moved from {before} to {after}{ending}"
    return [Note.routine("start_moved_for_warm_up", text)]
