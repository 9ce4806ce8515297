"""Deciding which columns hold the prices, and whose they are."""

import re

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.context import ColumnsOption
from driftrader.data_feeds.reading.roles.columns import HOW_TO_NAME, ColumnFinder, Roles, close_of
from driftrader.data_feeds.reading.table import listed, quoted
from driftrader.data_feeds.reading.words.cells import is_date, is_missing, is_number, mostly
from driftrader.data_feeds.reading.words.vocabulary import (
    PRICE_ROLES,
    VAGUEST_CLOSE,
    Meaning,
    account_rank,
    fold,
    recognise,
)

VALUE_ROLES = (*PRICE_ROLES, "adj_close", "volume")
_ADJUSTED = ("adj", "adjusted")
_NOT_A_PRICE = ("%", "return", "change", "chg", "pct", "dividend", "split", "unnamed")
_DERIVED = re.compile(r"(?<![a-z])(real(?! estate)|inflation|deflated|log|scaled)\b")
_PLAIN_PRICE = re.compile(r"(^|\s)(p|px|nominal)$")
_TICKER = re.compile(r"(?!RETURN|CHANGE|DIVIDEND|SPLIT)[A-Z][A-Z\d.-]*")
_LISTED_CLOSES, _MANY_TICKERS = ("NAV", "PX"), 5  # Those were Navistar and Praxair.
_FUND = re.compile(r"\b(low|min|minimum|high|mid|managed|target|short|long|inverse)\b.*\bvol\b")


def _is_grade(name: str) -> bool:
    """As between the portfolios Low and High."""
    return re.fullmatch(r"(?i)\s*(med(ium)?|mid(dle)?|neutral|[qdp]?\d)\s*", name) is not None


