"""The error for data that cannot be used."""


class DataError(ValueError):
    """Prices cannot be read or used. The message says where, why, and what would settle it."""
