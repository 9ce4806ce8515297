"""Valid parameter values of river's detectors, which check few of them for themselves."""

from collections.abc import Callable
from functools import partial
from typing import Any

from driftrader.detectors.toolkit.parameters import (
    ParameterError,
    flag,
    number,
    one_of,
    random_seed,
    whole_number,
)

Check = Callable[[str, object], object]

_probability = partial(number, above=0, below=1)
_up_to_one = partial(number, above=0, at_most=1)
_positive = partial(number, above=0)
_count = partial(whole_number, at_least=0)
_HDDM: dict[str, Check] = {
    "drift_confidence": _probability,
    "warning_confidence": _probability,
    "two_sided_test": flag,
}

# By class name. A parameter that is not listed is not offered.
LIMITS: dict[str, dict[str, Check]] = {
    "ADWIN": {
        "delta": _probability,
        "clock": whole_number,
        "max_buckets": partial(whole_number, at_least=2, at_most=10_000),
        "min_window_length": whole_number,
        "grace_period": _count,
    },
    "KSWIN": {
        "alpha": _probability,
        "window_size": whole_number,
        "stat_size": whole_number,
        "seed": random_seed,
    },
    "PageHinkley": {
        "min_instances": _count,
        "delta": partial(number, at_least=0),
        "threshold": _positive,
        "alpha": _up_to_one,
        "mode": partial(one_of, choices=["up", "down", "both"]),
    },
    "DDM": {"warm_start": _count, "warning_threshold": _positive, "drift_threshold": _positive},
    "EDDM": {"warm_start": _count, "alpha": _up_to_one, "beta": _up_to_one},
    "HDDMA": _HDDM,
    "HDDMW": {**_HDDM, "lambda_val": _up_to_one},
}


def limits_of(cls: type) -> dict[str, Check] | None:
    return LIMITS.get(cls.__name__) if cls.__module__.startswith("river.") else None


def check_river_parameters(cls: type, parameters: dict[str, Any]) -> dict[str, Any]:
    """Return the full set of `parameters`, checked. `cls` is one of river's."""
    limits = LIMITS[cls.__name__]
    checked: dict[str, Any] = {name: limits[name](name, parameters[name]) for name in parameters}
    # KSWIN draws stat_size values from the rest of its window, and fails only on the first draw.
    if cls.__name__ == "KSWIN" and checked["window_size"] < 2 * checked["stat_size"]:
        raise ParameterError(
            f"window_size ({checked['window_size']}) must be at least twice "
            f"stat_size ({checked['stat_size']})."
        )
    return checked
