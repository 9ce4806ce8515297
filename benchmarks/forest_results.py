"""The tables of docs/results/forests.md on recurring concepts, and on trading."""

import numpy as np
from harness import data_folder, print_header, print_row

from driftrader.backtests import run
from driftrader.data_feeds import read_prices, recurring_concepts, sample_prices
from driftrader.signals.predictors import ARF, RCARF

SEEDS = range(10)
SPELL, SPELLS, AFTER = 4000, 9, 500


def print_recurring() -> None:
    errors, recalls = {"RCARF": [], "ARF": []}, []
    for seed in SEEDS:
        features, labels = recurring_concepts(SPELL * SPELLS, spell=SPELL, seed=seed)
        for forest in (ARF(preset="ultra", seed=seed), RCARF(seed=seed)):
            wrong = forest.test_then_train(features, labels).labels != labels.to_numpy()
            by_spell = wrong.reshape(SPELLS, SPELL)[1:, :AFTER].mean(axis=1)
            errors[type(forest).__name__].append([*by_spell, wrong.mean()])
        recalls.append(forest.counters["recalls"])
    print_header("error in %", "B, new", "C, new", *"ABCABC", "all rows")
    for name, runs in errors.items():
        print_row(name, *(f"{100 * error:.1f}" for error in np.mean(runs, axis=0)))
    print_row("seeds with RCARF ahead", *np.less(errors["RCARF"], errors["ARF"]).sum(axis=0))
    print(f"\nRCARF recalled {min(recalls)} to {max(recalls)} trees in a run.")


def print_trading() -> None:
    files = sorted((data_folder() / "daily").iterdir())
    print_header("prices", "Sharpe: least, median, most", "buy-and-hold", "hit rate", "majority")
    for prices in (sample_prices(), *map(read_prices, files)):
        results = [run(prices, model="rcarf", seed=seed) for seed in SEEDS]
        sharpes = [result.summary.loc["sharpe", "strategy"] for result in results]
        print_row(
            prices.source.rpartition("/")[2].removesuffix(".csv"),
            ", ".join(f"{ratio:z.2f}" for ratio in np.quantile(sharpes, [0, 0.5, 1])),
            f"{results[0].summary.loc['sharpe', 'benchmark']:z.2f}",
            *(
                f"{np.mean([r.direction[key] for r in results]):.1%}"
                for key in ("hit_rate", "majority_rate")
            ),
        )


if __name__ == "__main__":
    print_recurring()
    print_trading()
