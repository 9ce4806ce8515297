"""How a price file was read."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.reports import output
from driftrader.backtests.reports.tables import Facts
from driftrader.backtests.reports.view import Section, View
from driftrader.backtests.simulation.market.prices import Prices, get_prices


def inspection(prices: Prices, **read_options: Any) -> dict[str, Any]:
    """The object that `driftrader inspect --json` prints."""
    data = get_prices(prices, read_options)
    return output.document("inspect", data.to_dict() | {"settings": {"read": read_options}})


def inspection_view(report: Mapping[str, Any]) -> View:
    facts = {key.replace("_", " ").capitalize(): value for key, value in report["form"].items()}
    facts |= {
        "Columns": ", ".join(f"{role} = {name}" for role, name in report["columns"].items()),
        "Bars": f"{report['bars']:,}",
        "Bar size": report["bar_size"],
        "Bars a year": f"{report['periods_per_year']:,.1f}",
        "Range": f"{report['first']} to {report['last']}",
        "Last close": f"{report['last_close']:,.10g}",
    }
    if not report["repairs"]:
        facts["Repairs"] = "none"
    pairs = [*facts.items(), *(("Note", note) for note in report["notes"])]
    return View("Inspection", [report["source"]], [Section("", [Facts(pairs)])])
