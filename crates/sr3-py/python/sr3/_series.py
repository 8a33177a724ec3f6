"""Times, and values in time, from arrays and data frames."""

from typing import Any

import numpy as np

from ._arrays import Array, numbers, vector
from ._frames import Frame, Kind, as_frame


def times(name: str, data: Any) -> Array:
    """Numbers as they are; dates and durations in days, or seconds if any has a time of day.

    Dates count from the start of 1970, as on the command line. A missing time is NaN.
    """
    if hasattr(data, "to_timestamp") and str(getattr(data, "dtype", "")).startswith("period"):
        data = getattr(data, "dt", data).to_timestamp()
    if getattr(getattr(data, "dtype", None), "tz", None) is not None:
        data = data.to_numpy("datetime64[us]")
    array = np.asarray(data)
    if array.dtype.kind == "O" and any(hasattr(cell, "toordinal") for cell in array.flat):
        array = array.astype("datetime64[us]")
    if array.dtype.kind not in "mM":
        return vector(name, array, real=True)
    if array.dtype.kind == "M":
        array = array - np.datetime64("1970-01-01", "D")
    seconds = vector(name, array / np.timedelta64(1, "s"))
    has_clock = np.nansum(seconds % 86_400) > 0
    return seconds if has_clock else seconds / 86_400


def frame_times(frame: Frame, column: int) -> Array:
    return times(f"column '{frame.names[column]}'", frame.native[frame.names[column]])


def find(frame: Frame, key: str | int) -> int:
    """A column by its name or, failing that, by its index."""
    names = [str(name) for name in frame.names]
    if str(key) in names:
        return names.index(str(key))
    if isinstance(key, int) and 0 <= key < len(names):
        return key
    raise ValueError(f"there is no column '{key}', only {', '.join(names)}")


def frame_values(frame: Frame, columns: list[int]) -> Array:
    for j in columns:
        if frame.kind(j) != Kind.NUMBERS:
            raise TypeError(f"column '{frame.names[j]}' must hold numbers")
    if not columns:
        raise ValueError("the data frame has no column of numbers to use")
    return np.column_stack([frame.numbers(j) for j in columns])


def columns_of(name: str, data: Any, names: list[str] | None = None) -> Array:
    """A matrix with NaN for each gap. A vector is one column, and a frame gives its `names`."""
    if frame := as_frame(data):
        chosen = range(len(frame.names)) if names is None else [find(frame, it) for it in names]
        return frame_values(frame, list(chosen))
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    array = numbers(name, data, 1, 2, real=True)
    return array[:, None] if array.ndim == 1 else array
