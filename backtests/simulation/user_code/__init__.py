"""Executing a user's file up to its backtest, and keeping its runs apart."""
