"""Markets, signals, strategies and rows, with the engines and the users' code behind them."""
