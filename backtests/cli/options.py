"""The arguments that commands share."""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _option(flag: str, text: str, metavar: str | None = None) -> Any:
    return Option(flag, help=text, metavar=metavar)


File = Annotated[
    str | None,
    Argument(
        metavar="FILE",
        help="Prices: a file, a folder of LEAN's days, or - for standard input. "
        "Without one, the S&P 500 of 1999-2018.",
        show_default=False,
    ),
]
Files = Annotated[
    list[str] | None,
    Argument(
        metavar="[FILE]...",
        help="Price files, each ranked by itself. Without one, the S&P 500 of 1999-2018.",
        show_default=False,
    ),
]
FactorFiles = Annotated[
    list[str] | None,
    Argument(
        metavar="[FILE]...",
        help="Kenneth French's files, tables of returns, or price files of funds. "
        "Without one, US factors of 1949-2017.",
        show_default=False,
    ),
]
StreamSource = Annotated[
    str | None,
    Argument(
        metavar="SOURCE",
        help="A price file, a labelled CSV or ARFF file, or a synthetic stream: recurring, "
        "stagger or sea. "
        "Without one, the S&P 500 of 1999-2018.",
        show_default=False,
    ),
]
Strategy = Annotated[
    str | None,
    _option(
        "--strategy",
        "regime (the default), direction, forecast, buy-and-hold, or path.py:Class.",
        "NAME",
    ),
]
Model = Annotated[
    str | None,
    _option("--model", "Predict the direction, with rcarf or another classifier.", "NAME"),
]
Learner = Annotated[
    str | None,
    _option("--learner", "Forecast the next close, with lr or another regressor.", "NAME"),
]
Learners = Annotated[
    list[str] | None,
    _option("--learner", "A regressor, as lr or mlp:hidden=20. Can be repeated.", "NAME"),
]
Detectors = Annotated[
    list[str] | None,
    _option("--detector", "A detector, as minps or sma:window=100. Can be repeated.", "NAME"),
]
Grid = Annotated[
    list[str] | None, _option("--grid", "Try each of these values. Can be repeated.", "NAME=A,B,C")
]
RankBy = Annotated[str, _option("--rank-by", "total_return or sharpe.", "FIGURE")]
NoLuck = Annotated[bool, _option("--no-luck", "Skip the tests of luck.")]
WalkForward = Annotated[
    bool, _option("--walk-forward", "Also follow, each year, the row that had done best.")
]
Engine = Annotated[
    str, _option("--engine", "ledger, or backtrader: slower, with the same figures.", "NAME")
]
Protocol = Annotated[
    str, _option("--protocol", "fair scores all rows on the same days; paper does not.", "NAME")
]
Multiple = Annotated[
    float, _option("-k", "Rows within this multiple of the least error are equivalent.", "K")
]
Detector = Annotated[
    str | None,
    _option("--detector", "mytandd (the default), or another from 'driftrader list'.", "NAME"),
]
Models = Annotated[
    list[str] | None,
    _option("--model", "A classifier, as rcarf or arf:preset=ultra. Can be repeated.", "NAME"),
]
Target = Annotated[str | None, _option("--target", "A table's column of classes.", "COLUMN")]
Drop = Annotated[
    list[str] | None, _option("--drop", "A column that is no feature. Can be repeated.", "COLUMN")
]
Delay = Annotated[
    int, _option("--delay", "Learn each label this many rows late, when it would be known.", "N")
]
Runs = Annotated[int, _option("--runs", "Repeat what is random with this many seeds.", "N")]
Jobs = Annotated[int | None, _option("--jobs", "Use this many processes.", "N")]
Scheduler = Annotated[
    str | None, _option("--scheduler", "Use the workers of this Dask scheduler.", "ADDRESS")
]
Samples = Annotated[int | None, _option("--samples", "Use or make this many rows.", "N")]
Noise = Annotated[
    float | None, _option("--noise", "The share of synthetic labels drawn at random.", "SHARE")
]
FirstBar = Annotated[str | None, _option("--start", "The first bar to use.", "DATE")]
Method = Annotated[
    str, _option("--method", "pem, cwa, flora, stable, reactive, average, or all.", "NAME")
]
Set = Annotated[
    list[str] | None,
    _option("--set", "A parameter from 'driftrader list'. Can be repeated.", "NAME=VALUE"),
]
Start = Annotated[
    str | None,
    _option("--start", "The first bar, as 2020-03-31. Earlier ones warm up.", "DATE"),
]
End = Annotated[str | None, _option("--end", "The last bar.", "DATE")]
FirstMonth = Annotated[
    str | None,
    _option("--start", "The first month earned, as 1964-01. Earlier ones warm up.", "MONTH"),
]
LastMonth = Annotated[str | None, _option("--end", "The last month earned.", "MONTH")]
Seed = Annotated[int | None, _option("--seed", "For all that is random. 0 by default.", "N")]

