import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cm_bench import _r
from cm_bench._errors import UnavailableError

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "cm_bench"]


def trial(n=400, seed=0, share=0.5):
    """X, y, w and the true individual effects."""
    rng = np.random.default_rng(seed)
    X, w = rng.normal(size=(n, 3)), (rng.random(n) < share).astype(int)
    y0, y1 = X[:, 1] + rng.normal(size=n), X[:, 1] + 1 + X[:, 0] + rng.normal(size=n)
    return X, np.where(w, y1, y0), w, y1 - y0


def confounded(n, seed):
    """X, y, w, a varying propensity, y0 and y1. The noise grows with the propensity, so weights matter."""
    rng = np.random.default_rng(seed)
    X = rng.random((n, 2))
    p = 0.15 + 0.7 * X[:, 0]
    w = (rng.random(n) < p).astype(int)
    y0, y1 = (0.2 + 2 * X[:, 0]) * rng.normal(size=n), X[:, 1] + (2.2 - 2 * X[:, 0]) * rng.normal(size=n)
    return X, np.where(w, y1, y0), w, p, y0, y1


def coverage(bounds, truth):
    return np.mean((bounds[0] <= truth) & (truth <= bounds[1]))


def plain_weighted_quantile(scores, weights, test_weight, alpha):
    total = 0.0
    for score, weight in sorted(zip(scores, weights, strict=True)):
        total += weight
        if total >= (1 - alpha) * (sum(weights) + test_weight) - 1e-9:
            return score
    return np.inf


def stored_runs(folder):
    """Every cell's runs.csv, without the timings."""
    tables = [pd.read_csv(path) for path in sorted(Path(folder).glob("*/runs.csv"))]
    return pd.concat(tables, ignore_index=True).drop(columns="seconds")


def run_command(*arguments, cwd, status=0, env=None, **options):
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        **options,
    )
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


def write_learner(folder, module, *, fit="pass", effect="np.zeros(len(X))", interval=None, name="mine"):
    """A user's learner in `folder`, with its YAML file in folder/conf. `self.mean` varies from run to run."""
    interval = interval or "np.full(len(X), self.mean - 2), np.full(len(X), self.mean + 2)"
    source = f"""
        import os, signal, time
        from pathlib import Path
        import numpy as np

        class Mine:
            def __init__(self, alpha, random_state):
                self.alpha, self.seed = alpha, random_state

            def fit(self, X, y, treatment, propensity=None):
                self.mean = y.mean()
                {fit}

            def effect(self, X):
                return {effect}

            def effect_interval(self, X):
                return {interval}
    """
    Path(folder, f"{module}.py").write_text(textwrap.dedent(source))
    Path(folder, "conf/learner").mkdir(parents=True, exist_ok=True)
    Path(folder, "conf/learner/mine.yaml").write_text(f"name: {name}\n_target_: {module}.Mine\n", encoding="utf-8")
    sys.modules.pop(module, None)
    return "--config-dir", "conf", "learner=mine"


def require_r(*packages):
    """Skip without R or a package. Where CM_BENCH_REQUIRE_R is set, R, rpy2 and gbm must be there."""
    try:
        _r.versions(packages)
    except UnavailableError as error:
        if os.environ.get("CM_BENCH_REQUIRE_R"):
            _r.versions(["gbm"])
        pytest.skip(str(error))


def reference_file(name):
    """A file of other people's figures, from the folder that CM_BENCH_REFERENCE names."""
    if not os.environ.get("CM_BENCH_REFERENCE"):
        pytest.skip("CM_BENCH_REFERENCE is not set")
    return pd.read_csv(Path(os.environ["CM_BENCH_REFERENCE"], name))
