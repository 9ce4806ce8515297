"""Deciding which column holds what, from its name, its contents and `--columns`."""

from collections.abc import Mapping

from driftrader.data_feeds.errors import DataError
from driftrader.data_feeds.reading.cells import is_clock, is_date, is_number, is_stamp, mostly
from driftrader.data_feeds.reading.context import ColumnsOption, Findings
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.table import Table, listed, quoted
from driftrader.data_feeds.reading.vocabulary import PRICE_ROLES, ROLES, Meaning, fold, recognise

Roles = dict[str, int]  # From a role to the position of its column.

_VALUE_ROLES = (*PRICE_ROLES, "adj_close", "volume")
_SKIP = ("", "-", "_", "skip")
_ADJUSTED = ("adj", "adjusted")
_NOT_A_PRICE = ("%", "return", "change", "chg", "pct", "dividend", "split", "unnamed")
_HOW = "--columns, as in --columns date=1,close=5 or --columns date,open,high,low,close"


class ColumnFinder:
    def __init__(self, table: Table, symbol: SymbolChoice, findings: Findings) -> None:
        self._table = table
        self._symbol = symbol
        self._findings = findings
        self._samples = [table.sample(position) for position in range(len(table.names))]
        self._meanings = [recognise(name) for name in table.names]
        self._free = list(range(len(table.names)))
        self._roles: Roles = {}

    def find(self, option: ColumnsOption | None) -> Roles:
        """Assign the roles. Beside those of `ROLES`, a date may come as "year", "month", "day"."""
        if option is not None:
            self._take_named(option)
        if "date" not in self._roles:
            self._find_date()
        if "time" not in self._roles:
            self._find_clock()
        for position in self._with_role("symbol")[:1]:
            self._take("symbol", position)
        if any(self._table.names):
            self._find_values()
        elif "close" not in self._roles and "adj_close" not in self._roles:
            self._assume_order()
        return self._roles

    def _take(self, role: str, position: int) -> None:
        if role not in self._roles:
            self._roles[role] = position
            if position in self._free:
                self._free.remove(position)

    def _with_role(self, *roles: str) -> list[int]:
        """The free columns whose names claim one of `roles`, surest first."""
        ranks = {
            position: (meaning.rank, roles.index(meaning.role))
            for position in self._free
            if (meaning := self._meanings[position]) and meaning.role in roles
        }
        return sorted(ranks, key=lambda position: ranks[position])

    def _take_named(self, option: ColumnsOption) -> None:
        if isinstance(option, Mapping):
            pairs = [(str(role), str(column)) for role, column in option.items()]
        else:
            items = option.split(",") if isinstance(option, str) else list(map(str, option))
            if all("=" in item for item in items):
                pairs = [(item.split("=", 1)[0], item.split("=", 1)[1]) for item in items]
            else:
                for position, item in enumerate(items):
                    self._take_listed(item.strip(), position, len(items))
                return
        for role, column in pairs:
            if role not in ROLES and (column in ROLES or not recognise(role)) and recognise(column):
                role, column = column, role  # Written as Last=close.
            self._take_as(role, self._position_of(column.strip()))

    def _take_listed(self, item: str, position: int, count: int) -> None:
        if count > len(self._samples):
            raise DataError(f"--columns lists {count} columns, and there are {len(self._samples)}.")
        if item.lower() in _SKIP:
            self._free.remove(position)
        else:
            self._take_as(item, position)

    def _take_as(self, name: str, position: int) -> None:
        meaning = recognise(name)
        if meaning is None or meaning.qualifier or meaning.role not in ROLES:
            raise DataError(
                f"--columns: {quoted(name)} is not a role. Use {', '.join(ROLES)}, or - to skip."
            )
        if meaning.role in self._roles:
            raise DataError(f"--columns names {meaning.role} twice.")
        self._take(meaning.role, position)

    def _position_of(self, column: str) -> int:
        names = self._table.names
        found = [i for i, name in enumerate(names) if name == column] or [
            i for i, name in enumerate(names) if fold(name) == fold(column)
        ]
        if len(found) > 1 and any(self._table.tickers):
            tickers = [self._table.tickers[position] for position in found]
            return found[self._symbol.choose(tickers, "tickers")]
        if found and column:
            return found[0]
        if column.isdecimal() and 1 <= int(column) <= len(names):
            return int(column) - 1
        known = listed(names) if any(names) else f"numbered 1 to {len(names)}"
        raise DataError(f"--columns: there is no column {quoted(column)}. They are {known}.")

    def _find_date(self) -> None:
        time = self._roles.get("time")
        if time is not None and mostly(self._samples[time], is_stamp):
            self._roles["date"] = self._roles.pop("time")
            return
        named = [i for i in self._with_role("date", "time") if self._samples[i]]
        unnamed = [i for i in self._free if self._meanings[i] is None or i == 0]
        dated = [i for i in dict.fromkeys(named + unnamed) if mostly(self._samples[i], is_date)]
        dated = [position for position in dated if position in named] or dated[:1]
        stamped = [i for i in named if mostly(self._samples[i], is_stamp)]
        if dated or stamped:
            candidates = dated + stamped
            if not self._clock_columns(dated[0] if dated else stamped[0]):
                # Of a date and a full timestamp, the second tells the bars apart.
                counts = {i: len(set(self._samples[i])) for i in candidates}
                candidates = [i for i in candidates if counts[i] >= 0.9 * max(counts.values())]
            self._take("date", candidates[0])
        elif not self._find_date_parts():
            fallback = [i for i in named if not mostly(self._samples[i], is_clock)]
            fallback += self._with_role("year")
            fallback += [i for i in unnamed[:2] if mostly(self._samples[i], is_stamp)]
            if not fallback:
                raise DataError(f"found no column of dates{self._among()}. Name it with {_HOW}.")
            self._take("date", fallback[0])

    def _find_date_parts(self) -> bool:
        names = [fold(name) for name in self._table.names]
        if not {"year", "month"} <= set(names):
            return False
        for part in ("year", "month", "day"):
            if part in names:
                self._take(part, names.index(part))
        return True

    def _clock_columns(self, date: int) -> list[int]:
        named = [
            position
            for position in self._with_role("time")
            if position != date
            and mostly(self._samples[position], lambda c: is_clock(c) or _is_short_integer(c))
        ]
        beside = [i for i in (date + 1, date - 1) if i in self._free]
        return named + [
            position for position in beside if mostly(self._samples[position], is_clock)
        ]

    def _find_clock(self) -> None:
        date = self._roles.get("date", max(self._roles.values()))
        for position in self._clock_columns(date)[:1]:
            self._take("time", position)

    def _find_values(self) -> None:
        self._forget_names_that_are_tickers()
        owners = {i: self._owner(i) for i in self._with_role(*_VALUE_ROLES)}
        owners = {i: owner for i, owner in owners.items() if not mostly(self._samples[i], is_date)}
        owner = self._choose_owner(owners)
        for role in _VALUE_ROLES:
            columns = [i for i in self._with_role(role) if i in owners]
            own = [position for position in columns if owners[position] == owner]
            if role == "volume" and not own:
                own = [position for position in columns if not owner or not owners[position]]
            if role == "volume":  # MetaTrader fills one of its two columns with zeros.
                own.sort(key=lambda position: set(self._samples[position]) <= {"0"})
            if own and role not in self._roles:
                self._require_single(role, own)
                self._take(role, own[0])
        if "close" not in self._roles and "adj_close" not in self._roles:
            self._take_unknown_as_close()
        elif "adj_close" in self._roles and "close" not in self._roles:
            self._take_adjusted_bar(owners)
        elif "open" not in self._roles and len(self._unknown()) >= 3:
            self._findings.warnings.append(
                f"No column is named as the open{self._among()}. If one is, name it with --columns."
            )

    def _forget_names_that_are_tickers(self) -> None:
        """Among many unknown names and no close, C, V and LOW are companies too."""
        names = self._table.names
        closes = self._with_role("close", "adj_close")
        if self._roles.keys() & {"close", "adj_close"} or any(names[i] != "C" for i in closes):
            return
        prices = self._with_role(*PRICE_ROLES)
        if len(prices) <= len(self._unknown()) and all(names[i].isupper() for i in prices):
            for position in {*prices, *(i for i in self._free if len(names[i]) == 1)}:
                self._meanings[position] = None

    def _owner(self, position: int) -> str:
        meaning = self._meanings[position] or Meaning("", 0)
        return " ".join(filter(None, (self._table.tickers[position], meaning.qualifier)))

    def _choose_owner(self, owners: dict[int, str]) -> str:
        """Whose prices to read: nobody's in particular, one ticker's, or the bid's or ask's."""
        if "close" in self._roles:
            return self._owner(self._roles["close"])
        closes = [i for i in self._with_role("close", "adj_close") if i in owners]
        names = list(dict.fromkeys(owners[position] for position in sorted(closes)))
        if not names or ("" in names and self._symbol.find(names) is None):
            return ""
        return names[self._symbol.choose(names, "tickers")]

    def _require_single(self, role: str, columns: list[int]) -> None:
        best, *others = columns
        rivals = [i for i in others if self._meanings[i] == self._meanings[best]]
        if role != "volume" and any(self._samples[i] != self._samples[best] for i in rivals):
            names = [f"{self._table.names[i]} (column {i + 1})" for i in (best, *rivals)]
            raise DataError(f"{listed(names)} could each be the {role}. Choose one with {_HOW}.")

    def _take_adjusted_bar(self, owners: dict[int, str]) -> None:
        """Without the raw close, raw opens cannot be brought to the adjusted close's scale."""
        if "open" in self._roles:
            self._findings.warnings.append(
                "There is an adjusted close but no close, so the raw open, high and low cannot "
                "be adjusted, and are not used."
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
            raise DataError(f"found no column of closes{self._among()}. Name it with {_HOW}.")
        names = [self._table.names[position] for position in unknown]
        otherwise = f" if they are tickers, or else give their roles with {_HOW}"
        chosen = self._symbol.choose(names, "columns of numbers with unknown names", otherwise)
        self._take("close", unknown[chosen])
        if self._symbol.chosen is None:
            self._findings.warnings.append(f"Took the column {quoted(names[chosen])} as the close.")

    def _assume_order(self) -> None:
        """With no header, only the usual order is tried. `check_roles` tests it."""
        after = max(self._roles.get("date", 0), self._roles.get("time", 0))
        numbers = [i for i in self._free if i > after and mostly(self._samples[i], is_number)]
        if len(numbers) not in (1, *range(4, len(self._samples))):
            raise DataError(
                f"there is no header, and {len(numbers)} columns of numbers follow the date. "
                f"Give their roles with {_HOW}."
            )
        roles = ["close"] if len(numbers) == 1 else [*PRICE_ROLES, "volume"][: len(numbers)]
        for role, position in zip(roles, numbers, strict=False):
            self._take(role, position)
        self._findings.form["header"] = "none"
        self._findings.warnings.append(
            f"There is no header: took the columns after the date as {', '.join(roles)}. "
            "If that is wrong, use --columns."
        )

    def _among(self) -> str:
        return f" among {listed(self._table.names)}" if any(self._table.names) else ""


def _is_short_integer(cell: str) -> bool:
    return cell.isdecimal() and len(cell) <= 6
