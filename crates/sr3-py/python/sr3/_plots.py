"""Drawing on matplotlib's axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._arrays import Array
from ._display import MOST_ROWS, literal

MOST_LABELS = 8
"""In a legend."""


def real(values: Array) -> Array:
    return np.abs(values) if np.iscomplexobj(values) else np.asarray(values)


def bars(ax: Any, names: Sequence[Any], values: Any, label: str, marked: Any = None) -> None:
    """The first few terms, from the top. Those that are not `marked` are pale."""
    count = min(len(names), MOST_ROWS)
    colours = ["C0" if marked is None or marked[k] else "lightsteelblue" for k in range(count)]
    ax.barh(range(count), values[:count], color=colours)
    ax.set_yticks(range(count), map(literal, names[:count]))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel=label, ylim=(max(count, 3) - 0.5, -0.5))


def cross_validation(ax: Any, fit: dict[str, Any], label: str, measure: str) -> None:
    curve = {name: np.array(values) for name, values in fit["curve"].items()}
    ratios, errors, spreads = curve["ratios"], curve["errors"], curve["standard_errors"]
    ax.plot(ratios, errors, label="terms penalised, ± standard error")
    with np.errstate(invalid="ignore"):
        ax.fill_between(ratios, errors - spreads, errors + spreads, alpha=0.15, linewidth=0)
    if np.isfinite(curve["refitted"]).any():
        ax.plot(ratios, curve["refitted"], label="terms refitted")
    ax.axvline(fit["ratio"], color="black", linestyle=":", label="chosen λ")
    # The curves of whitened rows are on another scale than the model's error.
    if fit["noise_correlation"] is None:
        ax.plot(fit["ratio"], fit["cross_validation"]["error"], "ko", label="the chosen model")
    scale = "log" if np.nanmax(errors) > 10 * np.nanmin(errors) > 0 else "linear"
    ax.set(xscale="log", yscale=scale, xlabel=label, ylabel=f"held-out {measure}")
    ax.set_title("Cross-validation")
    ax.legend()


def spectrum(ax: Any, values: Array) -> None:
    ax.plot(np.arange(1, len(values) + 1), values, "o-")
    ax.set(title="Singular values", xlabel="index", yscale="log" if len(values) else "linear")
    ax.set_xlim(0, len(values) + 1)
    ax.xaxis.get_major_locator().set_params(integer=True)


def shades(ax: Any, values: Array, title: str) -> None:
    image = ax.imshow(real(values), aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax)
    ax.set_title(title)


def pictures(axes: Sequence[Any], titled: dict[str, Array]) -> None:
    """Images on the scale of the first."""
    first = next(iter(titled.values()))
    low, span = np.min(first), np.ptp(first) or 1.0
    for ax, (title, image) in zip(axes, titled.items(), strict=False):
        shares = np.clip((image - low) / span, 0, 1)
        is_grey = shares.ndim == 2 or shares.shape[2] != 3
        ax.imshow(
            np.atleast_3d(shares).mean(axis=2) if is_grey else shares, cmap="gray", vmin=0, vmax=1
        )
        ax.set(title=title, xticks=[], yticks=[])


def fitted_series(
    ax: Any, times: Array, data: Array | None, fit: Array, names: Sequence[str]
) -> None:
    """Each column of `fit` as a line, over its `data` as dots."""
    lines = []
    for k in range(len(names)):
        if data is not None:
            ax.plot(times, data[:, k], ".", color=f"C{k}", alpha=0.3, markersize=3)
        lines += ax.plot(times, fit[:, k], color=f"C{k}")
    if len(names) > 1:
        ax.legend(lines[:MOST_LABELS], [literal(name) for name in names[:MOST_LABELS]])
