"""The planner, which turns a request into rows, markets and settings."""
