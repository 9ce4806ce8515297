"""What a user must be told about an audit."""

import pandas as pd

from driftrader.backtests.lookahead.search import Search
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_time


def describe_audit(search: Search, times: "pd.Index[pd.Timestamp]", found: bool) -> list[Note]:
    subject, original = search.subject, search.original
    notes = list(subject.notes)
    if unused := subject.unused:
        notes.append(
            Note.warning(
                "audit_flags_unused",
                f"{subject.strategy.name} does not take {', '.join(unused)}: no effect.",
            )
        )
    if subject.first_bar:
        notes.append(
            Note.warning(
                "start_not_audited",
                "Bars before --start went to prenext(). Audit without it too: a read of close[-1] "
                "shows only on the file's first bar.",
            )
        )
    if search.ignored:
        notes.append(
            Note.routine(
                "lines_ignored", f"Lines left out by --ignore: {', '.join(search.ignored)}."
            )
        )
    if forward := [one for one in original.unread_forward_lines if one not in search.ignored]:
        notes.append(
            Note.warning(
                "forward_lines_unread",
                f"Backtrader draws {', '.join(forward)} from later bars. Nothing read it, so it "
                "was not compared. Do not trade on it.",
            )
        )
    if search.wrapped_lines and not any(one.cause for one in search.evidence):
        notes.append(
            Note.warning(
                "early_values_wrap",
                "A read from before the first bar wraps round to the file's last. It changes the "
                f"first values of {', '.join(dict.fromkeys(search.wrapped_lines))}, and is gone "
                "before the first order.",
            )
        )
    if early := [one for one in (*original.early_reads[:1], original.first_wrap) if one]:
        is_idle = not (found or search.wrapped_lines)
        harmless = " No order or line that was compared depended on it." if is_idle else ""
        notes.append(
            Note.warning(
                "later_bar_read",
                f"On {format_time(times[min(early).bar])} the strategy read a later bar "
                f"(an index before the first bar counts: it wraps round to the last).{harmless}",
            )
        )
    if search.winds_down and not found:
        notes.append(
            Note.warning(
                "winds_down",
                "The strategy exits or holds back on the last two bars of its data, wherever that "
                "ends. This is allowed, though a live strategy does not know its last bar. If you "
                "did not write it to do so, look for a read of the next bar.",
            )
        )
    if original.error is None and original.finished_bars < subject.bars:
        stopped = format_time(times[original.finished_bars - 1])
        notes.append(
            Note.warning("audit_stopped_early", f"The strategy stopped the run on {stopped}.")
        )
    if search.failures:
        notes.append(
            Note.warning(
                "reruns_failed",
                "Reruns that failed before their first bar, and were skipped: "
                f"{len(search.failures)}. The first: {search.failures[0]}",
            )
        )
    if original.cheats_on_close:
        notes.append(
            Note.warning(
                "fills_not_audited",
                "Cheat-on-close fills an order at the close that decided it, which no trader can "
                "do. The audit checks decisions, not fills.",
            )
        )
    if original.acts_at_open:
        notes.append(
            Note.routine(
                "cheat_on_open",
                "The strategy acts at the open (cheat-on-open). There it was allowed to know that "
                "bar's open, and nothing else of the bar.",
            )
        )
    return notes + original.warnings
