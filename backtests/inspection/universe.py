"""How each market of a universe was read."""

from collections.abc import Mapping
from typing import Any

from driftrader.backtests.reports import output
from driftrader.backtests.reports.shared_notes import as_records, describe_skipped, merged_notes
from driftrader.backtests.simulation.universe.calendar import why_no_portfolio
from driftrader.backtests.simulation.universe.listing import Listing


def inspect_universe(listing: Listing, read_options: Mapping[str, Any]) -> dict[str, Any]:
    if not listing.found:
        raise next(iter(listing.skipped.values()))
    markets = {one.name: one.data for one in listing.found}
    skipped = {name: str(error) for name, error in listing.skipped.items()}
    notes = merged_notes({name: data.notes for name, data in markets.items()})
    contents = {
        "source": listing.title,
        "kind": "universe",
        "markets": [{"name": name, **data.to_dict()} for name, data in markets.items()],
        "no_portfolio": why_no_portfolio(markets),
        "skipped": as_records(skipped),
        "notes": describe_skipped(skipped) + listing.notes + notes,
        "settings": {"read": read_options},
    }
    return output.document("inspect", contents)
