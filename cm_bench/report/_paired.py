"""Differences between methods on the same samples."""

from itertools import combinations

import numpy as np
import pandas as pd

from cm_bench.harness._results import StoredCell
from cm_bench.harness._tables import METRICS, mean_and_error
from cm_bench.report._table import Table, with_error


def differences(first: pd.DataFrame, second: pd.DataFrame, metrics: tuple[str, ...] = METRICS) -> pd.DataFrame:
    """First minus second for the runs that both have, each indexed by run. Equal infinities differ by 0."""
    shared = first.index.intersection(second.index)
    left, right = (table.loc[shared, list(metrics)].to_numpy(dtype=float) for table in (first, second))
    return pd.DataFrame(np.subtract(left, right, out=np.zeros_like(left), where=left != right), shared, list(metrics))


def _same_data(first: StoredCell, second: StoredCell) -> bool:
    """Cells of one dataset may stem from different versions of its files."""
    ours, theirs = first.provenance["data_checksums"], second.provenance["data_checksums"]
    return all(ours[name] == theirs[name] for name in ours.keys() & theirs.keys())


def paired_table(rows: pd.DataFrame) -> Table:
    records, shown = [], []
    for (dataset, alpha), group in rows.groupby(["dataset", "alpha"], sort=False):
        methods = [(row.method, row.cell, row.cell.good_runs(alpha)) for row in group.itertuples()]
        for (name, cell, runs), (other_name, other_cell, other_runs) in combinations(methods, 2):
            paired = differences(runs, other_runs)
            if paired.empty or not _same_data(cell, other_cell):
                continue
            record = {"dataset": dataset, "alpha": alpha, "method": name, "minus": other_name, "runs": len(paired)}
            for metric in METRICS:
                record[metric], record[f"{metric}_se"] = mean_and_error(paired[metric])
            records.append(record)
            figures = [with_error(record[m], record[f"{m}_se"], signed=True) for m in METRICS]
            shown.append([dataset, f"{1 - alpha:g}", name, other_name, *figures, str(len(paired))])
    return Table(
        "Paired differences",
        "The first method minus the second, on the runs that both finished with the same data, "
        "± the standard error of that paired difference.",
        ["Dataset", "Target", "Method", "Minus", "Coverage", "Length", "RMSE", "Runs"],
        shown,
        pd.DataFrame(records),
    )
