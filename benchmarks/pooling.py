"""Does the pooled test of timing hold, and does it find more than a test of each market?

It takes a quarter of an hour on two cores.
"""

import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from harness import print_header, print_row
from loky import get_reusable_executor

sys.path.append(str(Path(__file__).parents[1]))
from tests.backtests.panels import p_values, panel

PANELS, BARS = 300, 4000
# Each kind's edge, and whether its rules hold only in bear regimes.
KINDS = {
    "no edge, trend rules": (0.0, False),
    "no edge, mean-reverting rules": (0.0, True),
    "a weak edge in each": (0.1, False),
}


def tested(markets: int, kind: str, seed: int) -> tuple[float, float]:
    edge, reverts = KINDS[kind]
    own_seed = [markets, list(KINDS).index(kind), seed]
    return p_values(panel(markets, BARS, own_seed, edge), reverts, anywhere=True)


if __name__ == "__main__":
    pool = get_reusable_executor(env={"OPENBLAS_NUM_THREADS": "1"})
    print_header("p under 0.05", "markets", "pooled", "least p times the markets")
    for kind, markets in product(KINDS, (6, 50)):
        found = np.array(list(pool.map(partial(tested, markets, kind), range(PANELS))))
        print_row(kind, markets, *(f"{share:.1%}" for share in (found < 0.05).mean(axis=0)))
