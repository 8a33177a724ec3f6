"""From a table's columns to a model's features: text becomes a column for each level."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array

MOST_LEVELS = 1000


def is_frame(data: object) -> bool:
    return hasattr(data, "iloc") and hasattr(data, "columns")


def label(value: object) -> str:
    """A level or a class as a file would spell it."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)  # type: ignore[call-overload]


def column_names(data: Any) -> list[str]:
    """A frame's own names if they are all text, and otherwise x0, x1 and so on."""
    names = list(getattr(data, "columns", []))
    if names and all(isinstance(name, str) for name in names):
        return [str(name) for name in names]
    if names:
        return [f"x{j}" for j in range(len(names))]
    shape = data.shape if hasattr(data, "shape") else np.shape(data)
    return [f"x{j}" for j in range(shape[1] if len(shape) == 2 else 0)]


def _levels(name: str, column: Any) -> list[str] | None:
    if column.dtype.kind in "mM":
        raise TypeError(f"column '{name}' holds times; turn it into numbers or leave it out")
    if column.dtype.kind in "biufc":
        return None
    is_declared = hasattr(column.dtype, "categories")
    if is_declared and hasattr(column, "dask"):
        return sorted(map(label, column.cat.categories)) if column.cat.known else _refuse(name)
    if hasattr(column, "dask"):
        return _refuse(name)
    values = column.dropna().unique().tolist()
    if not is_declared and not any(isinstance(value, str) for value in values):
        return None
    if not is_declared and (len(values) > MOST_LEVELS or len(values) == len(column) > 10):
        raise ValueError(
            f"column '{name}' is text with {len(values)} different values; leave it out, turn it "
            "into numbers, or give it the dtype 'category' to have a feature for each"
        )
    return sorted(set(map(label, values)))


def _refuse(name: str) -> list[str]:
    raise TypeError(f"column '{name}' is not numbers; in Dask, text needs known categories")


@dataclass(frozen=True)
class Encoding:
    columns: list[str]
    levels: dict[str, list[str]]
    """All the levels of each text column."""
    features: list[str]

    @classmethod
    def of(cls, data: Any, *, has_intercept: bool) -> "Encoding":
        """With an intercept, the first level of each text column has no feature."""
        columns, levels = column_names(data), {}
        for j, dtype in enumerate(data.dtypes if is_frame(data) else []):
            if dtype.kind not in "biuf" and (found := _levels(columns[j], data.iloc[:, j])):
                levels[columns[j]] = found
        if not levels:
            return cls(columns, levels, columns)
        features: list[str] = []
        for name in columns:
            own = [f"{name}={level}" for level in levels.get(name, [])[has_intercept:]]
            features += own if name in levels else [name]
        return cls(columns, levels, features)

    @classmethod
    def of_model(cls, features: list[str], categories: list[tuple[str, list[str]]]) -> "Encoding":
        origin = {f"{name}={level}": name for name, levels in categories for level in levels}
        columns = list(dict.fromkeys(origin.get(feature, feature) for feature in features))
        return cls(columns, dict(categories), features)

    def expand(self, data: Any) -> Any:
        """The features of `data`, which has the `columns` in order."""
        if not self.levels:
            return data
        if not is_frame(data):
            raise TypeError(f"the columns {list(self.levels)} are text, so X must be a data frame")
        places = {feature: j for j, feature in enumerate(self.features)}
        x: Array = np.zeros((len(data), len(places)), order="F")
        for j, name in enumerate(self.columns):
            if name in self.levels:
                self._mark(name, data.iloc[:, j], x, places)
            else:
                x[:, places[name]] = data.iloc[:, j].to_numpy(float, na_value=np.nan)
        return x

    def _mark(self, name: str, column: Any, x: Array, places: dict[str, int]) -> None:
        found, values = column.factorize()
        if (found < 0).any():
            raise ValueError(f"row {found.argmin()} (counting from 0), column '{name}' is missing")
        known = set(self.levels[name])
        for code, level in enumerate(map(label, values)):
            if level not in known:
                raise ValueError(
                    f"row {np.argmax(found == code)} (counting from 0), column '{name}': the model "
                    f"has never seen the level '{level}'"
                )
            if (j := places.get(f"{name}={level}")) is not None:
                x[found == code, j] = 1.0
