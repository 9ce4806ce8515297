"""What a user must be told about an audit."""

import pandas as pd

from driftrader.backtests.lookahead.search import Search
from driftrader.data_feeds.times import format_time


def describe_audit(search: Search, times: "pd.Index[pd.Timestamp]", found: bool) -> list[str]:
    subject, original = search.subject, search.original
    notes = list(subject.notes)
    if unused := subject.unused:
        notes.append(f"{subject.strategy.name} does not take {', '.join(unused)}: no effect.")
    if subject.first_bar:
        notes.append(
            "Bars before --start went to prenext(). Audit without it too: a read of close[-1] "
            "shows only on the file's first bar."
        )
    if search.ignored:
        notes.append(f"Lines left out by --ignore: {', '.join(search.ignored)}.")
    if forward := [one for one in original.unread_forward_lines if one not in search.ignored]:
        notes.append(
            f"Backtrader draws {', '.join(forward)} from later bars. Nothing read it, so it was "
            "not compared. Do not trade on it."
        )
    if search.wrapped_lines and not any(one.cause for one in search.evidence):
        notes.append(
            "A read from before the first bar wraps round to the file's last. It changes the "
            f"first values of {', '.join(dict.fromkeys(search.wrapped_lines))}, and is gone "
            "before the first order."
        )
    if early := [one for one in (*original.early_reads[:1], original.first_wrap) if one]:
        is_idle = not (found or search.wrapped_lines)
        harmless = " No order or line that was compared depended on it." if is_idle else ""
        notes.append(
            f"On {format_time(times[min(early).bar])} the strategy read a later bar "
            f"(an index before the first bar counts: it wraps round to the last).{harmless}"
        )
    if search.winds_down and not found:
        notes.append(
            "The strategy exits or holds back on the last two bars of its data, wherever that "
            "ends. This is allowed, though a live strategy does not know its last bar. If you did "
            "not write it to do so, look for a read of the next bar."
        )
    if original.error is None and original.finished_bars < subject.bars:
        stopped = format_time(times[original.finished_bars - 1])
        notes.append(f"The strategy stopped the run on {stopped}.")
    if search.failures:
        notes.append(
            f"Reruns that failed before their first bar, and were skipped: {len(search.failures)}. "
            f"The first: {search.failures[0]}"
        )
    if original.cheats_on_close:
        notes.append(
            "Cheat-on-close fills an order at the close that decided it, which no trader can do. "
            "The audit checks decisions, not fills."
        )
    if original.acts_at_open:
        notes.append(
            "The strategy acts at the open (cheat-on-open). There it was allowed to know that "
            "bar's open, and nothing else of the bar."
        )
    return notes + original.warnings
