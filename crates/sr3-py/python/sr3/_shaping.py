"""An estimator's settings, as the core takes them: with columns by name or by index."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from ._arrays import interval, numbers, vector
from ._features import Encoding


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def options(settings: dict[str, Any], encoding: Encoding) -> dict[str, Any]:
    columns = encoding.columns

    def key(column: object) -> str | int:
        if isinstance(column, str):
            return column
        if isinstance(column, bool) or not isinstance(column, Integral):
            raise TypeError(f"a column is given by its name or its index, not by {column!r}")
        if not -len(columns) <= int(column) < len(columns):
            raise ValueError(f"there is no column {column} among {len(columns)}")
        return int(column) % len(columns)

    weights, bounds = settings["penalty_weight"], settings["bounds"]
    if weights is not None and not isinstance(weights, Mapping):
        weights = dict(enumerate(vector("penalty_weight", weights, real=True).tolist()))
        if len(weights) != len(columns):
            raise ValueError(f"{len(weights)} penalty weights, but {len(columns)} columns")
    weights = [(key(column), weight) for column, weight in (weights or {}).items()]
    weights += [(key(column), 0.0) for column in _listed(settings["keep"])]

    if isinstance(bounds, Mapping):
        bounds = [(key(column), *interval("bounds", ends)) for column, ends in bounds.items()]
    elif bounds is not None:
        bounds = [(None, *interval("bounds", bounds))]

    together = _listed(settings["together"])
    if all(isinstance(member, str | Integral) for member in together):
        together = [together] if together else []
    constraints = _listed(settings["constraints"])
    return settings | {
        "penalty_weight": weights,
        "bounds": bounds or [],
        "together": [[key(column) for column in _listed(group)] for group in together],
        "formulas": [each for each in constraints if isinstance(each, str)],
        "constraints": [
            row
            for each in constraints
            if not isinstance(each, str)
            for row in _rows(each, len(encoding.features))
        ],
    }


def _rows(constraint: Any, width: int) -> list[tuple[Any, float, float]]:
    """Those of a `scipy.optimize.LinearConstraint`."""
    if not all(hasattr(constraint, part) for part in ("A", "lb", "ub")):
        raise TypeError(f"a constraint is a formula or a LinearConstraint, not {constraint!r}")
    given = constraint.A.toarray() if sparse.issparse(constraint.A) else constraint.A
    factors = numbers("a constraint's matrix", given, 2, real=True)
    if factors.shape[1] != width:
        raise ValueError(f"a constraint has {factors.shape[1]} columns, not {width}")
    return [
        ([(int(j), row[j]) for j in np.flatnonzero(row)], low, high)
        for row, low, high in zip(factors, constraint.lb, constraint.ub, strict=True)
    ]
