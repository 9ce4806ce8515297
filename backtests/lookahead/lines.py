"""Every line that a strategy computes, under a name that its author will recognise."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from driftrader.signals._backtrader import bt


def indicator_lines(owner: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The lines of indicators and line operations at any depth, inputs before their readers."""
    # Backtrader's own attributes come first, so the author's name for an object wins.
    attributes = {id(value): name for name, value in vars(owner).items() if name != "_clock"}
    seen: Counter[str] = Counter()
    for indicator in owner.getindicators():
        name = prefix + attributes.get(id(indicator), type(indicator).__name__.lstrip("_"))
        seen[name] += 1
        if seen[name] > 1:
            name += f"#{seen[name]}"
        if isinstance(indicator, bt.LineBuffer):
            lines = [(name, indicator)]
        else:
            yield from indicator_lines(indicator, f"{name}.")
            lines = declared_lines(indicator, f"{name}.")
        # A line that is assigned to one of its owner's is found under that name.
        yield from ((label, line) for label, line in lines if not (prefix and line.bindings))


def declared_lines(owner: Any, prefix: str = "") -> list[tuple[str, Any]]:
    return [(prefix + alias, owner.lines[i]) for i, alias in enumerate(owner.getlinealiases())]


def forward_lines(owner: Any) -> Iterator[Any]:
    """The lines that Backtrader's own indicators draw from later bars: only Ichimoku has one."""
    for indicator in owner.getindicators():
        if isinstance(indicator, bt.ind.Ichimoku):
            yield indicator.lines.chikou_span
        yield from forward_lines(indicator)


def upstream(strategy: Any, lines: Iterable[Any]) -> set[int]:
    """The ids of `lines`, and of all that they may be computed from."""
    inputs: dict[int, list[Any]] = {}
    bound: dict[int, list[Any]] = {}
    for node in _nodes(strategy):
        for line in node.lines:
            inputs[id(line)] = list(_lines_held(node))
            for target in line.bindings:
                bound.setdefault(id(target), []).append(line)
    inputs |= bound  # A line that was assigned another has no other input.
    found, waiting = set(), list(lines)
    while waiting:
        if (key := id(waiting.pop())) not in found:
            found.add(key)
            waiting += inputs.get(key, ())
    return found


def _nodes(owner: Any) -> Iterator[Any]:
    for indicator in owner.getindicators():
        yield indicator
        yield from _nodes(indicator)


def _lines_held(node: Any) -> Iterator[Any]:
    for name, value in vars(node).items():
        held = value.values() if isinstance(value, dict) else value
        for one in held if isinstance(value, list | tuple | dict) else [value]:
            if isinstance(one, bt.LineRoot) and name not in (
                "_owner",
                "_clock",
                "_datas",
                "bindings",
            ):
                yield from one.lines
