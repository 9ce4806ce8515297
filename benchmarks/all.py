"""Every benchmark of speed and memory, as the docs hold them. Exits 1 on a miss."""

import subprocess
import sys
from pathlib import Path

from harness import data_folder

SCRIPTS = {
    "Backtests": "backtest_speed",
    "Reading": "reading_speed",
    "Comparisons": "compare_speed",
    "Peers": "peer_speed",
    "Universes": "universe_speed",
    "Several series, and scripts": "series_speed",
    "The study": "study_speed",
    "The martingale": "icm_speed",
    "The forest": "forest_speed",
    "Reports": "report_size",
}

if __name__ == "__main__":
    data_folder()  # Stops now, and not after some minutes, if there is none.
    statuses = []
    for title, script in SCRIPTS.items():
        print(f"\n## {title}", flush=True)
        statuses.append(subprocess.call([sys.executable, Path(__file__).with_name(f"{script}.py")]))
    sys.exit(int(any(statuses)))
