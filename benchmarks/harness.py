"""What the benchmarks share: timing, peak memory, and the table of ratios."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Row(NamedTuple):
    what: str
    ours: str
    peer: str
    ratio: float
    target: str
    met: bool


def data_folder() -> Path:
    if not os.environ.get("DRIFTRADER_TEST_DATA"):
        sys.exit("Set DRIFTRADER_TEST_DATA to the folder of real market data.")
    return Path(os.environ["DRIFTRADER_TEST_DATA"])


def best_seconds(*jobs: Callable[[], object], repeats: int = 3) -> list[float]:
    """The least time of each job. They take turns, so that a busy moment hits them alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, taken in zip(jobs, times, strict=True):
            began = time.perf_counter()
            job()
            taken.append(time.perf_counter() - began)
    return [min(taken) for taken in times]


def report_usage(job: Callable[[], object]) -> None:
    """In a child process: print the job's seconds and what it added to the peak memory."""
    before = peak_bytes()
    (seconds,) = best_seconds(job, repeats=1)
    print(json.dumps([seconds, peak_bytes() - before]))


def usage_in_child(*arguments: object) -> tuple[float, float]:
    """Run this script again with `arguments`, and return what it gave to `report_usage`."""
    command = [sys.executable, sys.argv[0], *map(str, arguments)]
    seconds, memory = json.loads(subprocess.check_output(command))
    return seconds, memory


def speed_row(what: str, count: int, unit: str, ours: float, peer: float, least: float) -> Row:
    """From the seconds that each side took for `count` of `unit`."""
    rates = (
        f"{count / seconds:,.{0 if count > 100 * seconds else 1}f} {unit}/s"
        for seconds in (ours, peer)
    )
    return Row(what, *rates, peer / ours, f"{least:g} or more", peer / ours >= least)


def limit_row(what: str, ours: float, peer: float, most: float) -> Row:
    return Row(
        what,
        f"{ours:.2f} s",
        f"{peer:.2f} s",
        ours / peer,
        f"{most:g} or less",
        ours <= most * peer,
    )


def scaling_rows(
    what: str,
    small: tuple[float, float],
    large: tuple[float, float],
    sizes: str = "1,000,000 against 100,000 bars",
) -> list[Row]:
    """Ten times the bars may cost ten times as much, and a little for caches and noise."""
    rows = []
    for cost, unit, scale, few, many in zip(
        ("time", "memory"), ("s", "MB"), (1, 1e6), small, large, strict=True
    ):
        label = f"{what}: {cost}, {sizes}"
        ours, peer = (f"{value / scale:,.2f} {unit}" for value in (many, few))
        rows.append(Row(label, ours, peer, many / few, "12 or less", many / few <= 12))
    return rows


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: object) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_parts(**parts: Callable[[], None]) -> None:
    """Those that the command line names, or all."""
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {min(unknown)}. Choose from: {', '.join(parts)}.")
    for name in sys.argv[1:] or parts:
        parts[name]()


def print_table(rows: list[Row]) -> int:
    """Print Markdown, and return the exit status: 1 if a target is missed."""
    print_header("measure", "ours", "peer", "ratio", "target")
    for row in rows:
        target = row.target + ("" if row.met else " (missed)")
        print_row(row.what, row.ours, row.peer, f"{row.ratio:.2f}", target)
    return int(not all(row.met for row in rows))


def peak_bytes() -> int:
    try:  # On Linux, ru_maxrss starts from the parent's peak.
        with open("/proc/self/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_PER_RSS_UNIT
