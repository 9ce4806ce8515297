"""Every line that a strategy computes, under a name that its author will recognise."""

from collections import Counter
from collections.abc import Iterator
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
        name += f"#{seen[name]}" * (seen[name] > 1)
        if isinstance(indicator, bt.LineBuffer):
            lines = [(name, indicator)]
        else:
            yield from indicator_lines(indicator, f"{name}.")
            lines = declared_lines(indicator, f"{name}.")
        # A line that is assigned to one of its owner's is found under that name.
        yield from ((label, line) for label, line in lines if not (prefix and line.bindings))


def declared_lines(owner: Any, prefix: str = "") -> list[tuple[str, Any]]:
    return [(prefix + alias, owner.lines[i]) for i, alias in enumerate(owner.getlinealiases())]
