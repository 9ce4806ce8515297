"""The market, the strategies that meet it, the two engines, and the account that results."""
