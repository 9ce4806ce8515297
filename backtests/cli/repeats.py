"""Notes on flags that are given more than once, and of which only the last counts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from driftrader.backtests.settings import name_in
from driftrader.data_feeds.notes import Note


def describe_repeats(typed: Sequence[Any], values: Mapping[str, Any]) -> list[Note]:
    """`typed` has Click's parameter for each flag in turn, and `values` their texts by name."""
    notes = []
    for flag, times in Counter(typed).items():
        if times == 1 or flag.multiple:
            continue
        last = "" if flag.is_flag else f": {values[flag.name]}"
        notes.append(
            Note.warning(
                "repeated_flag",
                f"{flag.opts[0]} is given {times} times, and only the last counts{last}.",
            )
        )
    settings = values.get("params") or []
    for name, times in Counter(map(name_in, settings)).items():
        if times > 1:
            last = [one for one in settings if name_in(one) == name][-1]
            notes.append(
                Note.warning(
                    "repeated_setting",
                    f"--set {name} is given {times} times, and only the last counts: {last}.",
                )
            )
    return notes
