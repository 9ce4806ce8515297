"""The tables of docs/icm-results.md. Its parts are bound, paper, leaves and variants."""

import numpy as np
from harness import data_folder, print_header, print_parts, print_row

from driftrader.backtests import evaluate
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
SHORT = 100_000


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


def print_leaves() -> None:
    print_header("`min_leaf=1`", "single", "ensemble")
    models = ["icm:train_size=1000:min_leaf=1", "icm-ensemble:min_leaf=1"]
    for stream in ("SEA", "SEA, noise"):
        print_row(stream, *scores(stream, models, None, 2))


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
    print_parts(bound=print_bound, paper=print_paper, leaves=print_leaves, variants=print_variants)
