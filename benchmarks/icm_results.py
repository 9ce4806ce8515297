"""The tables of docs/results/icm.md. Its parts are bound, paper, sea and variants."""

from itertools import product

import numpy as np
from harness import data_folder, print_header, print_parts, print_row
from sklearn.ensemble import RandomForestClassifier

from driftrader.backtests import evaluate
from driftrader.data_feeds import sea
from driftrader.detectors import ConformalMartingale

BETTING = ("cau", "ih", "mih", "mihnn")
# The source, its noise, the single model's rows, and the paper's accuracies with MIHNN and r = 10.
STREAMS = {
    "STAGGER": ("stagger", 0.0, 200, 0.999, 0.999),
    "STAGGER, noise": ("stagger", 0.1, 200, 0.948, 0.949),
    "SEA": ("sea", 0.0, 1000, 0.982, 0.982),
    "SEA, noise": ("sea", 0.1, 1000, 0.914, 0.920),
    "ELEC": (None, None, 300, 0.758, 0.765),
}
SHORT = 40_000


def run_martingale(seed: int, quiet: int, **options: object) -> tuple[bool, int]:
    """Whether it alarmed in the quiet, and how long a shift of one deviation then took."""
    random, detector = np.random.default_rng(seed), ConformalMartingale(**options, seed=seed)
    detector.update_until_alarm(random.normal(size=quiet))
    return detector.drift_detected, detector.update_until_alarm(random.normal(1, size=5000))


def print_bound() -> None:
    print_header("betting", "false alarms in 2,000 runs", "delay after 2,000", "after 50,000")
    for options in (*({"betting": name} for name in BETTING), {"betting": "mihnn", "wary": False}):
        alarms = sum(run_martingale(seed, 3000, **options)[0] for seed in range(2000))
        runs = [[run_martingale(seed, n, **options) for seed in range(100)] for n in (2000, 50_000)]
        delays = (np.median([delay for early, delay in one if not early]) for one in runs)
        name = f"`{options['betting']}`" + ", `wary=false`" * ("wary" in options)
        print_row(name, alarms, *(f"{delay:.0f}" for delay in delays))


def scores(stream: str, models: list[str], samples: int | None, runs: int) -> list[str]:
    source, noise, *_ = STREAMS[stream]
    options = {"noise": noise, "samples": samples} if source else {"drop": ["period"]}
    source = source or data_folder() / "streams" / "elec.csv"
    summary = evaluate(source, models, runs=runs, jobs=2, **options).summary
    return [f"{row.accuracy:.3f} ({row.coverage:.3f})" for row in summary.itertuples()]


def print_paper() -> None:
    print_header("stream", "single", "paper", "ensemble", "paper")
    for stream, (_, _, size, *paper) in STREAMS.items():
        single, ensemble = scores(stream, [f"icm:train_size={size}", "icm-ensemble"], None, 5)
        print_row(stream, single, f"{paper[0]:.3f}", ensemble, f"{paper[1]:.3f}")


def without_drift(seed: int, noise: float, min_leaf: int) -> tuple[float, float]:
    """Scikit-learn's own bagged trees, single and ensemble, fitted on SEA's concept and kept."""
    features, labels = (part.to_numpy() for part in sea(80_000, noise=noise, seed=seed))
    first = seed % 4 * 20_000  # Each of the four concepts in turn.
    later = slice(first + 1000, first + 20_000)
    forest = RandomForestClassifier(
        40, max_features=None, min_samples_leaf=min_leaf, random_state=seed
    )
    batches = (slice(first, first + size) for size in range(100, 1001, 100))
    votes = [forest.fit(features[one], labels[one]).predict(features[later]) for one in batches]
    answers = votes[-1], np.mean(votes, axis=0) > 0.5
    return tuple(np.mean(answer == labels[later]) for answer in answers)


def print_sea() -> None:
    print_header("scikit-learn, no drift", "single", "ensemble")
    for stream, min_leaf in product(("SEA", "SEA, noise"), (3, 1)):
        runs = [without_drift(seed, STREAMS[stream][1], min_leaf) for seed in range(20)]
        print_row(
            f"{stream}, {min_leaf} in a leaf", *(f"{one:.3f}" for one in np.mean(runs, axis=0))
        )


def print_variants() -> None:
    ours = [
        *(f"betting={name}" for name in BETTING),
        *(f"r={r}" for r in (2, 100)),
        "wary=false",
    ]
    rivals = ["awe", "dwm-nb", "arf"]
    columns = []
    for stream, (_, _, size, *_) in STREAMS.items():
        singles = scores(stream, [f"icm:train_size={size}:{one}" for one in ours], SHORT, 5)
        others = scores(stream, [*(f"icm-ensemble:{one}" for one in ours), *rivals], SHORT, 1)
        columns.append(singles + others)
    names = [f"{model}:{one}" for model in ("icm", "icm-ensemble") for one in ours] + rivals
    print_header("model", *STREAMS)
    for name, *cells in zip(names, *columns, strict=True):
        print_row(f"`{name}`", *cells)


if __name__ == "__main__":
    print_parts(bound=print_bound, paper=print_paper, sea=print_sea, variants=print_variants)
