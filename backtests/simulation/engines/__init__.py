"""The engines, which turn orders or target weights into an account."""
