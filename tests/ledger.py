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


def portfolio_ledger(frames, targets, cash, cost=0.0, cash_returns=None, borrow=0.0):
    """The same for several assets on one calendar, with the sizes found by bisection."""
    times = frames[0].index
    opens, closes = ([list(one[name]) for one in frames] for name in ("open", "close"))
    assets = range(len(frames))
    units, held, equity = [0.0 for _ in assets], [0.0 for _ in assets], [cash]
    for t in range(1, len(times)):
        years = (times[t] - times[t - 1]).total_seconds() / (365.25 * 86400)
        cash *= 1 + (0 if cash_returns is None else cash_returns[t - 1])
        cash -= sum(max(-units[k], 0) * closes[k][t - 1] for k in assets) * borrow * years
        if list(targets[t - 1]) != held:
            held = list(targets[t - 1])
            values = [units[k] * opens[k][t] for k in assets]
            low, high = 0.0, cash + sum(values)
            for _ in range(100):
                left = (low + high) / 2
                paid = cost * sum(abs(held[k] * left - values[k]) for k in assets)
                low, high = (left, high) if left + paid < cash + sum(values) else (low, left)
            units = [held[k] * left / opens[k][t] for k in assets]
            cash = left * (1 - sum(held))
        equity.append(cash + sum(units[k] * closes[k][t] for k in assets))
    return equity
