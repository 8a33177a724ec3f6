"""The summary, the data frame and the plot of a sparse linear model."""

from typing import Any

import numpy as np

from . import _plots
from ._arrays import Array
from ._display import MOST_ROWS, Columns, counted, literal, panels, report, some, verdict

_SELECTIONS = {
    "pruned": "the terms that stand out, refitted with no penalty",
    "diffuse": "pruning would predict worse, so every term is kept",
    "plain": "the λ with the least held-out error",
}


def _outputs(model: Any) -> tuple[str, list[Any]]:
    """What the rows of `coef_` stand for, and their names."""
    saved = model._saved.models()
    if len(saved) < len(np.atleast_2d(model.coef_)) or model._saved.classes_against_rest():
        classes = model.classes_
        return "class", list(np.concatenate(classes) if isinstance(classes, list) else classes)
    return "target", [each["target"] for each in saved]


def columns(model: Any) -> Columns:
    """The terms that are not zero, from the largest effect. A loaded model has only coefficients."""
    coefficients = np.atleast_2d(model.coef_)
    owners, features = np.nonzero(coefficients)
    extra: dict[str, Array] = {}
    if fits := model._fits:
        sizes = np.concatenate([fit["standardized"] for fit in fits]).reshape(coefficients.shape)
        order = np.lexsort((-abs(sizes[owners, features]), owners))
        owners, features = owners[order], features[order]
        extra["standardized"] = sizes[owners, features]
        if all(fit["stands_out"] is not None for fit in fits):
            marks = [np.isin(np.arange(sizes.size // len(fits)), fit["stands_out"]) for fit in fits]
            extra["stands_out"] = np.concatenate(marks).reshape(sizes.shape)[owners, features]
        if all(fit["stability"] for fit in fits):
            shares = np.array([fit["stability"] for fit in fits])
            extra["stability"] = shares[owners * len(fits) // len(sizes), features]
    kind, names = _outputs(model)
    table: dict[str, Any] = {kind: [names[k] for k in owners]} if len(coefficients) > 1 else {}
    table["term"] = [model.features_[j] for j in features]
    return table | {"coefficient": coefficients[owners, features]} | extra


def _measure(loss: str) -> str:
    return "mean squared error" if loss == "squared" else "mean deviance"


def _heading(model: Any, saved: list[dict[str, Any]]) -> str:
    used = np.atleast_2d(model.coef_).any(axis=0).sum()
    targets = some(dict.fromkeys(each["target"] for each in saved))
    return f"{targets}: {used} of {counted(len(model.features_), 'term')}"


def summary(model: Any) -> str:
    saved = model._saved.models()
    loss = saved[0]["loss"]
    facts: dict[str, Any] = {
        "intercept": None if loss == "cox" else some(np.ravel(model.intercept_).tolist()),
        "loss": None if loss == "squared" else loss,
    }
    fits = model._fits
    if len(fits) == 1:
        fit = fits[0]
        if score := fit["cross_validation"]:
            facts["selection"] = _SELECTIONS.get(score["selection"])
            facts["error"] = (
                f"{score['error']:.3g} ± {score['standard_error']:.2g}, "
                f"cross-validated {_measure(loss)} over {score['folds']} folds"
            )
        facts |= {"accuracy": fit["accuracy"], "AUC": fit["auc"], "concordance": fit["concordance"]}
        facts["R²" if loss == "squared" else "explained"] = f"{fit['r_squared']:.4g} on these rows"
    lam, kappa = (some(np.ravel(each).tolist()) for each in (model.lam_, model.kappa_))
    facts["penalty"] = f"{saved[0]['penalty']}, λ = {lam}, κ = {kappa}"
    if fits:
        worst = max((fit["certificate"] for fit in fits), key=lambda it: it.value)
        facts["certificate"] = verdict(model.converged_, worst)
    return report(_heading(model, saved), columns(model), facts)


def plot(model: Any, ax: Any) -> Any:
    table, fits, saved = columns(model), model._fits, model._saved.models()
    has_curve = len(fits) == 1 and fits[0]["curve"] is not None
    first, *others = panels(
        ax, 1 + has_curve, height=3.6 + 0.1 * min(len(table["term"]), MOST_ROWS)
    )
    names, size = table["term"], "standardized" if fits else "coefficient"
    if (owners := table.get("class", table.get("target"))) is not None:
        names = [f"{owner}: {name}" for owner, name in zip(owners, names, strict=True)]
    order = np.argsort(-abs(table[size]), kind="stable")
    marked = table["stands_out"][order] if "stands_out" in table else None
    label = "standardised coefficient" if fits else "coefficient"
    if marked is not None and not marked.all():
        label += " (pale: does not stand out)"
    _plots.bars(first, [names[k] for k in order], table[size][order], label, marked)
    first.set_title(literal(_heading(model, saved)))
    for other in others:
        across = "λ / λmax" if model.penalty == "l1" else "threshold / largest"
        _plots.cross_validation(other, fits[0], across, _measure(saved[0]["loss"]))
    return first
