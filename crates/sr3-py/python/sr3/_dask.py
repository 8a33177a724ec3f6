"""Fitting Dask data in one pass: workers sum their chunks' statistics, and those are merged.

A row's fold depends on how many rows with weight, and how many fold labels, come before it. Where
the chunks' sizes do not tell, each chunk hands those two counts on to the next. Gaps are
counted on the way, and if there are any the data is read again.
"""

import copy
import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from . import _core, _gaps
from ._arrays import Array, codes, is_dask, numbers
from ._features import Encoding
from ._frames import as_frame
from ._linear import Linear, Rows, target_names
from ._rows import row_weights, time_ranks

FAN_IN = 4
"""How many statistics one task merges."""


class _Cursor(NamedTuple):
    rows: int
    labels: dict[Hashable, int]


def _chunks(name: str, data: Any, sizes: tuple[float, ...]) -> list[Any]:
    """`data` as delayed chunks of whole rows, cut as X is into chunks of these `sizes`."""
    import dask.array as da

    if data is None:
        return [None] * len(sizes)
    is_known = not math.isnan(sum(sizes))
    if not is_dask(data):
        if not is_known:
            raise TypeError(f"the sizes of X's chunks are unknown, so {name} must be Dask data too")
        data = np.asarray(data)
        data = da.from_array(np.full(int(sum(sizes)), data) if data.ndim == 0 else data, chunks=-1)
    if hasattr(data, "chunks"):
        cuts: dict[int, Any] = {
            axis: -1 for axis in range(1, data.ndim) if data.numblocks[axis] > 1
        }
        if is_known and not math.isnan(data.shape[0]):
            if data.shape[0] != sum(sizes):
                raise ValueError(f"{sum(sizes)} rows of features, but {data.shape[0]} in {name}")
            cuts[0] = sizes
        data = data.rechunk(cuts)
    # Optimised apart, X and y would each read their common source.
    chunks = data.to_delayed(optimize_graph=False)
    chunks = list(chunks.ravel() if isinstance(chunks, np.ndarray) else chunks)
    if len(chunks) != len(sizes):
        raise ValueError(f"X has {len(sizes)} chunks of rows, but {name} has {len(chunks)}")
    return chunks


def _advance(cursor: _Cursor, y: Any, weights: Any, groups: Any) -> tuple[_Cursor, Array | None]:
    """The cursor after a chunk, and that chunk's fold labels."""
    own = row_weights(weights, len(y))
    has_weight = np.ones(len(y), bool) if own is None else own > 0
    seen, labels = dict(cursor.labels), None
    if groups is not None:
        if len(groups) != len(y):
            raise ValueError(f"a chunk has {len(y)} targets, but {len(groups)} groups")
        labels = np.zeros(len(y), np.int64)
        labels[has_weight] = codes("groups", np.asarray(groups)[has_weight], seen)
    return _Cursor(cursor.rows + int(has_weight.sum()), seen), labels


class _Sums(NamedTuple):
    """Of some chunks."""

    gaps: _core.Gaps
    statistics: list[_core.Statistics]
    """For each target, without the rows that have gaps unless those are filled."""


@dataclass(frozen=True)
class _Summing:
    """What a worker needs to sum a chunk."""

    encoding: Encoding
    tables: list[dict[str, Any]]
    options: dict[str, Any]
    gaps_to_fill: _core.Gaps | None = None

    def features(self, x: Any) -> Any:
        x = self.encoding.dense(x)
        x = numbers("X", x.to_numpy(float, na_value=np.nan) if as_frame(x) else x, 2, real=True)
        return x if self.gaps_to_fill is None else self.encoding.schema.fill(self.gaps_to_fill, x)

    def weights_of_complete_rows(self, x: Any, weights: Any) -> Array:
        _, has_gap = _core.Gaps.of(self.features(x), None)
        return _gaps.without_rows(row_weights(weights, len(has_gap)), has_gap)

    def sum_chunk(
        self, index: int, cursor: _Cursor, x: Any, y: Any, weights: Any, labels: Array | None
    ) -> _Sums:
        try:
            x = self.features(x)
            columns = numbers("y", y, 1, 2, real=True).reshape(len(y), len(self.tables)).T
            weights = row_weights(weights, len(x))
            gaps, has_gap = _core.Gaps.of(x, weights)
            weights = _gaps.without_rows(weights, has_gap) if has_gap.any() else weights
            rows = {"weights": weights, "labels": labels}
            before = cursor.rows, len(cursor.labels)
            statistics = [
                _core.Statistics.of(x, table | rows | {"y": column.copy()}, self.options, *before)
                for table, column in zip(self.tables, columns, strict=True)
            ]
        except ValueError as cause:
            raise ValueError(f"chunk {index}: {cause}") from None
        return _Sums(gaps, statistics)


