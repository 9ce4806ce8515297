"""The arrays that compiled functions take."""

from array import array
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = Any  # An array with named fields, or one record of it.
# What a step keeps its numbers in: an array when it is compiled, and else one that can grow.
Cells: TypeAlias = "Floats | array[float]"
