import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    """Twelve columns in different units, of which 1, 4 and 7 matter."""
    X = rng.normal(size=(203, 12))
    y = 1 + X[:, [1, 4, 7]] @ [3, -2, 1] + 0.3 * rng.normal(size=203)
    return X * np.logspace(-2, 3, 12) + 5, y


@pytest.fixture
def command(tmp_path):
    """Runs the `sr3` that SR3_COMMAND names, or the workspace's, and gives its JSON."""
    program = os.environ.get("SR3_COMMAND", ROOT / "target" / "release" / "sr3")

    def run(line):
        words = [program, *line.split(), "--json"]
        return json.loads(
            subprocess.run(words, cwd=tmp_path, capture_output=True, check=True).stdout
        )

    return run
