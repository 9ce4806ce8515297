"""Kinds of notes that several tests ask for together."""

# Each says that a flag had no effect.
IDLE_FLAGS = (
    "audit_flags_unused",
    "benchmark_unused",
    "flag_unused_on_table",
    "idle_borrow_fee",
    "idle_cores",
    "idle_grid",
    "idle_parameter",
    "idle_seed",
    "idle_strategy",
    "no_mix",
    "own_cash",
    "own_costs",
    "sheet_unused",
    "sizer_unused",
    "symbol_unused",
)
