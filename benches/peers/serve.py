"""Runs the peers for `cargo xtask`: one JSON request on each line of input, one reply to each.

A request names a function in this folder, the arrays in the working directory that it takes and
its settings. Its result, one answer to a row, is left in `answer.npy`; loading and saving are
not timed.
"""

import importlib
import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from arrays import Timed


def best_time(work: Callable[[], object]) -> float:
    """The best of up to 15 runs, or of as many as start within three seconds."""
    start, best = time.perf_counter(), float("inf")
    for _ in range(15):
        lap = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - lap)
        if time.perf_counter() - start > 3:
            break
    return best


def answer(request: dict[str, Any]) -> float:
    """Carries out a request, and returns the seconds that it took."""
    module, name = request["function"].split(".")
    arrays = [np.load(f"{array}.npy").squeeze() for array in request["arrays"]]
    work = partial(getattr(importlib.import_module(module), name), *arrays, **request["settings"])
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    if isinstance(result, Timed):
        result, seconds = result
    elif request["timed"]:
        seconds = min(seconds, best_time(work))
    np.save("answer.npy", np.atleast_2d(np.asarray(result, dtype=np.float64)))
    return seconds


def main() -> None:
    warnings.simplefilter("ignore")
    replies, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        reply: dict[str, float | str]
        try:
            reply = {"seconds": answer(json.loads(line))}
        except Exception as error:  # noqa: BLE001 - the harness reports it
            reply = {"error": repr(error)}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()
