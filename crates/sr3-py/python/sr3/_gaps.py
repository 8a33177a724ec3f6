"""Rows with missing cells, in training and in prediction."""

from typing import Any

import numpy as np
from scipy import sparse

from . import _core
from ._arrays import Array, as_matrix, check_finite, compressed, numbers
from ._features import Encoded, Encoding
from ._results import warn


def readable(x: Any) -> Any:
    """A matrix of features as the core takes it."""
    return compressed("X", x) if sparse.issparse(x) else numbers("X", x)


def has_gaps(x: Any) -> bool:
    values = x.data if sparse.issparse(x) else x
    with np.errstate(all="ignore"):
        return bool(np.isnan(values.sum()) and np.isnan(values).any())


def without_rows(weights: Array | None, has_gap: Array) -> Array:
    """The weights that leave out the rows with a gap."""
    return np.where(has_gap, 0.0, 1.0 if weights is None else weights)


def tell_of_dropping(gaps: _core.Gaps, encoding: Encoding, *, kept: int) -> None:
    if worst := encoding.schema.worst_column(gaps):
        dropped = gaps.incomplete_rows()
        detail = (
            f"column '{worst[0]}' has the most gaps, {worst[1]}; missing='fill' keeps such rows"
        )
        if kept == 0:
            raise ValueError(f"every row has a missing cell (NaN); {detail}")
        warn(f"dropped {dropped} of {kept + dropped} rows for their missing cells; {detail}")


def for_prediction(saved: _core.Saved, rows: Encoded, features: list[str], *, strict: bool) -> Any:
    """All features of new rows, finite."""
    x, fills = readable(rows.x), saved.can_fill() and not strict
    if rows.first_unseen and not fills:
        raise ValueError(rows.first_unseen)
    if rows.first_unseen:
        cells = "1 cell has" if rows.unseen_levels == 1 else f"{rows.unseen_levels} cells have"
        warn(f"{cells} a new level, and so the column's average effect; {rows.first_unseen}")
    if strict:
        _check_finite(x, features)
    if saved.can_fill() and (x.shape[1] < len(features) or has_gaps(x)):
        x = as_matrix(saved.fill_features(x))
    _check_finite(x, features)
    return x


def _check_finite(x: Any, features: list[str]) -> None:
    if not sparse.issparse(x):
        check_finite("X", x, features)
    elif not np.isfinite(x.data).all():
        stored = x.tocoo()
        at = np.argmin(np.isfinite(stored.data))
        raise ValueError(f"X is NaN or inf at row {stored.row[at]}, column {stored.col[at]}")
