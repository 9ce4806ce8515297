"""The arrays that compiled functions take, and a quick sum across a table of them."""

from array import array
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = Any  # An array with named fields, or one record of it.
# What a step keeps its numbers in: an array when it is compiled, and else one that can grow.
Cells: TypeAlias = "Floats | array[float]"


def across(table: NDArray[Any]) -> Floats:
    """The sum of each row. NumPy's own is slow where rows are short, as these mostly are."""
    total: Floats = reduce(np.add, table.T)
    return total
