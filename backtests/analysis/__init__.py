"""From accounts to figures."""
