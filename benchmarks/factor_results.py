"""The tables of docs/results/factors.md. Its parts are deciles, funds and drifts."""

import numpy as np
import pandas as pd
from harness import data_folder, print_header, print_parts, print_row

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
FIGURES = ("yearly", "Sharpe", "drawdown")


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


def print_deciles() -> None:
    data = read_factors(*(data_folder() / "french" / f"{name}.csv" for name in DECILES))
    for start, end in WINDOWS:
        results = {
            cost: run_factors(data, method="all", start=start, end=end, cost_bps=cost)
            for cost in (0, 5, 50)
        }
        print_header(f"{start} to {end}", "sum at 0 bps", "at 5", "at 50", *FIGURES)
        for name in SHOWN:
            sums = (f"{100 * one.summary[name]['sum_of_returns']:z.0f}" for one in results.values())
            print_row(name, *sums, *cells(results[5].summary[name]))
        print(f"\n{results[5].verdict}")


def print_funds() -> None:
    files = sorted((data_folder() / "funds").glob("*.csv"))
    result = run_factors(*files, method="all", long_only=True)
    print_header("{start} to {end}".format_map(result.to_dict()), *FIGURES)
    for name, figures in result.summary.items():
        print_row(name, *cells(figures))
    print(f"\n{result.verdict}")


def cells(figures: pd.Series) -> tuple[str, ...]:
    return (
        f"{figures['annual_return']:z.1%}",
        f"{figures['sharpe']:z.2f}",
        f"{figures['max_drawdown']:.0%}",
    )


if __name__ == "__main__":
    print_parts(deciles=print_deciles, funds=print_funds, drifts=print_synthetic)
