"""Stochastic orders between each learner's stored conformity scores and their oracle scores."""

from typing import Any

import numpy as np
import pandas as pd

from cm_bench.conformal import alpha_star, check_convex_order, check_first_order, check_second_order
from cm_bench.conformal._orders import DEFAULT_TOLERANCE
from cm_bench.report._table import Table

_CHECKS = {"first_order": check_first_order, "second_order": check_second_order, "convex": check_convex_order}


def dominance(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell with scores: verdicts on all runs' scores together, and on each run."""
    records = []
    for row in rows[rows["learner"] != "oracle"].itertuples():
        if not (pairs := row.cell.scores(row.alpha)):
            continue
        scores, oracle = (np.concatenate(arrays) for arrays in zip(*pairs, strict=True))
        record: dict[str, Any] = {"dataset": row.dataset, "method": row.method, "alpha": row.alpha}
        record["score"] = row.cell.config["learner"].get("score", "cqr")
        for name, check in _CHECKS.items():
            record[name], record[f"{name}_violation"] = check(scores, oracle)
        record["alpha_star"] = alpha_star(scores, oracle)
        record["reversed_first_order"] = check_first_order(oracle, scores).holds
        record["first_order_share_of_runs"] = np.mean([check_first_order(*pair).holds for pair in pairs])
        grid = np.quantile(oracle, np.linspace(0.01, 0.99, 99))
        record["largest_cdf_gap"] = max(np.mean(oracle <= t) - np.mean(scores <= t) for t in grid)
        records.append(record)
    return pd.DataFrame(records)


def dominance_table(orders: pd.DataFrame, title: str) -> Table:
    shown = [
        [
            *(row["dataset"], row["method"], row["score"]),
            *(f"{'yes' if row[name] else 'no'} ({row[f'{name}_violation']:.1f})" for name in _CHECKS),
            *(f"{row['alpha_star']:.2f}", f"{row['first_order_share_of_runs']:.0%}"),
        ]
        for row in orders.to_dict("records")
    ]
    note = (
        "Does the conformity score dominate the oracle score? Scores are pooled over runs. In brackets is the "
        f"worst violation in standard errors; up to {DEFAULT_TOLERANCE} counts as sampling noise. Second order "
        "is the paper's condition for the signed score, and convex dominance for the absolute one; a score that is "
        "larger on average fails the second order. The last column applies the first-order check to each run, "
        "where it has less power."
    )
    header = ["Dataset", "Method", "Score", "First order", "Second order", "Convex", "α*", "Runs with first order"]
    return Table(title, note, header, shown, orders)
