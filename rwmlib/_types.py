"""Type names shared across the library."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
LogDensity = Callable[[Array], float]
Seed = int | np.random.SeedSequence | np.random.Generator | None
