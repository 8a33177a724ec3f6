"""From a model file to an estimator."""

import json
from typing import Any

from . import _core, _files
from ._classifier import SR3Classifier
from ._imputer import LowRankImputer
from ._regressor import SR3Regressor


def load(path: _files.PathLike) -> Any:
    """Read a model that `save`, the command line or Rust has written.

    The estimator is ready to predict. Like `sr3 predict`, it finds the columns of a data frame by
    name, in any order and among others. The file holds the model, and not how it was tuned. Only
    Rust can save targets that differ in their features or their loss; they come as a list.
    """
    return _estimator(_files.read(path))


def _estimator(saved: _core.Saved) -> object:
    kinds = [(model["loss"], model["features"], model["categories"]) for model in saved.models()]
    if not kinds:
        return LowRankImputer._from_saved(saved)
    if any(kind != kinds[0] for kind in kinds):
        targets = json.loads(saved.to_json())["targets"]
        return [_estimator(_core.Saved(json.dumps(target))) for target in targets]
    return (SR3Classifier if kinds[0][0] == "logistic" else SR3Regressor)._from_saved(saved)
