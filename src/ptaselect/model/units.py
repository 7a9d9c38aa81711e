"""Units and array types. Everything inside the package is SI."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

DAY = 86400.0
YEAR = 365.25 * DAY
MICROSECOND = 1e-6
#: G M☉ / c³, and the time that light takes for a megaparsec, in s.
SOLAR_MASS, MEGAPARSEC = 4.925490947e-6, 1.02927125e14
#: Dispersion delays a pulse by DM / (this × MHz²) seconds, with the DM in pc cm⁻³.
DISPERSION = 2.41e-4

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: Arrays by name, in groups that may be nested, as a file holds them.
Tree = dict[str, Any]
