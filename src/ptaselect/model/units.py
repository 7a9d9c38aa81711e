"""Units and array types. Everything inside the package is SI."""

import numpy as np
from numpy.typing import NDArray

DAY = 86400.0
YEAR = 365.25 * DAY
MICROSECOND = 1e-6

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