class PriceColumnFinder(ColumnFinder):
    # The names of the columns that a note has already said were taken as the close.
    _announced_closes: tuple[str, ...] = ()

    def find(self, option: ColumnsOption | None) -> Roles:
        """Assign the roles. Beside those of `ROLES`, a date may come as "year", "month", "day"."""
        if option is not None:
            self._take_named(option)
        date_is_named = "date" in self._roles
        self.find_times()
        for position in self._with_role("symbol")[:1]:
            self._take("symbol", position)
        self._heed_headings()
        self._forget_names_that_are_tickers()
        if (lone := self._lone_series()) is not None:
            self._take("close", lone)
        elif any(self._table.names):
            self._find_values()
        elif "close" not in self._roles and "adj_close" not in self._roles:
            self._assume_order()
        if not date_is_named:
            self._move_to_own_dates()
        return self._roles

    def _lone_series(self) -> int | None:
        """A column that is no part of a bar: one that `--symbol` names, or an account's value."""
        names = self._table.names
        if self._roles.keys() & {"close", "adj_close"} or any(self._table.tickers):
            return None
        priced = {i: self._meanings[i] or Meaning("", 0) for i in self._with_role(*VALUE_ROLES)}
        bar = [i for i, m in priced.items() if m.role != "close" or m.rank < VAGUEST_CLOSE]
        # One that shares its owner with no other may be a name, as "Close Brothers" is.
        qualifiers, wanted = [one.qualifier for one in priced.values()], self._symbol.wanted or ""
        loners = [
            i for i in bar if priced[i].qualifier and qualifiers.count(priced[i].qualifier) == 1
        ]
        loners += [i for i in bar if len(names[i]) == 1]
        bar = [i for i in bar if not (i in loners and fold(names[i]) == fold(wanted))]
        columns = [i for i in self._free if i not in bar and mostly(self._samples[i], is_number)]
        if self._symbol.wanted is not None and self._symbol.chosen is None:
            owners = {fold(meaning.qualifier) for meaning in priced.values()}
            if "symbol" in self._roles or fold(self._symbol.wanted) in owners:
                return None
            found = self._symbol.find([names[position] for position in columns])
            if found is None:
                found = self._symbol.find([self._whole_names[position] for position in columns])
            return None if found is None else columns[found]
        ranks = {i: rank for i in columns if (rank := account_rank(names[i])) is not None}
        if not ranks or any(priced[position].role != "volume" for position in bar):
            return None
        best = min(ranks, key=ranks.__getitem__)
        if priced.get(best) == Meaning("close", VAGUEST_CLOSE):
            return None
        self._warn_of_guessed_close(names[best])
        return best

    def _move_to_own_dates(self) -> None:
        """Series that stand side by side each have their own dates, to their left."""
        close = close_of(self._roles)
        date = self._roles.get("date", close)
        dated = [i for i in self._free if i < close and mostly(self._samples[i], is_date)]
        for position in dated:
            between = range(date + 1, position)
            if any(mostly(self._samples[i], is_number) for i in between) and not any(
                self._roles.get(role) in between for role in VALUE_ROLES
            ):
                date = self._roles["date"] = position
                if self._roles.pop("time", None) is not None:
                    self._roles["time"] = position + 1

    def _find_values(self) -> None:
        is_named = "close" in self._roles
        blank = [self._owner(i) for i in self._with_role("close") if not self._samples[i]]
        self._forget_vague_closes()
        owners = {i: self._owner(i) for i in self._with_role(*VALUE_ROLES)}
        owners = {i: owner for i, owner in owners.items() if not mostly(self._samples[i], is_date)}
        owner = self._choose_owner(owners, blank)
        worded = {} if self._symbol.chosen else self._differently_worded(owners, owner)
        for role in VALUE_ROLES:
            columns = [i for i in self._with_role(role) if i in owners]
            own = [position for position in columns if owners[position] == owner]
            if role == "volume" and not own:
                own = [position for position in columns if not owner or not owners[position]]
            elif not own and role in worded:
                own = [worded[role]]
            if role == "volume":  # MetaTrader fills one of its two columns with zeros.
                own.sort(key=lambda position: set(self._samples[position]) <= {"0"})
            if own and role not in self._roles:
                self._require_single(role, own)
                self._take(role, own[0])
        if "close" not in self._roles and "adj_close" not in self._roles:
            self._take_unknown_as_close()
        elif "adj_close" in self._roles and "close" not in self._roles:
            self._take_adjusted_bar(owners)
        else:
            self._warn_of_unused_prices()
            if not is_named:
                self._doubt_the_close()

    def _differently_worded(self, owners: dict[int, str], owner: str) -> Roles:
        """Prices of the same bar whose names differ in an extra word, as in "Day Open"."""
        rivals = {owners[i] for i in self._with_role("close") if i in owners} - {owner}
        found = {}
        for role in ("open", "high", "low", "adj_close"):
            columns = [i for i in self._with_role(role) if i in owners and owners[i] not in rivals]
            columns = [i for i in columns if fold(owners[i])[:3] != "adj"]
            if len(columns) == 1:
                found[role] = columns[0]
        # On their own, "Open Contracts" and "Adj Factor" are no prices.
        whole_bar = {"open", "high", "low"} <= found.keys()
        return {
            role: i
            for role, i in found.items()
            if not owners[i]
            or ("clos" in fold(self._table.names[i]) if role == "adj_close" else whole_bar)
        }

    def _warn_of_unused_prices(self) -> None:
        if "open" not in self._roles and len(self._unknown()) >= 3:
            self._findings.warn(
                "no_open_column",
                f"No column is named as the open{self._among()}. If one is, name it with "
                "--columns.",
            )
        names = [self._table.names[position] for position in self._free]
        adjusted = [name for name in names if re.search(r"(?i)(?<!un)adj", name)]
        if adjusted and "adj_close" not in self._roles and not self._symbol.chosen:
            self._findings.warn(
                "adjusted_column_unused",
                f"Did not use {listed(adjusted)}. If there is an adjusted close, name it with "
                "--columns adj_close=NAME.",
            )

    def _forget_vague_closes(self) -> None:
        """Beside a price, "Value" is a turnover or a fund's size. An empty column is nothing."""
        closes = self._with_role("close")
        filled = [position for position in closes if self._samples[position]]
        meanings = ((position, self._meanings[position]) for position in filled)
        sure = [i for i, meaning in meanings if meaning and meaning.rank < VAGUEST_CLOSE]
        if self._symbol.wanted is None:
            self._free = [
                i for i in self._free if i not in closes or i in (sure or filled or closes)
            ]
        if len(filled) == 1 and not sure and self._unknown() and "close" not in self._roles:
            name = self._table.names[filled[0]]
            self._warn_of_guessed_close(name)

    def _heed_headings(self) -> None:
        """The word above a name may change it, as "Adjusted" or "Previous" does over "Close"."""
        for position in self._with_role("close") if self._table.headings else ():
            whole = recognise(self._whole_names[position])
            is_short = len(self._whole_names[position].split()) <= 3
            if is_short and (whole is None or whole.role == "adj_close"):
                self._meanings[position] = whole

    def _forget_names_that_are_tickers(self) -> None:
        """With no close there is no bar. Then LOW is a company, and "High Yield" a fund."""
        names = self._table.names
        self._forget_closes_among_tickers()
        closes = [
            position
            for position in self._with_role("close", "adj_close")
            if names[position] != "C" and self._rank(position) < VAGUEST_CLOSE
        ]
        if closes or self._roles.keys() & {"close", "adj_close"} or any(self._table.tickers):
            return
        for position in self._with_role(*PRICE_ROLES[:3], "volume"):
            is_volume = position in self._with_role("volume") and not _FUND.search(
                fold(names[position])
            )
            if self._owner(position) and not is_volume and not self._is_part_of_a_bar(position):
                self._meanings[position] = None
        prices, unknown = self._with_role(*PRICE_ROLES), self._unknown()
        is_graded = "open" not in {meaning.role for meaning in self._meanings if meaning} and any(
            _is_grade(names[position]) for position in unknown
        )
        if any(names[position] != "C" for position in self._with_role("close")):
            return
        # A bar that has a C for its close has letters for its other prices too.
        letters = [i for i in prices if len(names[i]) == 1]
        is_no_bar = len(prices) <= len(unknown) or 0 < len(letters) < len(prices)
        if is_graded or (is_no_bar and all(names[i].isupper() for i in prices)):
            for position in {*prices, *(i for i in self._free if len(names[i]) == 1)}:
                self._meanings[position] = None

    def _forget_closes_among_tickers(self) -> None:
        names = self._table.names
        for position in self._with_role("close"):
            if names[position] in _LISTED_CLOSES:
                brief = (names[i] for i in self._unknown() if len(names[i]) <= 4)
                if sum(bool(_TICKER.fullmatch(name)) for name in brief) >= _MANY_TICKERS:
                    self._meanings[position] = None

    def _is_part_of_a_bar(self, position: int) -> bool:
        """Whether its owner has an open, a high and a low, whose close is then missing or vague."""
        own = [
            i for i in self._with_role(*PRICE_ROLES[:3]) if self._owner(i) == self._owner(position)
        ]
        return len({meaning.role for i in own if (meaning := self._meanings[i])}) == 3

    def _rank(self, position: int) -> int:
        return (self._meanings[position] or Meaning("", 0)).rank

    def _doubt_the_close(self) -> None:
        """A lone price with more to its name, beside unknown ones, may be made from one of them."""
        close, unknown = self._roles["close"], self._unknown()
        if self._table.names[close] == "C" and not self._roles.keys() >= set(PRICE_ROLES):
            self._announced_closes += ("C",)
            self._findings.warn(
                "close_may_be_ticker",
                "Took the column 'C' as the close. If the columns are tickers, name each with "
                "--symbol.",
            )
        if self._symbol.chosen or self._roles.keys() & {*PRICE_ROLES[:3], "adj_close"}:
            return
        name, whole = self._table.names[close], self._whole_names[close]
        if not unknown or (whole == name and not self._owner(close)):
            return
        others = [self._whole_names[position] for position in unknown]
        is_qualified = bool(
            self._rank(close) and (meaning := recognise(whole)) and meaning.qualifier
        )
        has_a_rival = any(_PLAIN_PRICE.search(fold(one)) for one in others)
        if _DERIVED.search(fold(whole)) or (is_qualified and has_a_rival):
            candidates = [self._whole_names[position] for position in sorted([close, *unknown])]
            raise DataError(
                f"{listed(candidates)} could each be the close. Choose one with --columns "
                "close=NAME."
            )
        if whole not in self._announced_closes:
            self._findings.warn(
                "close_among_others",
                f"Took the column {quoted(whole)} as the close, and not {listed(others)}.",
            )

    def _warn_of_guessed_close(self, name: str) -> None:
        self._announced_closes += (name,)
        self._findings.warn("close_guessed", f"Took the column {quoted(name)} as the close.")

    def _owner(self, position: int) -> str:
        meaning = self._meanings[position] or Meaning("", 0)
        return " ".join(filter(None, (self._table.tickers[position], meaning.qualifier)))

    def _choose_owner(self, owners: dict[int, str], blank: list[str]) -> str:
        """Whose prices to read: nobody's in particular, one ticker's, or the bid's or ask's. The
        closes of the `blank` are empty, as after a failed download."""
        if "close" in self._roles:
            return self._owner(self._roles["close"])
        closes = [
            i for i in self._with_role("close") or self._with_role("adj_close") if i in owners
        ]
        names = list(dict.fromkeys(owners[position] for position in sorted(closes)))
        if not names or ("" in names and self._symbol.find(names) is None):
            return ""
        everyone = list(map(self._owner, range(len(self._samples))))
        blank = [one for one in blank if one and one not in names]
        self._note_series(names + blank, everyone)
        if blank and len(names) == 1:
            self._findings.warn(
                "tickers_without_prices", f"There are no prices for {listed(blank)}."
            )
        return names[self._symbol.choose(names, "tickers")]

    def _require_single(self, role: str, columns: list[int]) -> None:
        best, *others = columns
        rivals = [i for i in others if self._meanings[i] == self._meanings[best]]
        if role != "volume" and any(self._samples[i] != self._samples[best] for i in rivals):
            names = [f"{self._whole_names[i]} (column {i + 1})" for i in (best, *rivals)]
            raise DataError(
                f"{listed(names)} could each be the {role}. Choose one with {HOW_TO_NAME}."
            )

    def _take_adjusted_bar(self, owners: dict[int, str]) -> None:
        """Without the raw close, raw opens cannot be brought to the adjusted close's scale."""
        if "open" in self._roles:
            self._findings.warn(
                "raw_prices_unused",
                "There is an adjusted close but no close, so the raw open, high and low cannot "
                "be adjusted, and are not used.",
            )
        for role in PRICE_ROLES[:3]:
            self._roles.pop(role, None)
            for position in self._with_role(role):
                if fold(owners.get(position, "")) in _ADJUSTED:
                    self._take(role, position)

    def _unknown(self) -> list[int]:
        """The free columns of numbers whose names say nothing."""
        return [
            position
            for position in self._free
            if (name := self._table.names[position])
            and not any(word in name.lower() for word in _NOT_A_PRICE)
            and self._meanings[position] is None
            and mostly(self._samples[position], is_number)
        ]

    def _take_unknown_as_close(self) -> None:
        unknown = self._unknown()
        if not unknown or any(role in self._roles for role in PRICE_ROLES):
            raise DataError(
                f"found no column of closes{self._among()}. Name it with {HOW_TO_NAME}."
            )
        names = [self._whole_names[position] for position in unknown]
        otherwise = f" if they are tickers, or else give their roles with {HOW_TO_NAME}"
        self._note_closes(unknown)
        chosen = self._symbol.choose(names, "columns of numbers with unknown names", otherwise)
        self._take("close", unknown[chosen])
        if self._symbol.chosen is None:
            self._warn_of_guessed_close(names[chosen])

    def _note_closes(self, sure: list[int]) -> None:
        """Beside those, a name in capitals is a ticker whatever it spells, as DT or CHGG does."""
        columns = set(sure)
        for position in set(self._free) - columns:
            name, cells = self._table.names[position], self._samples[position]
            is_number_or_blank = mostly(cells, is_number) or all(map(is_missing, cells))
            is_a_word = self._rank(position) == 0 and self._meanings[position] and len(name) > 4
            if _TICKER.fullmatch(name) and is_number_or_blank and not is_a_word:
                columns.add(position)
        self.series = [(self._whole_names[i], [i]) for i in sorted(columns)]
        has_more_dates = any(mostly(self._samples[i], is_date) for i in self._free)
        self.shared = None if has_more_dates else dict(self._roles)

    def _assume_order(self) -> None:
        """With no header, only the usual order is tried. `check_roles` tests it."""
        after = max(self._roles.get("date", 0), self._roles.get("time", 0))
        numbers = [i for i in self._free if i > after and mostly(self._samples[i], is_number)]
        if len(numbers) not in (1, *range(4, len(self._samples))):
            raise DataError(
                f"there is no header, and {len(numbers)} columns of numbers follow the date. "
                f"Give their roles with {HOW_TO_NAME}."
            )
        roles = ["close"] if len(numbers) == 1 else [*PRICE_ROLES, "volume"][: len(numbers)]
        for role, position in zip(roles, numbers, strict=False):
            self._take(role, position)
        self._findings.form["header"] = "none"
        self._findings.warn(
            "column_order_assumed",
            f"There is no header: took the columns after the date as {', '.join(roles)}. "
            "If that is wrong, use --columns.",
        )
