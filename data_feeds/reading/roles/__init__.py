"""Which of a table's columns and rows hold what was asked for."""
