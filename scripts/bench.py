"""Measure speed and memory side by side, and print a Markdown table: `make bench`.

Name sections to run just those: runs, workers, scaling, start, predict.
"""

import multiprocessing
import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import lightgbm
import numpy as np
import pandas as pd

from cm_bench._errors import UnavailableError
from cm_bench.datasets._synthetic import SetupB
from cm_bench.harness._cell import plan_cell
from cm_bench.harness._config import composer
from cm_bench.harness._execute import execute, make_tasks
from cm_bench.harness._store import Store
from cm_bench.trial._learners import make_learner

Rows = Iterator[tuple[str, str, str, bool | None]]
COMMAND = [sys.executable, "-m", "cm_bench"]
SIZES = (100_000, 1_000_000)


def run_cell(*overrides: str, runs: int, workers: int = 1) -> tuple[float, float]:
    """Seconds for one run, from drawing its sample to storing it, and the mean interval length."""
    with tempfile.TemporaryDirectory() as folder, composer() as configs:
        cell = plan_cell(configs.jobs([*overrides, f"runs={runs}", f"output_dir={folder}"])[0])
        store = Store(cell, print)
        store.open()
        tasks = make_tasks([(cell, store.pending())])
        start = time.perf_counter()
        execute(tasks, workers, lambda count: None)
        seconds = time.perf_counter() - start
        return seconds / runs, store.close()["length"].mean(skipna=False)


def side_by_side(*cells: list[str], runs: int) -> list[float]:
    """The best of three alternating rounds, since a shared machine's speed drifts."""
    return np.min([[run_cell(*cell, runs=runs)[0] for cell in cells] for _ in range(3)], axis=0).tolist()


def share_outside_lightgbm(learner: str) -> float:
    inside = 0.0

    def timed(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            nonlocal inside
            start = time.perf_counter()
            result = method(*arguments, **options)
            inside += time.perf_counter() - start
            return result

        return call

    with ExitStack() as patches:
        # Binning happens inside Booster.__init__.
        for name in ("__init__", "update", "predict"):
            patches.enter_context(mock.patch.object(lightgbm.Booster, name, timed(getattr(lightgbm.Booster, name))))
        seconds, _ = run_cell(f"learner={learner}", runs=50)
    return 1 - inside / (50 * seconds)


def runs() -> Rows:
    authors = ["learner=dr", "model=gbm", "learner.scheme=ensemble"]
    short, long = run_cell(runs=15)[1], run_cell(*authors, runs=15)[1]
    fast, slow = side_by_side(["learner=dr"], authors, runs=3)
    measured = f"{slow / fast:.0f}×: {fast:.3f} s against {slow:.2f} s; length {short:.2f} against {long:.2f}"
    yield "`dr` run, against `gbm` with `ensemble`", "25×, no longer", measured, slow / fast >= 25 and short <= long
    for method in ("naive", "exact", "inexact"):
        work = f"`wcp_{method}` run, against cfcausal"
        try:
            run_cell(f"learner=cfcausal_{method}", runs=1)
        except UnavailableError:
            yield work, "5×", "cfcausal is not installed", None
            continue
        native, official = [f"learner=wcp_{method}"], [f"learner=cfcausal_{method}"]
        fast, known, usual = side_by_side(native, official, [*official, "learner.propensity=estimate"], runs=15)
        measured = (
            f"{known / fast:.1f}×: {fast:.3f} s against {known:.3f} s; "
            f"{usual / fast:.1f}× where cfcausal estimates π, its default"
        )
        yield work, "5×", measured, known / fast >= 5
    for learner in ("dr", "wcp_naive", "balanced", "cct"):
        share = share_outside_lightgbm(learner)
        yield f"`{learner}` run, time outside LightGBM", "15%", f"{share:.0%}", share <= 0.15


def _busy(_: int) -> float:
    return run_cell(runs=50)[0]


def workers() -> Rows:
    run_cell(runs=4), run_cell(runs=8, workers=2)
    one, two = (min(run_cell(runs=100, workers=count)[0] for _ in range(2)) for count in (1, 2))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_busy, range(2)))
        limit = 2 * one / statistics.mean(pool.map(_busy, range(2)))
    measured = f"{one / two:.2f}×; two separate processes reach {limit:.2f}×"
    yield "100 `dr` runs on 2 workers, against 1", "1.7×", measured, one / two >= min(1.7, limit)


