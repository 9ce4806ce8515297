"""What is held in each regime."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

from driftrader.detectors.toolkit.parameters import ParameterError, flag, number, unknown_name
from driftrader.signals import BEAR, BULL, FLAT
from driftrader.signals.labels import REGIME_NAMES

LARGEST_WEIGHT = 5
USUAL = {"bull_weight": 1.0, "flat_weight": 1.0, "bear_weight": None, "short": False}
_usual_values = itemgetter(*USUAL)
_PLAIN_TYPES = {float, int, bool, type(None)}
_ALIASES = {str(code): name for code, name in REGIME_NAMES.items()}


def usual_weights(params: Mapping[str, Any]) -> dict[int, float]:
    """Of the first feed, by `RegimeStrategy`'s params."""
    values = _usual_values({**USUAL, **params})
    is_plain = _PLAIN_TYPES.issuperset(map(type, values))
    return dict((_remembered_weights if is_plain else _checked_weights)(*values))


def _checked_weights(bull: Any, flat: Any, bear: Any, short: Any) -> dict[int, float]:
    short = flag("short", short)
    if bear is None:
        bear = -1.0 if short else 0.0
    elif short:
        number("With --short, bear_weight", bear, below=0)
    return {
        BULL: _weight("bull_weight", bull),
        FLAT: _weight("flat_weight", flat),
        BEAR: _weight("bear_weight", bear),
    }


_remembered_weights = lru_cache(maxsize=64, typed=True)(_checked_weights)  # For a sweep's rows.


def holdings(
    params: Mapping[str, Any], regimes: Mapping[int, str], feeds: Sequence[str]
) -> dict[int, list[float]]:
    """The weight of each of `feeds` in each of `regimes`, with `hold` over the usual weights."""
    usual, hold = usual_weights(params), params.get("hold") or {}
    if hold and not isinstance(hold, Mapping):
        raise ParameterError(f"hold must be a dict, as {{'bear': {{'TLT': 1}}}}, not {hold!r}.")
    found = {code: [usual.get(code, 1.0)] + [0.0] * (len(feeds) - 1) for code in regimes}
    if not hold:
        return found
    codes = {name: code for code, name in regimes.items()}
    for typed, held in hold.items():
        regime = find_regime(typed, codes)
        if params["short"] and codes[regime] == BEAR:
            raise ParameterError(
                f"--short has no effect beside --hold {regime}=..., which overrules it."
            )
        row = found[codes[regime]] = [0.0] * len(feeds)
        for feed, weight in held.items() if isinstance(held, Mapping) else [(feeds[0], held)]:
            column = feeds.index(find_name("series in --hold", feed, feeds))
            row[column] = _weight(f"A weight in --hold {regime}", weight)
    return found


def holds_only_cash(params: Mapping[str, Any], names: Mapping[int, str], label: int) -> bool:
    for typed, held in (params.get("hold") or {}).items():
        if find_regime(typed, names.values()) == names[label]:
            return not any(held.values() if isinstance(held, Mapping) else [held])
    return not usual_weights(params)[label]


def find_regime(typed: object, names: Collection[str]) -> str:
    """1, 0 and -1 stand for bull, flat and bear, unless they are labels themselves."""
    text = str(typed)
    is_alias = text not in names and _ALIASES.get(text) in names
    return find_name("regime in --hold", _ALIASES[text] if is_alias else text, names)


def find_name(kind: str, typed: object, names: Iterable[str]) -> str:
    """Case is ignored."""
    by_key = {name.casefold(): name for name in names}
    if str(typed).casefold() not in by_key:
        raise unknown_name(kind, typed, by_key.values())
    return by_key[str(typed).casefold()]


def _weight(name: str, value: object) -> float:
    return number(name, value, at_least=-LARGEST_WEIGHT, at_most=LARGEST_WEIGHT)
