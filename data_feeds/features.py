"""Reading a feature: one column of numbers beside the times, in any table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError, naming
from driftrader.data_feeds.factors.tables import read_columns
from driftrader.data_feeds.reading.context import Findings, ReadOptions
from driftrader.data_feeds.reading.formats.sources import HeldSource, Source
from driftrader.data_feeds.reading.roles.series import NameTest, NumberFinder
from driftrader.data_feeds.reading.symbols import SymbolChoice
from driftrader.data_feeds.reading.words.vocabulary import Meaning, recognise
from driftrader.data_feeds.references import with_column

_USUAL_NAMES: list[NameTest] = [lambda name: recognise(name) == Meaning("close", 0)]


@dataclass(frozen=True, eq=False)
class FeatureData:
    """`values` are on rising times. A row with a blank is kept, as NaN."""

    values: "pd.Series[float]"
    findings: Findings


def read_feature(source: Source, **options: Any) -> FeatureData:
    """`source` may be `FILE:COLUMN`. Of several columns, the close is taken otherwise."""
    source, column = with_column(source, None)
    if isinstance(source, pd.Series):
        source = source.rename("value")
    held, chosen, findings = HeldSource(source), ReadOptions.of(options), Findings()
    with naming(held.name):
        table, _ = held.table_and_preamble(chosen)
        finder = NumberFinder(table, SymbolChoice(None), findings)
        roles = finder.find(column, chosen.columns, "feature", _USUAL_NAMES)
        position = roles.pop("value")
        if "symbol" in roles and len(set(table.sample(roles["symbol"]))) > 1:
            raise DataError(
                "it has several tickers. To give each market its own values, put the column in "
                "the traded file, and name it alone, as --feature NAME."
            )
        frame, _ = read_columns(table, roles, [position], chosen, findings, keeps_blanks=True)
    values = frame.iloc[:, 0]
    return FeatureData(values.where(np.isfinite(values)), findings)
