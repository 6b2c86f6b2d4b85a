"""The two tables of a cell: its runs, and their summary."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

METRICS = ("coverage", "length", "rmse")
_QUINTILES = tuple(f"coverage_quintile_{k}" for k in range(1, 6))
DETAILS = (
    "clipped_share",
    "optimal_length",
    "coverage_treated",
    "coverage_control",
    "coverage_worst_quintile",
    *_QUINTILES,
)
NAMES = ("dataset", "learner", "model")
RUN_COLUMNS = (
    *NAMES,
    *("alpha", "run", "status", *METRICS, "unbounded_share", "seconds", "error"),
    *(*DETAILS, "warning"),
)
_AVERAGED = (*METRICS, "unbounded_share", *DETAILS, "seconds")


def runs_table(names: Mapping[str, str], rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    ordered = sorted(rows, key=lambda row: (row["alpha"], row["run"]))
    table = pd.DataFrame([{**row, **names} for row in ordered], columns=list(RUN_COLUMNS))
    for name in table.columns[table.columns.isin(_AVERAGED) & (table.dtypes != np.float64)]:
        table[name] = table[name].astype(float)
    return table


def mean_and_error(values: Any) -> tuple[float, float]:
    """The mean of the values that are present, and its Monte Carlo standard error, SD / √runs."""
    present = np.asarray(values, dtype=float)
    present = present[~np.isnan(present)]
    with np.errstate(invalid="ignore"):
        mean = present.mean() if len(present) else np.nan
        error = present.std(ddof=1) / np.sqrt(len(present)) if len(present) > 1 else np.nan
    return float(mean), float(error)


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each alpha. Failed runs are counted, and enter no mean."""
    good, values = (runs["status"] == "ok").to_numpy(), runs[list(_AVERAGED)].to_numpy(dtype=float)
    rows = []
    for alpha in sorted(runs["alpha"].unique()):
        chosen = (runs["alpha"] == alpha).to_numpy()
        row = {name: runs[name].iloc[0] for name in NAMES}
        row |= {"alpha": alpha, "runs_ok": int((chosen & good).sum()), "runs_failed": int((chosen & ~good).sum())}
        for name, column in zip(_AVERAGED, values[chosen & good].T, strict=True):
            row[name], row[f"{name}_se"] = mean_and_error(column)
        # Each run's lowest of five small groups is far too low. The lowest of the five means is not.
        if present := [name for name in _QUINTILES if not np.isnan(row[name])]:
            worst = min(present, key=row.__getitem__)
            row |= {f"coverage_worst_quintile{suffix}": row[worst + suffix] for suffix in ("", "_se")}
        rows.append(row)
    measured = [name + suffix for name in _AVERAGED for suffix in ("", "_se")]
    return pd.DataFrame(rows, columns=[*NAMES, "alpha", "runs_ok", "runs_failed", *measured])
