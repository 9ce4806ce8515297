"""Where to cut. A peek of one bar shows only at a cut on a bar where it matters."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

from driftrader.backtests.lookahead.trace import Moment, Trace


def choose_cuts(trace: Trace, bars: int, first_bar: int, count: int) -> list[Moment]:
    """Both ends, then in turn: early reads, each kind of decision, and bars spread evenly."""
    last = Moment(min(trace.finished_bars, bars - 1) - 1)
    ready = Moment(max(first_bar, trace.warm_up - 1))
    by_kind = defaultdict(list)
    for decision in trace.decisions:
        by_kind[decision.action, decision.moment.closed].append(decision.moment)
    phases = (True, False) if trace.acts_at_open else (True,)
    any_bar = ([Moment(bar, closed) for bar in range(last.bar + 1)] for closed in phases)
    pools = [trace.early_reads, *by_kind.values(), *any_bar]
    turns = zip_longest(*(_spread([one for one in pool if one <= last]) for pool in pools))

    # That is where a wrap-round must be gone.
    first_order = [one.moment for one in trace.decisions[:1] if trace.wraps]
    chosen: set[Moment] = set()
    for cut in chain([Moment(0), ready, last], first_order, chain.from_iterable(turns)):
        if cut is not None and cut <= last:
            chosen.add(cut)
        if len(chosen) == count:
            break
    return sorted(chosen)


def _spread(moments: Sequence[Moment]) -> Iterator[Moment]:
    """The first, the middle, the quarters and so on: however many are taken, they are spread."""
    yield from moments[:1]
    gaps = deque([(0, len(moments))])
    while gaps:
        low, high = gaps.popleft()
        if high - low > 1:
            middle = (low + high) // 2
            yield moments[middle]
            gaps += [(low, middle), (middle, high)]
