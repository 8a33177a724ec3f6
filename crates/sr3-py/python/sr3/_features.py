"""Reading a data frame's columns for the core's schema, which turns them into features."""

import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from . import _core
from ._arrays import Array, as_matrix, is_dask
from ._frames import Factors, Frame, Kind, PandasFrame, as_frame

MOST_LEVELS = 1000


def label(value: object) -> str:
    """A level or a class as a file would spell it."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole else value)  # type: ignore[call-overload]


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


def _has_gaps(frame: Frame | None, j: int, levels: list[str] | None) -> bool:
    """It matters only for text with one level, which is otherwise constant."""
    if frame is None or len(levels or []) != 1 or is_dask(frame.native):
        return False
    return bool((frame.factors(j).codes < 0).any())


class Encoded(NamedTuple):
    x: Any
    """NaN where a cell is missing, or has a level that the schema lacks."""
    unseen_levels: int = 0
    first_unseen: str | None = None


class Encoding:
    """A schema, with its columns at hand."""

    def __init__(self, schema: _core.Schema) -> None:
        described = schema.columns()
        self.schema = schema
        self.columns = [name for name, _ in described]
        self.text_columns = [name for name, is_text in described if is_text]
        self.features = schema.features()

    @classmethod
    def of(cls, data: Any, *, has_intercept: bool) -> "Encoding":
        frame, columns = as_frame(data), []
        for j, name in enumerate(column_names(data)):
            levels = (frame and _levels(name, frame, j)) or None
            columns.append((name, levels, _has_gaps(frame, j, levels)))
        return cls(_core.Schema(columns, has_intercept))

    def marking(self, gaps: _core.Gaps) -> "Encoding":
        """With a feature for each column that has some of these `gaps`."""
        own = copy.copy(self)
        own.schema = _core.Schema((self.schema, gaps), has_intercept=True)
        own.features = own.schema.features()
        return own

    def expand(self, data: Any, *, is_training: bool = False) -> Encoded:
        """The features of `data`, which has the `columns` in order.

        Plain numbers come back as they are, and so without the features that mark gaps.
        """
        frame, texts = as_frame(data), set(self.text_columns)
        if frame is None and texts:
            raise TypeError(f"the columns {self.text_columns} are text, so X must be a data frame")
        if frame is None:
            return Encoded(data)
        # pandas can give a frame of plain numbers as an array without a copy.
        is_plain = all(frame.kind(j) is Kind.NUMBERS for j in range(len(frame.names)))
        if is_plain and not texts and isinstance(frame, PandasFrame):
            return Encoded(data)
        if len(data) == 0:
            return Encoded(np.zeros((0, len(self.features))))
        cells = [
            (
                name,
                _text(frame, j)
                if name in texts
                else np.require(_numbers(name, frame, j), None, "A"),
            )
            for j, name in enumerate(self.columns)
        ]
        x, unseen_levels, first_unseen = self.schema.encode(len(data), cells, is_training)
        return Encoded(as_matrix(x), unseen_levels, first_unseen)

    def dense(self, data: Any) -> Any:
        """The features, with their zeros however many levels there are."""
        x = self.expand(data).x
        return x.toarray() if self.text_columns and sparse.issparse(x) else x


def _text(frame: Frame, j: int) -> tuple[list[str], Array]:
    """A column's different texts, and each cell's place among them."""
    values, codes = frame.factors(j)
    return list(map(label, values)), np.asarray(codes, np.int64)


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
