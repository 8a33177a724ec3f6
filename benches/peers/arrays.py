"""The type of every array that the peers take and give."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
