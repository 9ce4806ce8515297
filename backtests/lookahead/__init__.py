"""The audit: whether a strategy's past depends on its future."""
