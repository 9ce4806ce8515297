"""The options that commands share. Each is declared here once, as a keyword and as a flag.

A command's function names a group as the type of an argument, and `command` spreads it out.
The command line reads this file too, so it imports nothing that is slow to load.
"""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import wraps
from inspect import Parameter, signature
from operator import not_
from os import PathLike
from typing import Any, NamedTuple, TypeVar

from driftrader.backtests.settings import number_or_file, one_or_all, parse_settings
from driftrader.detectors.toolkit.parameters import ParameterError, unknown_name
from driftrader.detectors.toolkit.progress import reporting_to

When = str | int | datetime.date | None
Result = TypeVar("Result")


class Flag(NamedTuple):
    """How a keyword is typed in a shell. `kind` is bool for a switch, and a list if it repeats."""

    usage: str  # As "--cash AMOUNT". An argument has no dashes.
    help: str
    kind: Any = str
    default: Any = None
    parse: Callable[[Any], Any] | None = None

    @classmethod
    def switch(cls, usage: str, text: str) -> "Flag":
        """One that begins with --no- gives False."""
        return cls(usage, text, bool, False, not_ if usage.startswith("--no-") else None)


def _option(usage: str, text: str, kind: Any = str, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"flag": Flag(usage, text, kind, default, **more)})


