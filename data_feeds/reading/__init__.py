"""The steps behind `read_prices`, in their order: `formats`, `roles`, `stamps` and `values`."""
