"""Sparse regression that chooses its own terms and proves that it converged.

Everything here is a form of SR3, sparse relaxed regularized regression:

    minimise over x, w:   ½‖Ax − b‖² + λR(w) + (κ/2)‖Cx − w‖²

>>> import numpy as np, sr3
>>> rng = np.random.default_rng(0)
>>> X = rng.normal(size=(100, 20))
>>> y = 3 * X[:, 1] - 2 * X[:, 4] + 0.1 * rng.normal(size=100)
>>> sr3.SR3Regressor().fit(X, y).support_
array([1, 4])

A setting that is None is tuned, or takes the default of the command line. `threads` is by default
RAYON_NUM_THREADS, or OMP_NUM_THREADS, or one for each core. `verbose=True` shows the progress.

A fitted estimator and each result print a summary, and have `to_frame` and `plot`.
"""

import importlib
from types import ModuleType

from ._classifier import SR3Classifier
from ._complete import complete
from ._core import VERSION
from ._cox import SR3Cox
from ._discover import Discovered, discover
from ._dynamics import Dynamics
from ._imputer import LowRankImputer
from ._jobs import group, restore, steps
from ._load import load
from ._regressor import SR3Regressor
from ._results import (
    Certificate,
    Completed,
    CrossValidation,
    Grouped,
    Path,
    Pieces,
    Restored,
    Solution,
)
from ._selector import SR3Selector
from ._solve import path, prox, solve

__version__ = VERSION
__all__ = [
    "Certificate",
    "Completed",
    "CrossValidation",
    "Discovered",
    "Dynamics",
    "Grouped",
    "LowRankImputer",
    "Path",
    "Pieces",
    "Restored",
    "SR3Classifier",
    "SR3Cox",
    "SR3Regressor",
    "SR3Selector",
    "Solution",
    "complete",
    "discover",
    "group",
    "load",
    "path",
    "prox",
    "restore",
    "solve",
    "steps",
]


def __getattr__(name: str) -> ModuleType:
    # PySINDy is optional, so its replacements are imported on first use.
    if name == "sindy":
        return importlib.import_module("sr3.sindy")
    raise AttributeError(f"module 'sr3' has no attribute '{name}'")
