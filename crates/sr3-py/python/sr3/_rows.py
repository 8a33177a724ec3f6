"""What is known of each training row beside its features: its weight, group, time and offset."""

from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from ._arrays import Array, vector
from ._frames import as_frame


def row_weights(sample_weight: object, rows: int) -> Array | None:
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(rows, sample_weight)
    weights = vector("sample_weight", sample_weight, real=True)
    if len(weights) != rows:
        raise ValueError(f"{rows} rows of features, but {len(weights)} weights")
    return weights


def named(name: str, values: object) -> tuple[Array, str] | None:
    """A column of numbers, with its own name if it has one."""
    if values is None:
        return None
    own = getattr(values, "name", None)
    return vector(name, values, real=True), own if own and isinstance(own, str) else name


def offsets(model: dict[str, Any], X: object, offset: object, exposure: object) -> Array | None:
    """What is added to the linear predictor of new rows. A frame may hold it, by its name in the fit."""
    frame, parts = as_frame(X), []
    for role, given in (("offset", offset), ("exposure", exposure)):
        name = model[role]
        if name is None and given is not None:
            raise ValueError(f"the model was fitted with no {role}")
        if name is None:
            continue
        if given is not None:
            values = vector(role, given, real=True)
        elif frame and name in frame.names:
            values = frame.numbers(frame.names.index(name))
        else:
            raise ValueError(f"the model was fitted with the {role} '{name}', so pass {role}=")
        if role == "exposure" and (values <= 0).any():
            row = np.argmax(values <= 0)
            raise ValueError(
                f"row {row} (counting from 0): the exposure {values[row]} is not positive"
            )
        parts.append(np.log(values) if role == "exposure" else values)
    return np.sum(parts, axis=0) if parts else None


def time_ranks(time: object, rows: int) -> Array | None:
    """Numbers in the order of `time`, which is "rows", or numbers or dates."""
    if time is None:
        return None
    if isinstance(time, str):
        if time != "rows":
            raise ValueError(f"time is 'rows' or a time for each row, such as X.pop({time!r})")
        return np.zeros(rows)
    values = np.asarray(time)
    if values.ndim != 1:
        raise ValueError(f"time must be 1-dimensional, but has the shape {values.shape}")
    is_missing = np.equal(values, np.array(None)) | (values != values)  # noqa: PLR0124
    if is_missing.any():
        raise ValueError(f"time is missing at row {is_missing.argmax()} (counting from 0)")
    if values.dtype.kind in "SU" or isinstance(values[0], str):
        try:
            values = values.astype("datetime64")
        except ValueError as cause:
            raise ValueError(
                f"time must be numbers, dates, or text like 2024-01-31: {cause}"
            ) from None
    return np.unique(values, return_inverse=True)[1].astype(float)


def splits(cv: Any, x: Any, y: Array, groups: object) -> list[tuple[Array, Array]]:
    """The rows to train on and to hold out, from a scikit-learn splitter or a list of splits."""
    rows = np.arange(x.shape[0], dtype=np.int64)
    try:
        return [(rows[train], rows[test]) for train, test in check_cv(cv).split(x, y, groups)]
    except IndexError as cause:
        raise ValueError(f"cv must give indices of the {len(rows)} rows: {cause}") from None
