"""The strategy: built in, a user's class, or a user's script."""
