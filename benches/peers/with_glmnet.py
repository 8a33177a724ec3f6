"""R's glmnet, which `glmnet.R` runs on arrays that are written out for it."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
from arrays import Array, Timed


def is_installed() -> bool:
    command = ["Rscript", "-e", "library(glmnet)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True, check=False).returncode
    )


def _run(a: Array, b: Array, task: str, shape: list[int], is_sparse: bool, seconds: float) -> Timed:
    """A sparse `a` has a row for each entry: its row, its column and its value."""
    a.T.tofile("a.bin")
    b.T.tofile("b.bin")
    arguments = map(str, [task, *shape, len(a) if is_sparse else 0, seconds])
    subprocess.run(["Rscript", Path(__file__).with_name("glmnet.R"), *arguments], check=True)
    answer = np.fromfile("answer.bin")
    return Timed(answer[1:].reshape(-1, shape[1] + 1), answer[0])


def tuned(
    a: Array, b: Array, loss: str, shape: list[int], is_sparse: bool, seconds: float
) -> Timed:
    """`cv.glmnet` with five folds: each linear predictor's coefficients, and then its intercept."""
    family = {"squared": "gaussian", "logistic": "binomial"}.get(loss, loss)
    return _run(a, b, family, shape, is_sparse, seconds)


def path(a: Array, b: Array, lambdas: Array, shape: list[int]) -> Timed:
    """The lasso on a sparse `a` as it is, at a threshold that reaches the benchmark's gap."""
    (lambdas / shape[0]).tofile("lambdas.bin")
    answer, seconds = _run(a, b, "path", shape, is_sparse=True, seconds=3)
    return Timed(answer[:, :-1], seconds)
