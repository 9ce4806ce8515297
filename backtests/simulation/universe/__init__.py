"""Several markets, and the portfolio of their accounts."""
