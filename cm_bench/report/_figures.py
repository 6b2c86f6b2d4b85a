"""Figures of benchmark results. Each takes rows of the overview."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cm_bench.harness._tables import METRICS
from cm_bench.report._overview import misses_target, pooled
from cm_bench.report._style import AXIS_LABELS, log_if_wide, palette, panels, shared_legend

_TARGET: dict[str, Any] = {"color": "#444444", "linestyle": "--", "linewidth": 1, "label": "Target coverage"}
_OPTIMAL: dict[str, Any] = {"color": "#444444", "linestyle": ":", "linewidth": 1.3, "label": "Optimal length"}


def _styles(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return palette(zip(rows["method"], rows["learner"], strict=True))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 42)


def ecdf_figure(rows: pd.DataFrame) -> Figure | None:
    """Mean ECDFs over runs with their lowest-to-highest band; None if no method has scores."""
    scored = [(row, pairs) for row in rows.itertuples() if (pairs := row.cell.scores(row.alpha))]
    if not scored:
        return None
    methods, styles = len({row.method for row, _ in scored}), _styles(rows)
    columns = min(methods, 4)
    lines = -(-len(scored) // columns)
    figure, grid = panels(lines, columns, max(5, 2.9 * columns), max(3.2, 2.3 * lines) + 0.4, sharey=True)
    for axes, (row, pairs) in zip(grid.flat, scored, strict=False):
        both = [np.concatenate(arrays) for arrays in zip(*pairs, strict=True)]
        ends = np.array([np.quantile(scores, [0.01, 0.98]) for scores in both])
        points = np.linspace(ends.min(), ends.max(), 200)
        looks = ((styles[row.method]["color"], "-", f"Conformity scores, {row.method}"), ("#444444", "--", None))
        for runs, (colour, line, label) in zip(zip(*pairs, strict=True), looks, strict=True):
            curves = np.array([np.searchsorted(np.sort(run), points, side="right") / len(run) for run in runs])
            axes.fill_between(points, curves.min(axis=0), curves.max(axis=0), color=colour, alpha=0.18, linewidth=0)
            axes.plot(points, curves.mean(axis=0), line, color=colour, label=label or "Oracle scores")
        axes.set(title=_wrapped(f"{row.dataset}: {row.method}"), xlabel="Score", ylim=(0, 1.02))
        axes.locator_params(axis="x", nbins=5)
    for axes in grid[:, 0]:
        axes.set_ylabel("Cumulative share")
    for axes in grid.flat[len(scored) :]:
        axes.set_visible(False)
    shared_legend(figure, 3 if columns > 2 else columns)
    return figure


def metrics_figure(rows: pd.DataFrame) -> Figure:
    """For each dataset, how each metric is spread over the runs."""
    datasets = list(rows.groupby("dataset", sort=False))
    heights = [0.9 + 0.24 * len(group) for _, group in datasets]
    figure, grid = panels(len(datasets), 3, 10, sum(heights) + 0.5, sharey="row", height_ratios=heights)
    styles = _styles(rows)
    for line, (dataset, group) in zip(grid, datasets, strict=True):
        runs = [row.cell.good_runs(row.alpha) for row in group.itertuples()]
        _boxes(line, str(dataset), group, runs, styles)
    shared_legend(figure, 3)
    return figure


def spread_over_datasets_figure(rows: pd.DataFrame, name: str) -> Figure:
    """How each metric's mean is spread over many datasets."""
    means = pooled(rows, name)
    figure, grid = panels(1, 3, 10, 1.5 + 0.24 * len(means), sharey="row")
    _boxes(grid[0], name, means, [rows[rows["method"] == method] for method in means["method"]], _styles(rows))
    shared_legend(figure, 3)
    return figure


