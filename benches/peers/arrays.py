"""The type of every array that the peers take and give."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Timed(NamedTuple):
    """The answer of a peer that has timed itself, since it runs in another process."""

    answer: Array
    seconds: float
