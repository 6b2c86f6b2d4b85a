"""Maps and worst cells of the stress suite, and the new learners on the paper's datasets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, TwoSlopeNorm
from matplotlib.figure import Figure

from cm_bench.harness._results import StoredCell
from cm_bench.report import _figures as figures
from cm_bench.report._document import Document
from cm_bench.report._general import BOXES
from cm_bench.report._overview import overview, pooled, summary_table
from cm_bench.report._style import panels
from cm_bench.report._table import Table, with_error

_AXES = ["propensity", "noise_correlation", "noise_ratio", "noise"]
_KEPT = ["coverage", "coverage_se", "length", "length_se", "optimal_length", "relative_length", "rmse"]
_KEPT += ["coverage_treated", "coverage_control", "unbounded_share", "runs_ok", "runs_failed"]
_GRID = (0.05, 0.2, 0.5, 0.95)


def write_stress(document: Document, cells: Sequence[StoredCell]) -> None:
    rows = overview(cells)
    rows = pd.concat([rows, pd.DataFrame([_conditions(cell) for cell in rows["cell"]])], axis=1)
    rows["method"] = rows["method"].str.replace(" propensity=estimate", "")
    rows["relative_length"] = rows["length"] / rows["optimal_length"]
    rows = rows[rows["runs_ok"] > 0]
    on_grid = (rows["extra"] == "") & rows["propensity"].isin(_GRID)
    document.page.paragraphs.append(
        f"Setup B, variant=text, n = 5000, target coverage 0.9, {rows['runs_ok'].max()} runs a cell. π is the share "
        "treated, ρ the correlation of the two outcomes' noise, and σ₀/σ₁ the ratio of the arms' noise. All cells "
        "use the same random numbers, so their errors are correlated."
    )
    worst = _worst_cells(rows)
    document.table("worst_cells", worst)
    document.markdown("summary.md", [worst])
    coverage = _map(rows[on_grid], "coverage", "Coverage of the ITE", "RdBu", TwoSlopeNorm(0.9, 0.6, 1.0))
    document.figure("coverage_map", coverage, "Coverage", "Red is under the target of 0.9.")
    length = _map(rows[on_grid], "relative_length", "Length ÷ optimal length", "PuOr", LogNorm(0.25, 4))
    note = "Orange is shorter than the optimal length. Grey: the effect is a function of X, so the optimal length is 0."
    document.figure("length_map", length, "Length", note)
    document.table("other_cells", _other_cells(rows[~on_grid]))
    data = rows[["method", *_AXES, "extra", *_KEPT]]
    document.write("cells.csv", Table("", "", [], [], data).csv())


def write_new_learners(document: Document, cells: Sequence[StoredCell]) -> None:
    rows = overview(cells)
    rows["method"] = rows["method"].str.replace(" model=lightgbm", "")
    on_acic = rows["family"] == "acic2016"
    name = f"acic2016, {rows.loc[on_acic, 'dataset'].nunique()} settings"
    note = "ACIC has the first realization of each setting, and its errors are taken over the settings."
    table = summary_table(pd.concat([rows[~on_acic], pooled(rows[on_acic], name)]), "Summary", note)
    document.table("summary", table)
    document.figure("metrics", figures.metrics_figure(rows[~on_acic]), "Four datasets", f"Over runs. {BOXES}")
    if on_acic.any():
        spread = figures.spread_over_datasets_figure(rows[on_acic], name)
        document.figure("metrics_acic", spread, "ACIC 2016", f"Over settings. {BOXES}")


def _conditions(cell: StoredCell) -> dict[str, Any]:
    dataset = cell.config["dataset"]
    extras = {
        "estimated π": cell.config["learner"]["propensity"] == "estimate",
        f"d={dataset['d']}": dataset["d"] != 10,
        "correlated X": dataset["covariate_correlation"] != 0,
    }
    return {axis: dataset[axis] for axis in _AXES} | {"extra": ", ".join(name for name, on in extras.items() if on)}


def _describe(row: pd.Series) -> str:
    text = f"π={row['propensity']:g}, ρ={row['noise_correlation']:g}, σ₀/σ₁={row['noise_ratio']:g}, {row['noise']}"
    return text + (f", {row['extra']}" if row["extra"] else "")


def _worst_cells(rows: pd.DataFrame) -> Table:
    shown = []
    for method, group in rows.groupby("method", sort=False):
        worst = group.loc[group["coverage"].idxmin()]
        under = (group["coverage"] + 2 * group["coverage_se"] < 0.9).sum()
        figures = (with_error(worst["coverage"], worst["coverage_se"]), _describe(worst), f"{under} of {len(group)}")
        shown.append([str(method), *figures, f"{group['relative_length'].median():.2f}"])
    note = (
        "The lowest of many noisy means is biased downwards. A cell is under target if its coverage is more than "
        "two standard errors below 0.9."
    )
    header = ["Method", "Worst coverage", "Where", "Cells under target", "Median length ÷ optimal"]
    return Table("Each method's worst cell", note, header, shown)


def _other_cells(rows: pd.DataFrame) -> Table:
    methods = list(rows["method"].unique())
    shown = [
        [str(cell), *(f"{value:.3f}" for value in group.set_index("method")["coverage"].reindex(methods))]
        for cell, group in rows.groupby([_describe(row) for _, row in rows.iterrows()])
    ]
    return Table("Cells off the grid", "Coverage; cells.csv has the errors.", ["Cell", *methods], shown)


def _map(rows: pd.DataFrame, metric: str, label: str, colours: str, norm: Any) -> Figure:
    from matplotlib import colormaps

    methods = list(rows.groupby("method", sort=False))
    figure, grid = panels(-(-len(methods) // 2), 2, 10.5, 1.25 * len(methods) + 1, sharex=True, sharey=True)
    colour_map = colormaps[colours].with_extremes(bad="#cccccc")
    for axes, (method, group) in zip(grid.flat, methods, strict=False):
        table = group.pivot(index=["noise", "noise_ratio"], columns=_AXES[:2], values=metric)
        table = table.sort_index().sort_index(axis=1).replace(np.inf, np.nan)
        image = axes.imshow(table, cmap=colour_map, norm=norm, aspect="auto")
        for (row, column), value in np.ndenumerate(table.to_numpy()):
            if np.isfinite(value):
                ink = "white" if np.mean(image.to_rgba(value)[:3]) < 0.45 else "black"
                text = f"{value:.2f}".removeprefix("0") if value < 0.995 else f"{value:.1f}"
                axes.text(column, row, text, ha="center", va="center", fontsize=7, color=ink)
        axes.set_xticks(range(table.shape[1]), [f"{rho:g}\n{share:g}" for share, rho in table.columns], fontsize=7.5)
        axes.set_yticks(range(len(table)), [f"{shape}, {ratio:g}" for shape, ratio in table.index], fontsize=7.5)
        for edge in np.flatnonzero(np.diff(table.columns.codes[0])):
            axes.axvline(edge + 0.5, color="white", linewidth=2)
        axes.set_title(str(method))
    figure.supxlabel("Noise correlation ρ (upper label) and share treated π (lower label)", fontsize=9)
    figure.supylabel("Noise shape, and ratio σ₀/σ₁", fontsize=9)
    ticks = [0.25, 0.5, 1, 2, 4] if isinstance(norm, LogNorm) else [0.6, 0.7, 0.8, 0.9, 0.95, 1]
    figure.colorbar(image, ax=grid, label=label, shrink=0.4, extend="both", ticks=ticks, format="%g").minorticks_off()
    return figure
