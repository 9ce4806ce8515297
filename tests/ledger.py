"""The trading rules as a plain loop. It shares no code with the product."""


def ledger(bars, targets, cash, cost=0.0, risk_free=0.0, borrow=0.0):
    """The equity at each close, where `targets[t]` is decided at the close of bar t."""
    times, opens, closes = list(bars.index), list(bars["open"]), list(bars["close"])
    units, held_target = 0.0, 0.0
    equity = [cash]
    for t in range(1, len(bars)):
        years = (times[t] - times[t - 1]).total_seconds() / (365.25 * 86400)
        cash *= (1 + risk_free) ** years
        if units < 0:
            cash -= -units * closes[t - 1] * borrow * years

        target = targets[t - 1]
        if target != held_target:
            value = units * opens[t]
            before = max(cash + value, 0.0)
            # new = target * (before - cost * |new - value|), solved for the side of the trade.
            side = 1 if target * before > value else -1
            new = target * (before + side * cost * value) / (1 + side * cost * target)
            cash -= new - value + cost * abs(new - value)
            units, held_target = new / opens[t], target

        equity.append(max(cash + units * closes[t], 0.0))
        if equity[-1] == 0:
            break
    return equity
