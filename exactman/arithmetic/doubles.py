"""The constants of every rigorous error bound in doubles. docs/speed.md argues the bounds."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

UNIT = 2.0**-53
TINY = 2.0**-500  # covers every underflow, that of a sum of squares too, and is not subnormal
GROW = 1 + 2.0**-40  # covers the rounding of a bound: under 8,000 operations, none cancelling
