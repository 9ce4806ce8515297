"""A factor rotation as text for people."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from driftrader.backtests.cli.tables import (
    COUNT,
    PERCENT,
    RATIO,
    figure,
    print_columns,
    print_line,
    print_table,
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
    settings = result["settings"]
    print_line(", ".join(source["source"] for source in result["data"]["sources"]))
    print_line(
        f"{result['start']} to {result['end']}, {result['months']:,} months, "
        f"cash {settings['cash']:,.12g}, costs {settings['cost_bps']:g} bps"
        + ", long only"
        * settings["long_only"]
    )
    if result["ruined"]:
        print_line(f"Ruin: {', '.join(result['ruined'])}.")
    print_columns("", "name", _COLUMNS, result["rows"])
    decades = result["decades"]
    print_table(
        ["Sum by decade", *(f"{decade['decade']}s" for decade in decades)],
        [
            ["months", *(str(decade["months"]) for decade in decades)],
            *(
                [name, *(figure(decade["sum_of_returns"][name], "z,.0%") for decade in decades)]
                for name in decades[0]["sum_of_returns"]
            ),
        ],
    )
    if result["next"]["factor"] is not None:
        _show_choices(result["name"], result["picks"])
    print_line("")
    for row in result["rows"]:
        if row["next"] and (row["next"]["factor"] is not None or row["name"] == result["name"]):
            pick = row["next"]
            chosen_by = f" ({_chosen_by(pick)})" if _chosen_by(pick) else ""
            print_line(
                f"Next month, {pick['month']}, {row['name']} picks {_held(pick)}{chosen_by}."
            )


def _show_choices(method: str, picks: Sequence[Mapping[str, Any]]) -> None:
    counts = Counter((pick["evaluator"], pick["forecast"]) for pick in picks if pick["forecast"])
    forecasts = sorted(
        {forecast for _, forecast in counts}, key=lambda name: (name[:4], len(name), name)
    )
    if counts:
        print_table(
            [f"Months chosen ({method})", *forecasts],
            (
                [evaluator or "", *(str(counts[evaluator, forecast]) for forecast in forecasts)]
                for evaluator in dict.fromkeys(evaluator for evaluator, _ in counts)
            ),
        )
    print_table(
        [f"Latest months ({method})", "Pick", "Chosen by", "Return"],
        (
            [pick["month"], _held(pick), _chosen_by(pick), figure(pick["return"], PERCENT)]
            for pick in picks[-_RECENT_MONTHS:]
        ),
    )


def _held(pick: Mapping[str, Any]) -> str:
    if pick["factor"] is None:
        return "all in equal parts"
    return f"{pick['factor']} {'forward' if pick['direction'] > 0 else 'contrary'}"


def _chosen_by(pick: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, (pick["evaluator"], pick["forecast"])))
