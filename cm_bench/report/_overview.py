"""Stored cells as one table: a row for each dataset, method and alpha."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cm_bench.harness._results import StoredCell
from cm_bench.harness._tables import METRICS, mean_and_error
from cm_bench.report._style import method_order
from cm_bench.report._table import Best, Table, with_error

MARKS = (
    "Means over runs ± Monte Carlo standard errors. † misses the target coverage, by more than two standard "
    "errors or by more than 0.01. Bold is the best of the methods that reach it and have all their runs; "
    "the oracle is not ranked."
)


def overview(cells: Sequence[StoredCell], *, plain_names: bool = False) -> pd.DataFrame:
    """With `plain_names`, a method is called by its learner's name alone."""
    models = {cell.labels["model"] for cell in cells} - {"own"}
    rows = []
    for cell in cells:
        learner, model = cell.config["learner"]["name"], cell.labels["model"]
        method = cell.labels["learner"] + (f" model={model}" if len(models) > 1 and model != "own" else "")
        about = {"dataset": cell.labels["dataset"], "family": cell.config["dataset"]["name"], "cell": cell}
        about |= {"method": learner if plain_names else method, "learner": learner, "model": model}
        for summary in cell.summary.to_dict("records"):
            planned = cell.provenance["planned"].get(repr(summary["alpha"]), 0)
            rows.append({**summary, **about, "complete": summary["runs_ok"] >= planned})
    rows.sort(key=lambda r: (_natural(r["dataset"]), r["alpha"], method_order(r["learner"]), r["method"]))
    return pd.DataFrame(rows)


def _natural(text: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", text)]


def misses_target(rows: pd.DataFrame) -> pd.Series:
    allowance = np.minimum(2 * rows["coverage_se"].fillna(0), 0.01)
    return rows["coverage"] < 1 - rows["alpha"] - allowance - 1e-12


def main_alpha(alphas: Sequence[float] | pd.Series) -> float:
    """The level that figures show: the one nearest to 0.1."""
    return float(min(alphas, key=lambda alpha: abs(alpha - 0.1)))


def pooled(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Average each method over several datasets. The error is that of the datasets as they are, if it is known."""
    means = []
    for _, group in rows.groupby(["alpha", "method"], sort=False):
        mean = group.iloc[0].to_dict() | {"dataset": name, "complete": group["complete"].all()}
        mean |= {count: group[count].sum() for count in ("runs_ok", "runs_failed")}
        for metric in (*METRICS, "unbounded_share", "clipped_share", "optimal_length"):
            mean[metric], between = mean_and_error(group[metric])
            within = np.sqrt((group[f"{metric}_se"] ** 2).sum(skipna=False)) / len(group)
            mean[f"{metric}_se"] = between if np.isnan(within) else within
        means.append(mean)
    return pd.DataFrame(means)


def summary_table(rows: pd.DataFrame, title: str, note: str = "") -> Table:
    rows = rows.reset_index(drop=True).assign(misses_target=lambda frame: misses_target(frame))
    ranked = ~rows["misses_target"] & rows["complete"] & (rows["learner"] != "oracle")
    for metric in ("length", "rmse"):
        candidates = rows[metric].where(ranked & np.isfinite(rows[metric]))
        rows[f"best_{metric}"] = candidates == candidates.groupby([rows["dataset"], rows["alpha"]]).transform("min")
    shown = []
    for row in rows.to_dict("records"):
        figures = [with_error(row[metric], row[f"{metric}_se"]) for metric in METRICS]
        figures[0] += " †" if row["misses_target"] else ""
        figures = [Best(text) if row.get(f"best_{m}") else text for m, text in zip(METRICS, figures, strict=True)]
        runs = f"{row['runs_ok']}" + (f" + {row['runs_failed']} failed" if row["runs_failed"] else "")
        runs += "" if row["complete"] or row["runs_failed"] else ", unfinished"
        share = "–" if np.isnan(row["unbounded_share"]) else f"{row['unbounded_share']:.1%}"
        shown.append([row["dataset"], row["method"], f"{1 - row['alpha']:g}", *figures, share, runs])
    header = ["Dataset", "Method", "Target", "Coverage", "Length", "RMSE", "Unbounded", "Runs"]
    columns = ["dataset", "method", "model", "alpha", "runs_ok", "runs_failed"]
    columns += [metric + suffix for metric in METRICS for suffix in ("", "_se")]
    columns += ["unbounded_share", "clipped_share", "optimal_length", "misses_target", "best_length", "best_rmse"]
    return Table(title, f"{note} {MARKS}".strip(), header, shown, rows[columns])
