"""Tables in which each row has a start and an end."""

import re

from driftrader.data_feeds.reading.context import ColumnsOption
from driftrader.data_feeds.reading.roles.columns import Roles
from driftrader.data_feeds.reading.roles.series import SeriesFinder
from driftrader.data_feeds.reading.words.cells import is_clock, is_stamp, mostly
from driftrader.data_feeds.reading.words.vocabulary import fold

_STARTS = re.compile(
    r"\b(start\w*|begin\w*|from|since|first|entry|entered|onset|von|ab|anfang|debut|desde|"
    r"inicio|inizio|dal)\b|开始|開始|起始|시작|начал"
)
_ENDS = re.compile(
    r"\b(end(s|ed|ing|e|date|time)?|to|until|till|through|thru|stop\w*|finish\w*|last|"
    r"exit\w*|bis|fin|fine|fim|hasta|al)\b|结束|結束|終了|종료|конец|окончан"
)
_TURNS = re.compile(r"\b(peak|trough)\b")  # Either may come first.
_VAGUE_ENDS = re.compile(r"\b(last|fine|al)\b")


class SpanFinder(SeriesFinder):
    """Also finds the roles "end" and "end_time"."""

    names_a_start = False  # Without that, a second date may be something else after all.

    def find_times(self, option: ColumnsOption | None = None) -> Roles:
        if option is not None:
            self._take_named(option)
        if len(self._table.names) < 3:
            return super().find_times()
        dated = [i for i in self._free if mostly(self._samples[i], _is_date)]
        ends = [i for i in self._free if self._is_named(i, _ENDS) and self._may_hold_dates(i)]
        turns = [position for position in dated if self._is_named(position, _TURNS)]
        if len(turns) == 2:
            ends = turns[1:]
        elif not any(self._table.names) and len(dated) == 2:
            ends = dated[1:]
        starts = [position for position in dated if position not in ends]
        named = [position for position in starts if self._is_named(position, _STARTS)]
        if named and any(self._is_its_date(i) for i in starts if i not in named):
            return super().find_times()  # The others may be of the window that a model saw.
        starts, self.names_a_start = named or starts, bool(named)
        if not named:  # As in "last updated".
            ends = [position for position in ends if not self._is_named(position, _VAGUE_ENDS)]
        if ends and (starts or "date" in self._roles):
            self._take("end", ends[0])
            if ends[0] + 1 in self._free and mostly(self._samples[ends[0] + 1], is_clock):
                self._take("end_time", ends[0] + 1)
            for position in starts[:1]:
                self._take("date", position)
        return super().find_times()

    def _is_its_date(self, position: int) -> bool:
        meaning = self._meanings[position]
        return bool(
            meaning.role in ("date", "time") and meaning.rank < 2
            if meaning
            else not self._table.names[position]
        )

    def _is_named(self, position: int, pattern: re.Pattern[str]) -> bool:
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", self._table.names[position])
        return pattern.search(fold(words)) is not None

    def _may_hold_dates(self, position: int) -> bool:
        """A span that is still open has a blank or a word for its end."""
        return mostly([cell for cell in self._samples[position] if not cell.isalpha()], _is_date)


def _is_date(cell: str) -> bool:
    """Also as a year, or as a spreadsheet's day."""
    return is_stamp(cell) or re.fullmatch(r"(1[89]|20)\d\d|[2-6]\d{4}", cell) is not None