class Group:
    __slots__ = ("typed",)  # So that `vars` gives the options alone.
    typed: list[str]  # The flags that were given, even if at their defaults. `command` sets it.

    @classmethod
    def flags(cls: Any) -> dict[str, Flag]:
        return {one.name: one.metadata["flag"] for one in fields(cls)}

    @classmethod
    def taken_from(cls: Any, keywords: dict[str, Any]) -> Any:
        flags = cls.flags()
        given = {key: keywords.pop(key) for key in flags if key in keywords}
        group = cls(**given)
        typed = [flags[key].usage.split()[0] for key, value in given.items() if value is not None]
        object.__setattr__(group, "typed", typed)
        return group

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs no `typed`, and unpickling could not set it on a frozen group."""
        return vars(self)


@dataclass(frozen=True)
class SignalChoice(Group):
    """What gives the signal. Each is a name or "path.py:Name", or from Python that object."""

    detector: Any = _option(
        "--detector NAME", "mytandd (the default), another as sma:window=50, or path.py:Name."
    )
    model: Any = _option(
        "--model NAME", "Predict the direction, with rcarf, another classifier or path.py:Name."
    )
    learner: Any = _option(
        "--learner NAME", "Forecast the next close, with lr, another learner or path.py:Name."
    )


@dataclass(frozen=True)
class Tuning(Group):
    params: Mapping[str, Any] | None = _option(
        "--set NAME=VALUE", "A parameter from 'list'.", list, parse=parse_settings
    )
    seed: int | None = _option("--seed N", "For all that is random. 0 by default.", int)


@dataclass(frozen=True)
class Holding(Group):
    short: bool = _option("--short", "Go short, rather than to cash.", bool, False)
    hold: Any = _option(
        "--hold REGIME=WHAT",
        "A regime's feeds or strategies, as bear=0.5 or bear=TLT:0.6,Dip:0.4. The rest is cash.",
        list,
    )
    delay: int = _option("--delay N", "Act on each signal this many bars later.", int, 0)


@dataclass(frozen=True)
class Series(Group):
    """Each is a file, `NAME=FILE` or `FILE:PICK`, or from Python anything that can be read."""

    feeds: Any = _option("--feed FILE", "One more series to trade, as TLT.csv or NAME=FILE.", list)
    signal_from: Any = _option("--signal-from FILE", "Signals read this series instead.")
    signal_bars: str | None = _option(
        "--signal-bars SIZE", "Signals read longer bars: 5min, 1h, 1d, 1w or 1mo."
    )
    labels: Any = _option(
        "--labels FILE", "Your own regimes: a time and a label. FILE:COLUMN picks one.", list
    )
    label_bars: str | None = _option(
        "--label-bars SIZE", "What each label covers: 1d, 1w, 1mo, 3mo or 12mo."
    )
    extra_features: Any = _option(
        "--feature NAME", "One more for a classifier: a column of FILE, or FILE:COLUMN.", list
    )

    @property
    def reads_another(self) -> bool:
        return self.signal_from is not None or self.signal_bars is not None


@dataclass(frozen=True)
class OwnStrategy(Group):
    sizer: str | None = _option("--sizer SIZER", "Backtrader's, as percent:95 or fixed:100.")
    script: Any = _option("--script FILE", "Run your script or notebook, and use its Cerebro.")
    script_args: Any = _option("--script-args TEXT", 'The arguments for it, as "--slow 50".')
    script_runs: Any = _option(
        "--script-runs WHICH", "Use all of its runs, each as a market, or one, as 2. Default: 1."
    )

    @property
    def settings(self) -> dict[str, Any]:
        """As a result keeps them, which is without a Cerebro."""
        is_named = self.script is None or isinstance(self.script, str | PathLike)
        return vars(self) | ({} if is_named else {"script": type(self.script).__name__})


@dataclass(frozen=True)
class Span(Group):
    start: When = _option("--start DATE", "The first bar, as 2020-03-31. Earlier ones warm up.")
    end: When = _option("--end DATE", "The last bar.")


@dataclass(frozen=True)
class Terms(Group):
    """On which an account trades."""

    cash: float = _option("--cash AMOUNT", "The starting cash.", float, 100_000.0)
    cost_bps: float = _option("--cost-bps BPS", "The cost of a trade, in basis points.", float, 5.0)
    risk_free: Any = _option(
        "--risk-free RATE",
        "The yearly rate on cash (0.02 is 2%), or a file of rates.",
        str,
        0.0,
        parse=number_or_file,
    )
    borrow_bps: float = _option(
        "--borrow-bps BPS", "The yearly fee on shorts, in basis points.", float, 0.0
    )
    risk_free_units: str | None = _option(
        "--risk-free-units UNITS",
        "For a file of rates: percent or fraction a year, or period-percent or period-fraction.",
    )


@dataclass(frozen=True)
class Cores(Group):
    jobs: int | None = _option("--jobs N", "Use this many processes.", int)
    scheduler: str | None = _option("--scheduler ADDRESS", "Use this Dask scheduler's workers.")


# These reach a command as `**read_options`, and go on to the reader.
READING = {
    "symbol": Flag("--symbol NAME", "The ticker, among several."),
    "sheet": Flag("--sheet NAME", "The sheet of a workbook, among several."),
    "columns": Flag("--columns ROLES", "Roles, as date,open,-,close or as date=1,close=Last."),
    "date_format": Flag("--date-format FORMAT", "dmy, mdy, ymd, or a pattern like %d/%m/%Y."),
    "timezone": Flag("--timezone ZONE", "The market's zone, as Europe/Paris."),
    "decimal": Flag("--decimal MARK", "The decimal mark: a point or a comma."),
    "encoding": Flag("--encoding NAME", "The text's encoding, as cp1252."),
    "returns": Flag("--returns UNITS", "The file holds returns, in percent or as a fraction."),
    "adjust": Flag.switch("--no-adjust", "Ignore the adjusted close."),
}
READING_MARKETS = READING | {
    "symbol": Flag("--symbol NAME", "A ticker to use, among several.", list, parse=one_or_all)
}


class UnknownKeywordError(ParameterError, TypeError):
    """A TypeError too, as Python's own would be."""


def command(function: Callable[..., Result]) -> Callable[..., Result]:
    """Take the options of each `Group` in `function`'s signature as keywords, and `progress`."""
    *declared, read_options = signature(function).parameters.values()
    groups = {
        one.name: one.annotation for one in declared if one.annotation in Group.__subclasses__()
    }
    defaults = {one.name: one.default for group in groups.values() for one in fields(group)}
    shown = [one for one in declared if one.name not in groups] + [
        Parameter(name, Parameter.KEYWORD_ONLY, default=default)
        for name, default in (defaults | {"progress": None}).items()
    ]
    known = [*(one.name for one in shown if one.kind != one.VAR_POSITIONAL), *READING]

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Result:
        for name in keywords:
            if name not in known:
                raise UnknownKeywordError(*unknown_name("keyword", name, known).args)
        gathered = {name: group.taken_from(keywords) for name, group in groups.items()}
        with reporting_to(keywords.pop("progress", None)):
            return function(*arguments, **gathered, **keywords)

    call.__signature__ = signature(function).replace(parameters=[*shown, read_options])  # type: ignore[attr-defined]
    return call
