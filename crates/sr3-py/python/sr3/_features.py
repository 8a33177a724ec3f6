"""From a table's columns to a model's features: text becomes a column for each level."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array, is_dask
from ._frames import Factors, Frame, Kind, PandasFrame, as_frame

MOST_LEVELS = 1000


def label(value: object) -> str:
    """A level or a class as a file would spell it."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)  # type: ignore[call-overload]


def _meaning(level: str) -> str:
    """One spelling for what programs spell differently: FALSE and False, or 3.0 and 3."""
    if level.lower() in ("false", "true"):
        return level.lower()
    whole = level.removesuffix(".0")
    return whole if whole.removeprefix("-").isdecimal() else level


def column_names(data: Any) -> list[str]:
    """A frame's own names if they are all text, and otherwise x0, x1 and so on."""
    names = frame.names if (frame := as_frame(data)) else []
    if names and all(isinstance(name, str) for name in names):
        return [str(name) for name in names]
    if names:
        return [f"x{j}" for j in range(len(names))]
    shape = data.shape if hasattr(data, "shape") else np.shape(data)
    return [f"x{j}" for j in range(shape[1] if len(shape) == 2 else 0)]


def _is_number(value: object) -> bool:
    try:
        float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


def _refuse_words_among_numbers(name: str, column: Factors) -> None:
    """As on the command line, a column that is mostly numbers is one of numbers with a fault."""
    # The last entry is for the code of a missing cell.
    is_word = np.array([not _is_number(value) for value in column.values] + [False])[column.codes]
    if 0 < 2 * is_word.sum() <= (column.codes >= 0).sum():
        row = int(is_word.argmax())
        raise ValueError(
            f"row {row} (counting from 0), column '{name}': '{column.values[column.codes[row]]}' is "
            "not a number; mend it, or give the column the dtype 'category' if it holds levels"
        )


def _levels(name: str, frame: Frame, j: int) -> list[str] | None:
    """None for a column of numbers."""
    kind = frame.kind(j)
    if kind is Kind.TIMES:
        raise TypeError(f"column '{name}' holds times; turn it into numbers or leave it out")
    if kind is Kind.NUMBERS:
        return None
    if is_dask(frame.native):
        lazy = frame.native.iloc[:, j]
        if kind is Kind.CATEGORIES and lazy.cat.known:
            return sorted(map(label, lazy.cat.categories))
        raise TypeError(f"column '{name}' is not numbers; in Dask, text needs known categories")
    column = frame.factors(j)
    if kind is Kind.OTHER:
        if not any(isinstance(value, str) for value in column.values):
            return None
        _refuse_words_among_numbers(name, column)
        if (count := len(column.values)) > MOST_LEVELS or count == len(column.codes) > 10:
            raise ValueError(
                f"column '{name}' is text with {count} different values; leave it out, turn it "
                "into numbers, or give it the dtype 'category' to have a feature for each"
            )
    return sorted(set(map(label, column.values)))


def _origins(levels: dict[str, list[str]]) -> dict[str, str]:
    """The text column that each level's feature comes from."""
    return {f"{name}={level}": name for name, own in levels.items() for level in own}


@dataclass(frozen=True)
class Encoding:
    columns: list[str]
    levels: dict[str, list[str]]
    """All the levels of each text column."""
    features: list[str]

    @classmethod
    def of(cls, data: Any, *, has_intercept: bool) -> "Encoding":
        """With an intercept, the first level of each text column has no feature."""
        columns = column_names(data)
        levels: dict[str, list[str]] = {}
        if frame := as_frame(data):
            found = {name: _levels(name, frame, j) for j, name in enumerate(columns)}
            levels = {name: own for name, own in found.items() if own}
        if not levels:
            return cls(columns, levels, columns)
        features: list[str] = []
        for name in columns:
            own = [f"{name}={level}" for level in levels.get(name, [])[has_intercept:]]
            features += own if name in levels else [name]
        return cls(columns, levels, features)

    @classmethod
    def of_model(cls, features: list[str], categories: list[tuple[str, list[str]]]) -> "Encoding":
        origin = _origins(dict(categories))
        columns = list(dict.fromkeys(origin.get(feature, feature) for feature in features))
        return cls(columns, dict(categories), features)

    def columns_of(self, is_chosen: Array) -> Array:
        """Whether each column has one of the chosen features."""
        if not self.levels:
            return is_chosen
        origin = _origins(self.levels)
        chosen = {origin.get(self.features[j], self.features[j]) for j in np.flatnonzero(is_chosen)}
        return np.array([name in chosen for name in self.columns])

    def expand(self, data: Any) -> Any:
        """The features of `data`, which has the `columns` in order."""
        frame = as_frame(data)
        if frame is None and self.levels:
            raise TypeError(f"the columns {list(self.levels)} are text, so X must be a data frame")
        if frame is None:
            return data
        # pandas can give a frame of plain numbers as an array without a copy.
        is_plain = all(frame.kind(j) is Kind.NUMBERS for j in range(len(frame.names)))
        if is_plain and not self.levels and isinstance(frame, PandasFrame):
            return data
        places = {feature: k for k, feature in enumerate(self.features)}
        x: Array = np.zeros((len(data), len(self.features)), order="F")
        for j, name in enumerate(self.columns):
            if name in self.levels:
                self._mark(name, frame.factors(j), x, places)
            else:
                x[:, places[name]] = _numbers(name, frame, j)
        return x

    def _mark(self, name: str, column: Factors, x: Array, places: dict[str, int]) -> None:
        values, codes = column
        if (codes < 0).any():
            raise ValueError(f"row {codes.argmin()} (counting from 0), column '{name}' is missing")
        exact = set(self.levels[name])
        by_meaning = {_meaning(level): level for level in self.levels[name]}
        for code, text in enumerate(map(label, values)):
            level = text if text in exact else by_meaning.get(_meaning(text))
            if level is None:
                raise ValueError(
                    f"row {np.argmax(codes == code)} (counting from 0), column '{name}': the model "
                    f"has never seen the level '{text}'"
                )
            if (j := places.get(f"{name}={level}")) is not None:
                x[codes == code, j] = 1.0


def _numbers(name: str, frame: Frame, j: int) -> Array:
    """A column that must be numbers, with NaN where it is missing."""
    if frame.kind(j) is Kind.TIMES:
        raise TypeError(f"column '{name}' holds times; turn it into numbers or leave it out")
    try:
        return frame.numbers(j)
    except (TypeError, ValueError):
        values, codes = frame.factors(j)
        for code in (code for code, value in enumerate(values) if not _is_number(value)):
            row = np.argmax(codes == code)
            raise ValueError(
                f"row {row} (counting from 0), column '{name}': '{values[code]}' is not a number"
            ) from None
        raise