def _fit_and_predict(name: str, size: int) -> tuple[float, float]:
    sample = SetupB(n=size).sample(0, np.random.default_rng(0))
    start = time.perf_counter()
    learner = make_learner(name, strict=False, random_state=0)
    learner.fit(sample.X, sample.y, treatment=sample.treatment, propensity=sample.propensity)
    learner.effect_interval(sample.X, propensity=sample.propensity)
    return time.perf_counter() - start, gigabytes(resource.getrusage(resource.RUSAGE_SELF))


def gigabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def growth(small: tuple[float, float], large: tuple[float, float]) -> tuple[str, bool]:
    times, memory = large[0] / small[0], large[1] / small[1]
    return f"{large[0]:.0f} s ({times:.1f}×), {large[1]:.2f} GB ({memory:.1f}×)", max(times, memory) <= 12


def scaling() -> Rows:
    for name in ("dr", "wcp_naive", "balanced", "cct"):
        measured = growth(*(in_new_process(_fit_and_predict, name, size) for size in SIZES))
        yield f"`{name}` fit and predict, 1,000,000 rows against 100,000", "12×", *measured


def command(*arguments: object) -> tuple[float, float]:
    """Seconds and peak memory."""
    start = time.perf_counter()
    process = subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"cm-bench {arguments} failed")
    return time.perf_counter() - start, gigabytes(usage)


def start() -> Rows:
    seconds = statistics.median(command("--help")[0] for _ in range(5))
    yield "`--help`", "1 s", f"{seconds:.2f} s", seconds < 1
    with tempfile.TemporaryDirectory() as folder:
        cell = ["dataset=ihdp"] if os.environ.get("CM_BENCH_DATA") else ["dataset=setup_b"]
        first, *reruns = (command(*cell, f"output_dir={folder}")[0] for _ in range(4))
    yield f"`{cell[0]}`, 100 `dr` runs, whole command", "20 s", f"{first:.1f} s", first < 20
    yield "The same command again", "3 s", f"{statistics.median(reruns):.1f} s", statistics.median(reruns) < 3


def _write_trial(path: Path, size: int) -> None:
    """20 columns: an identifier, the arm, the outcome, 15 numbers and 2 categories."""
    sample = SetupB(n=size, d=17, propensity=0.5).sample(0, np.random.default_rng(0))
    table = pd.DataFrame(sample.X).add_prefix("x").round(6)
    for name in ("x15", "x16"):
        table[name] = "group " + (table[name] * 12).astype(int).astype(str)
    table.assign(id=np.arange(size), arm=sample.treatment, score=sample.y.round(6)).to_csv(path, index=False)


def predict() -> Rows:
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES:
            in_new_process(_write_trial, Path(folder, "trial.csv"), size)
            flags = "--outcome", "score", "--treatment", "arm", "--propensity", 0.5, "--output", f"{folder}/out.csv"
            costs.append(command("predict", Path(folder, "trial.csv"), *flags))
    measured, linear = growth(*costs)
    met = linear and costs[1][0] <= 180 and costs[1][1] <= 3
    yield "`predict`, 1,000,000 rows × 20 columns against 100,000", "180 s, 3 GB, 12×", measured, met


def main() -> None:
    sections = {section.__name__: section for section in (runs, workers, scaling, start, predict)}
    print(f"{os.cpu_count()} CPUs, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Target | Measured | Met |\n|---|---|---|---|")
    for name in sys.argv[1:] or sections:
        for *cells, met in sections[name]():
            print(f"| {' | '.join(cells)} | {'' if met is None else 'yes' if met else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
