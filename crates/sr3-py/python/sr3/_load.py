"""From a model file to an estimator."""

from typing import Any

from . import _core, _files
from ._classifier import SR3Classifier
from ._cox import SR3Cox
from ._dynamics import Dynamics
from ._imputer import LowRankImputer
from ._regressor import SR3Regressor


def load(path: _files.PathLike) -> Any:
    """Read a model that `save`, the command line or Rust has written.

    The estimator is ready to predict. Like `sr3 predict`, it finds the columns of a data frame by
    name, in any order and among others. The file holds the model, and not how it was tuned. Only
    Rust can save targets that differ in their features or their loss; they come as a list.
    Discovered equations come as `Dynamics`.
    """
    estimators = [_estimator(part) for part in _files.read(path).alike()]
    return estimators[0] if len(estimators) == 1 else estimators


def _estimator(saved: _core.Saved) -> object:
    if fields := _core.describe_equations(saved):
        return Dynamics(_saved=saved, **fields)
    models = saved.models()
    if not models:
        return LowRankImputer._from_saved(saved)
    if models[0]["loss"] == "cox":
        return SR3Cox._from_saved(saved)
    return (SR3Classifier if models[0]["classes"] else SR3Regressor)._from_saved(saved)
