"""Use an installed driftrader as a new user would, from outside the checkout.

`.ci/plain-install` runs this in an environment that has the wheel and no extras. It imports every
exported name, and runs every command of the README and the guides: on real prices if
DRIFTRADER_TEST_DATA names their folder, and else on made-up ones.
"""

import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "guides").glob("*.md"))]
PACKAGES = ["backtests", "data_feeds", "detectors", "signals", "strategies"]
REAL_FILES = {
    "SPY.csv": "daily/SPY_1993_2026.csv",
    "TLT.csv": "daily/TLT.csv",
    "AAPL.csv": "exports/nasdaq_com_AAPL.csv",
    "minutes.csv": "intraday/SPY_1min_2024.csv",
}
MORE_COMMANDS = [
    "driftrader compare SPY.csv --jobs 2 --out comparison",
    "driftrader compare --script examples/crossover.py --grid slow=50,100 --jobs 2",
    "driftrader list",
]
STRATEGY = """
import backtrader as bt

class MyStrategy(bt.Strategy):
    def next(self):
        if len(self) % 50 == 0:
            self.close() if self.position else self.buy()
"""


def documented_commands():
    found = []
    for page in PAGES:
        text = page.read_text(encoding="utf-8").replace("\\\n", "")
        for language, block in re.findall(r"(?ms)^```(sh|console)\n(.*?)^```", text):
            start = r"\$ " if language == "console" else r"(?:.* && )?"
            found += re.findall(rf"(?m)^{start}((?:driftrader |python examples/)[^#\n]*)", block)
    return list(dict.fromkeys(command.strip() for command in found))


def import_everything():
    """Returns the number of exported names."""
    count = 0
    for package in PACKAGES:
        top = importlib.import_module(f"driftrader.{package}")
        assert not Path(top.__file__).is_relative_to(ROOT), f"{package} is the checkout's"
        inside = pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
        for module in (top, *(importlib.import_module(one.name) for one in inside)):
            count += len([getattr(module, name) for name in getattr(module, "__all__", ())])
    return count


def write_users_files(folder):
    from driftrader.data_feeds import load_prices, random_walk

    shutil.copytree(ROOT / "examples", folder / "examples")
    data = os.environ.get("DRIFTRADER_TEST_DATA")
    for seed, (name, source) in enumerate(REAL_FILES.items()):
        if data:
            shutil.copy(Path(data, source), folder / name)
        elif name == "minutes.csv":
            random_walk([(2000, 0, 0.002)], freq="30min").to_csv(folder / name)
        else:
            random_walk([(400, 0.001, 0.007), (150, -0.002, 0.02)] * 3, seed).to_csv(folder / name)
    swings = load_prices(folder / "SPY.csv")["close"].pct_change().rolling(21).std().dropna()
    labels = (swings > 0.012).map({True: "storm", False: "calm"})
    labels.rename("label").to_csv(folder / "mine.csv")
    (folder / "mine.py").write_text(STRATEGY)


def succeeds(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    is_sound = done.returncode == 0 and not re.search(r"Traceback|Warning:", done.stderr)
    print(f"ok    {command}" if is_sound else f"FAIL  {command}\n{done.stderr}", flush=True)
    return is_sound


def main():
    print(f"Python {sys.version.split()[0]}: {import_everything()} exported names import.")
    commands = documented_commands()
    assert "driftrader compare SPY.csv" in commands
    makers = [one for one in commands if one.startswith("python")]
    others = [one for one in commands if one not in makers] + MORE_COMMANDS
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        write_users_files(Path(folder))
        results = [succeeds(one, folder) for one in makers]
        results += pool.map(lambda one: succeeds(one, folder), others)
    print(f"plain-install: {results.count(True)} passed, {results.count(False)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
