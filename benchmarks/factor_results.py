"""The tables of docs/results/factors.md. The real ones need DRIFTRADER_TEST_DATA."""

from pathlib import Path

import numpy as np
import pandas as pd
from harness import data_folder, print_header, print_row

from driftrader.backtests import run_factors
from driftrader.data_feeds import DRIFTS, drifting_series, read_factors
from driftrader.signals.factors import PEM, FactorMethod, Stable

SEEDS = 500
FIRST_SCORED = 39
SECTION_4 = {
    "top_mode": 0,
    "averages": (3, 6, 12),
    "smoothing": None,
    "reactive_weights": (1, 1, 1),
    "decay": 0,
}
DECILES = ("10_Portfolios_Prior_12_2", "Portfolios_Formed_on_BE-ME", "Portfolios_Formed_on_ME")
WINDOWS = (("1964-01", "2009-12"), ("2010-01", "2025-12"))
SHOWN = ("pem", "cwa", "flora", "stable", "reactive", "average")


def hit_rate(method: FactorMethod, series: pd.DataFrame) -> float:
    hits = []
    for period, values in zip(series.index, series.to_numpy(), strict=True):
        if period >= FIRST_SCORED:
            hits.append(method.pick == (values.argmax(), 1))
        method.update(values)
    return 100 * float(np.mean(hits))


def print_synthetic() -> None:
    print_header("drift", "PEM", "stable", "difference", "seeds: PEM ahead / level / behind")
    for kind in DRIFTS:
        streams = [drifting_series(kind, seed=seed) for seed in range(SEEDS)]
        pem, stable = (
            np.array([hit_rate(method(**SECTION_4), one) for one in streams])
            for method in (PEM, Stable)
        )
        lead = pem - stable
        margin = 1.96 * lead.std(ddof=1) / np.sqrt(SEEDS)
        counts = " / ".join(str((np.sign(lead) == sign).sum()) for sign in (1, 0, -1))
        print_row(
            kind,
            f"{pem.mean():.1f}%",
            f"{stable.mean():.1f}%",
            f"{lead.mean():+.2f} ± {margin:.2f}",
            counts,
        )


def print_real(folder: Path) -> None:
    data = read_factors(*(folder / f"{name}.csv" for name in DECILES))
    for start, end in WINDOWS:
        results = {
            cost: run_factors(data, method="all", start=start, end=end, cost_bps=cost)
            for cost in (0, 5, 50)
        }
        decades = [f"{decade}s" for decade in results[0].decades.index]
        print_header(f"{start} to {end}", "bps", *decades, "sum", "yearly", "Sharpe", "drawdown")
        for name in SHOWN:
            for cost, result in results.items():
                figures = result.summary[name]
                sums = [*result.decades[name], figures["sum_of_returns"]]
                print_row(
                    name,
                    cost,
                    *(f"{100 * value:z.0f}" for value in sums),
                    f"{figures['annual_return']:z.1%}",
                    f"{figures['sharpe']:z.2f}",
                    f"{figures['max_drawdown']:.0%}",
                )


if __name__ == "__main__":
    print_synthetic()
    print_real(data_folder() / "french")
