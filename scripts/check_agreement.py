"""Set our figures against those measured on the authors' code and on cfcausal, as a Markdown table.

Usage: check_agreement.py MEASURED.csv OUTPUT_DIR

The file has the columns source (authors_code or cfcausal), dataset, learner, runs, and coverage,
length and rmse, each with its standard error in a column that ends in _se.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from cm_bench.cli._console import ProgressDisplay
from cm_bench.harness._cell import Cell, plan_cell
from cm_bench.harness._config import composer
from cm_bench.harness._launch import Launcher
from cm_bench.harness._sweep import run_cells
from cm_bench.harness._tables import METRICS, summarize

LIKE_CFCAUSAL = (
    "learner.propensity=estimate learner.propensity_model=boosting learner.propensity_clip=0 "
    "learner.naive_weights=odds learner.weight_clip=[0.05,20] model.max_depth=1 model.n_estimators=100 "
    "model.learning_rate=0.1 model.min_samples_leaf=10 model.subsample=0.5"
)
COMPARISONS = {
    "`model=gbm learner.scheme=ensemble`": ("authors_code", "wcp", "model=gbm learner.scheme=ensemble"),
    "`cfcausal_*`, estimated propensity": ("cfcausal", "cfcausal", "learner.propensity=estimate"),
    "`wcp_*`, like model and weights": ("cfcausal", "wcp", LIKE_CFCAUSAL),
}


def distances(reference: pd.DataFrame, prefix: str, options: str, output: Path) -> dict[str, float]:
    """Ours minus theirs, in combined standard errors."""
    with composer() as configs, ProgressDisplay() as progress:
        cells: list[Cell] = []
        for row in reference.itertuples():
            cell = [f"dataset={row.dataset}", f"learner={row.learner.replace('wcp', prefix)}", f"runs={row.runs}"]
            cells += map(plan_cell, configs.jobs([*cell, *options.split(), f"output_dir={output}"]))
        outcomes = run_cells(cells, Launcher(configs, []), progress)
    found = {}
    for theirs, outcome in zip(reference.to_dict("records"), outcomes, strict=True):
        ours = summarize(outcome.runs).iloc[0]
        for metric in METRICS:
            if not np.isnan(theirs[metric]):
                name = f"{theirs['dataset']} {theirs['learner']} {metric}, {ours[metric]:.3f} against {theirs[metric]}"
                found[name] = (ours[metric] - theirs[metric]) / np.hypot(ours[f"{metric}_se"], theirs[f"{metric}_se"])
    return found


def main(measured: str, output: str) -> None:
    table = pd.read_csv(measured)
    print("| Ours | Against | Within 3 standard errors | Furthest |\n|---|---|---|---|")
    for title, (source, prefix, options) in COMPARISONS.items():
        found = distances(table[table["source"] == source], prefix, options, Path(output))
        ranked = sorted(found, key=lambda name: -abs(found[name]))
        outside = [name for name in ranked if not abs(found[name]) <= 3]
        furthest = "; ".join(f"{name} ({found[name]:+.1f})" for name in outside or ranked[:1])
        print(f"| {title} | {source} | {len(found) - len(outside)} of {len(found)} | {furthest} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