def _merge(first: _Sums, *others: _Sums) -> _Sums:
    targets = zip(first.statistics, *(part.statistics for part in others), strict=True)
    gaps = first.gaps.merged([part.gaps for part in others])
    return _Sums(gaps, [own.merged(rest) for own, *rest in targets])


def _sizes(X: Any) -> tuple[float, ...]:
    if X.ndim != 2:
        raise ValueError(f"X must be 2-dimensional, not {X.ndim}-dimensional")
    return X.chunks[0] if hasattr(X, "chunks") else (math.nan,) * X.npartitions  # type: ignore[no-any-return]


def _sum(summing: _Summing, chunks: list[tuple[Any, ...]], sizes: tuple[float, ...]) -> _Sums:
    """One pass over the `chunks`, each of which is its X, y, weights and groups."""
    from dask.delayed import delayed

    sum_chunk = delayed(summing.sum_chunk)
    cursor, parts = _Cursor(0, {}), []
    for index, (x, y, weights, groups) in enumerate(chunks):
        if weights is None and groups is None and not math.isnan(sum(sizes)):
            following, labels = _Cursor(cursor.rows + int(sizes[index]), {}), None
        else:
            following, labels = delayed(_advance, nout=2)(cursor, y, weights, groups)
        parts.append(sum_chunk(index, cursor, x, y, weights, labels))
        cursor = following
    while len(parts) > 1:
        parts = [delayed(_merge)(*parts[at : at + FAN_IN]) for at in range(0, len(parts), FAN_IN)]
    return parts[0].compute()  # type: ignore[no-any-return]


def fit(estimator: Linear, X: Any, y: Any, rows: Rows) -> tuple[list[dict[str, Any]], bool]:
    """The core's fit of each target, and whether y is a vector."""
    from dask.delayed import delayed

    sizes = _sizes(X)
    estimator._learn_columns(X, has_intercept=bool(estimator.fit_intercept))
    encoding, options = estimator._encoding, estimator._options()
    if options["loss"] != "squared" or estimator.trim or options["cv"] is not None:
        raise ValueError("Dask data takes the squared loss, no trimming, and folds rather than cv")
    ranks = time_ranks(rows.time, 0)
    if ranks is not None and (np.diff(ranks) < 0).any():
        raise ValueError("Dask data must be sorted by its time")
    is_flat = (y.ndim if is_dask(y) else np.ndim(y)) == 1
    count = 1 if is_flat else len(y.columns) if hasattr(y, "columns") else np.shape(y)[1]
    names = target_names(y, count)
    named = {"X": X, "y": y, "sample_weight": rows.weights, "groups": rows.groups}
    chunks = list(zip(*(_chunks(name, data, sizes) for name, data in named.items()), strict=True))

    summing = _Summing(encoding, list(map(estimator._table, names)), options)
    gaps, statistics = _sum(summing, chunks, sizes)
    length = statistics[0].rows()
    if encoding.schema.fills(gaps, options):
        estimator._encoding = encoding.marking(gaps)
        summing = replace(summing, gaps_to_fill=gaps)
        length += gaps.incomplete_rows()
    elif gaps.incomplete_rows():
        _gaps.tell_of_dropping(gaps, encoding, kept=length)
        complete = delayed(summing.weights_of_complete_rows)
        chunks = [(x, y, complete(x, weights), groups) for x, y, weights, groups in chunks]
    series = {} if ranks is None else {"series_length": length}
    tables = [estimator._table(name) | series for name in names]
    if gaps.incomplete_rows() or series:
        statistics = _sum(replace(summing, tables=tables), chunks, sizes).statistics
    totals = zip(statistics, tables, strict=True)
    return [_core.fit(total, [table], options)[0] for total, table in totals], is_flat


def predict(estimator: Linear, X: Any, strict: bool) -> Any:
    import dask.array as da
    from dask.delayed import delayed

    sizes, width = _sizes(X), estimator.coef_.shape[:-1]
    of_chunk = delayed(_predict)
    # The graph runs later, by when the estimator may have been fitted again.
    model = delayed(_frozen(estimator), traverse=False)
    return da.concatenate(
        [
            da.from_delayed(of_chunk(model, chunk, strict), (size, *width), float)
            for chunk, size in zip(_chunks("X", X, sizes), sizes, strict=True)
        ]
    )


def _frozen(estimator: Linear) -> Linear:
    frozen = copy.copy(estimator)
    frozen.coef_, frozen.intercept_ = estimator.coef_.copy(), copy.copy(estimator.intercept_)
    return frozen


def _predict(estimator: Linear, x: Any, strict: bool) -> Array:
    shape = (len(x), *estimator.coef_.shape[:-1])
    return estimator._predict(x, "mean", strict).reshape(shape) if len(x) else np.zeros(shape)