Cash = Annotated[float, _option("--cash", "The starting cash.", "AMOUNT")]
CostBps = Annotated[float, _option("--cost-bps", "The cost of a trade, in basis points.", "BPS")]
RiskFree = Annotated[float, _option("--risk-free", "The yearly rate on cash: 0.02 is 2%.", "RATE")]
Short = Annotated[bool, _option("--short", "Go short, rather than to cash.")]
LongOnly = Annotated[bool, _option("--long-only", "Never hold a factor or fund short.")]
BorrowBps = Annotated[
    float, _option("--borrow-bps", "The yearly fee on shorts, in basis points.", "BPS")
]

Symbol = Annotated[str | None, _option("--symbol", "The ticker or sheet, among several.", "NAME")]
Factor = Annotated[
    list[str] | None, _option("--factor", "Use only this factor. Can be repeated.", "NAME")
]
Units = Annotated[
    str | None, _option("--units", "What the numbers are: percent, fraction or prices.", "UNITS")
]
Columns = Annotated[
    str | None,
    _option("--columns", "Roles, as date,open,-,close or as date=1,close=Last.", "ROLES"),
]
DateFormat = Annotated[
    str | None,
    _option("--date-format", "dmy, mdy, ymd, or a pattern like %d/%m/%Y.", "FORMAT"),
]
Timezone = Annotated[
    str | None, _option("--timezone", "The market's zone, as Europe/Paris.", "ZONE")
]
Decimal = Annotated[
    str | None, _option("--decimal", "The decimal mark: a point or a comma.", "MARK")
]
Encoding = Annotated[str | None, _option("--encoding", "The text's encoding, as cp1252.", "NAME")]
NoAdjust = Annotated[bool, _option("--no-adjust", "Ignore the adjusted close.")]

Json = Annotated[bool, _option("--json", "Print one JSON object.")]
Out = Annotated[Path | None, _option("--out", "Also write files to this folder.", "DIR")]

# A command's `reading` argument stands for these flags, and receives them as `read_prices` does.
Reading = Mapping[str, Any]
READING: Reading = {}
_READ_FLAGS: dict[str, tuple[Any, Any]] = {
    "symbol": (Symbol, None),
    "columns": (Columns, None),
    "date_format": (DateFormat, None),
    "timezone": (Timezone, None),
    "decimal": (Decimal, None),
    "encoding": (Encoding, None),
    "no_adjust": (NoAdjust, False),
}


def with_read_flags(command: Callable[..., None], without: str = "") -> Callable[..., None]:
    """Show typer a signature in which `reading` is spelled out."""
    flags = [
        Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, annotation=annotation, default=default)
        for name, (annotation, default) in _READ_FLAGS.items()
        if name != without
    ]
    parameters = [
        parameter
        for declared in signature(command).parameters.values()
        for parameter in (flags if declared.name == "reading" else [declared])
    ]

    @wraps(command)
    def call(**arguments: Any) -> None:
        reading = {flag.name: arguments.pop(flag.name) for flag in flags}
        reading["adjust"] = not reading.pop("no_adjust")
        command(**arguments, reading=reading)

    call.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return call