def _boxes(line: Any, title: str, means: pd.DataFrame, samples: list[pd.DataFrame], styles: dict[str, Any]) -> None:
    for axes, metric in zip(line, METRICS, strict=True):
        for position, (method, mean, sample) in enumerate(zip(means["method"], means[metric], samples, strict=True)):
            colour, values = styles[method]["color"], sample[metric].to_numpy()
            axes.boxplot(
                values[np.isfinite(values)],
                positions=[position],
                orientation="horizontal",
                widths=0.6,
                whis=(0, 100),
                showcaps=False,
                patch_artist=True,
                boxprops={"facecolor": colour + "44", "edgecolor": colour},
                whiskerprops={"color": colour},
                medianprops={"color": colour},
            )
            axes.plot(mean, position, markersize=5, **styles[method])
            if np.isinf(mean):
                axes.text(1, position, "∞", color=colour, va="center", transform=axes.get_yaxis_transform())
        log_if_wide(axes, "x", [] if metric == "coverage" else pd.concat(samples)[metric], AXIS_LABELS[metric])
        axes.grid(axis="x")
    line[0].axvline(1 - means["alpha"].iloc[0], **_TARGET)
    if means["optimal_length"].notna().any():
        line[1].axvline(means["optimal_length"].mean(), **_OPTIMAL)
    line[1].set_title(_wrapped(title))
    if misses_target(means).any():
        line[0].plot([], [], " ", label="† misses the target coverage")
    marked = means["method"] + np.where(misses_target(means), " †", "")
    line[0].set_yticks(range(len(means)), map(_wrapped, marked))
    line[0].set_ylim(len(means) - 0.5, -0.5)


def levels_figure(rows: pd.DataFrame) -> Figure:
    """Each metric against the target coverage."""
    datasets = list(rows.groupby("dataset", sort=False))
    figure, grid = panels(len(datasets), 3, 10, 2.9 * len(datasets) + 0.6)
    styles = _styles(rows)
    for line, (dataset, group) in zip(grid, datasets, strict=True):
        for axes, metric in zip(line, METRICS, strict=True):
            for method, points in group.groupby("method", sort=False):
                finite = points[np.isfinite(points[metric])]
                errors, style = 2 * finite[f"{metric}_se"].fillna(0), styles[str(method)]
                axes.errorbar(1 - finite["alpha"], finite[metric], errors, ms=4, lw=1.2, label=method, **style)
            # Lengths near 0 at low targets would stretch a logarithmic axis, so the top target decides.
            top = group.loc[group["alpha"] == group["alpha"].min(), metric]
            log_if_wide(axes, "y", [] if metric == "coverage" else top, AXIS_LABELS[metric])
            axes.set_xlabel("Target coverage, 1 − α")
            axes.grid()
        optimal = group.groupby("alpha")["optimal_length"].mean().dropna()
        line[0].plot(*[1 - np.unique(group["alpha"])] * 2, **_TARGET)
        if len(optimal):
            line[1].plot(1 - optimal.index, optimal, **_OPTIMAL)
        line[1].set_title(_wrapped(str(dataset)))
    shared_legend(figure, 5 if rows["method"].str.len().max() < 20 else 3)
    return figure


def by_dataset_figure(rows: pd.DataFrame, axis_label: str) -> Figure:
    """Each metric for each of many datasets, numbered in the order of the summary table."""
    numbers = {dataset: number for number, dataset in enumerate(rows["dataset"].unique(), start=1)}
    figure, grid = panels(3, 1, 10, 8.5, sharex=True)
    styles = _styles(rows)
    for axes, metric in zip(grid[:, 0], METRICS, strict=True):
        for method, points in rows.groupby("method", sort=False):
            positions = points["number"] if "number" in points else points["dataset"].map(numbers)
            axes.plot(positions, points[metric], linestyle="", ms=3.8, label=method, **styles[str(method)])
        log_if_wide(axes, "y", [] if metric == "coverage" else rows[metric], AXIS_LABELS[metric])
        axes.grid()
    grid[0, 0].axhline(1 - rows["alpha"].iloc[0], **_TARGET)
    grid[-1, 0].set_xlabel(axis_label)
    grid[-1, 0].xaxis.get_major_locator().set_params(integer=True)
    shared_legend(figure, 5 if rows["method"].str.len().max() < 20 else 3)
    return figure
