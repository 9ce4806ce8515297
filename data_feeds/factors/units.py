"""Whether a table's numbers are returns in percent, returns as fractions, or prices."""

import numpy as np
import pandas as pd

from driftrader.data_feeds.errors import DataError

PERCENT, FRACTION, PRICES = UNITS = ("percent", "fraction", "prices")
# Limits on the typical size of a monthly return. Between them, either unit is believable.
_LARGEST_FRACTION = 0.08
_SMALLEST_PERCENT = 0.5
_DAYS_PER_MONTH = 30.4
_FEWEST_PRICES = 6
_LARGEST_PRICE_STEP = np.log(3)


def judge_units(frame: pd.DataFrame) -> str:
    """The one unit in which the numbers are plausible."""
    series = [values for name in frame if len(values := frame[name].dropna())]
    if all((values >= 0).all() for values in series):
        if all(_moves_like_a_price(values[values > 0]) for values in series):
            return PRICES
        raise DataError(
            "no number is negative, yet they do not move like prices. Say what they are with "
            "--units percent, --units fraction or --units prices."
        )
    verdicts = {str(values.name): _unit_of_returns(values) for values in series}
    sure = {unit: name for name, unit in verdicts.items() if unit}
    if len(sure) == 1:
        return next(iter(sure))
    doubt = (
        f"{sure[PERCENT]!r} looks like percent, and {sure[FRACTION]!r} like fractions"
        if sure
        else f"a return such as {series[0].iloc[-1]:g} could be in percent or a fraction"
    )
    raise DataError(f"{doubt}. Say which all are, with --units percent or --units fraction.")


def _moves_like_a_price(values: "pd.Series[float]") -> bool:
    """Each is near the one before. Growth factors such as 1.01 are as near to any other."""
    if len(values) < _FEWEST_PRICES:
        return False
    logs = np.log(values.to_numpy())
    steps = np.diff(logs)
    return bool(np.abs(steps).max() < _LARGEST_PRICE_STEP and steps.var() <= logs.var())


def _unit_of_returns(values: "pd.Series[float]") -> str | None:
    days = np.diff(values.index.to_numpy()) / np.timedelta64(1, "D")
    to_monthly = np.sqrt(_DAYS_PER_MONTH / np.median(days)) if len(days) else 1.0
    size = values[values != 0].abs().median() * to_monthly
    if size <= _LARGEST_FRACTION:
        return FRACTION if values.min() > -1 else None
    return PERCENT if size >= _SMALLEST_PERCENT or values.min() <= -1 else None
