"""A factor rotation as text for people."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from driftrader.backtests.cli.tables import (
    COUNT,
    PERCENT,
    RATIO,
    Table,
    figure,
    print_parts,
    table_of,
)

_SUM = "z,.1%"
_COLUMNS = {
    "sum_of_returns": ("Sum", _SUM),
    "total_return": ("Compounded", _SUM),
    "annual_return": ("Yearly", PERCENT),
    "volatility": ("Volatility", _SUM),
    "sharpe": ("Sharpe", RATIO),
    "max_drawdown": ("Drawdown", _SUM),
    "trades": ("Trades", COUNT),
}
_RECENT_MONTHS = 12


def show_factors(result: Mapping[str, Any]) -> None:
    print_parts([*describe_rotation(result), *describe_ruin(result)])
    print_parts([factor_table(result), decade_table(result)])
    if result["next"]["factor"] is not None:
        method, picks = result["name"], result["picks"]
        latest = pick_table(f"Latest months ({method})", picks[-_RECENT_MONTHS:])
        print_parts([*choice_counts(method, picks), latest])
    print_parts(["", *describe_next_month(result)])


def describe_rotation(result: Mapping[str, Any]) -> list[str]:
    settings = result["settings"]
    window = (
        f"{result['start']} to {result['end']}, {result['months']:,} months, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
    )
    sources = ", ".join(source["source"] for source in result["data"]["sources"])
    return [sources, window + ", long only" * settings["long_only"]]


def describe_ruin(result: Mapping[str, Any]) -> list[str]:
    return [f"Ruin: {', '.join(result['ruined'])}."] if result["ruined"] else []


def factor_table(result: Mapping[str, Any]) -> Table:
    return table_of("", "name", _COLUMNS, result["rows"])


def decade_table(result: Mapping[str, Any]) -> Table:
    decades = result["decades"]
    return Table(
        ["Sum by decade", *(f"{decade['decade']}s" for decade in decades)],
        [
            ["months", *(str(decade["months"]) for decade in decades)],
            *(
                [name, *(figure(decade["sum_of_returns"][name], "z,.0%") for decade in decades)]
                for name in decades[0]["sum_of_returns"]
            ),
        ],
    )


def describe_next_month(result: Mapping[str, Any]) -> Iterator[str]:
    for row in result["rows"]:
        if row["next"] and (row["next"]["factor"] is not None or row["name"] == result["name"]):
            pick = row["next"]
            chosen_by = f" ({_chosen_by(pick)})" if _chosen_by(pick) else ""
            yield f"Next month, {pick['month']}, {row['name']} picks {_held(pick)}{chosen_by}."


def choice_counts(method: str, picks: Sequence[Mapping[str, Any]]) -> Iterator[Table]:
    """Nothing for a method that does not choose among forecasts."""
    counts = Counter((pick["evaluator"], pick["forecast"]) for pick in picks if pick["forecast"])
    forecasts = sorted(
        {forecast for _, forecast in counts}, key=lambda name: (name[:4], len(name), name)
    )
    if counts:
        yield Table(
            [f"Months chosen ({method})", *forecasts],
            [
                [evaluator or "", *(str(counts[evaluator, forecast]) for forecast in forecasts)]
                for evaluator in dict.fromkeys(evaluator for evaluator, _ in counts)
            ],
        )


def pick_table(title: str, picks: Sequence[Mapping[str, Any]]) -> Table:
    return Table(
        [title, "Pick", "Chosen by", "Return"],
        [
            [pick["month"], _held(pick), _chosen_by(pick), figure(pick["return"], PERCENT)]
            for pick in picks
        ],
    )


def _held(pick: Mapping[str, Any]) -> str:
    if pick["factor"] is None:
        return "all in equal parts"
    return f"{pick['factor']} {'forward' if pick['direction'] > 0 else 'contrary'}"


def _chosen_by(pick: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, (pick["evaluator"], pick["forecast"])))
