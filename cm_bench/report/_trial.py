"""The page of `predict --report`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cm_bench.report._page import Page, Picture
from cm_bench.report._style import house_style, panels, render, shared_legend
from cm_bench.report._table import Table
from cm_bench.trial._analysis import Analysis
from cm_bench.trial._summary import Summary

_ARMS = (("Control", False, "#E69F00"), ("Treated", True, "#0072B2"))
_DRAWN = 400


@house_style()
def trial_page(name: str, summary: Summary, analysis: Analysis, outcome_level: float) -> str:
    page = Page(f"Individual effects: {name}", alerts=summary.warnings)
    page.paragraphs.append(
        "Each interval is a prediction for one person's effect: their outcome if treated minus their outcome if "
        "not. It is much wider than a confidence interval for an average."
    )
    page.sections.append(Table("Summary", "", ["Item", "Result"], [list(line) for line in summary.lines.items()]))
    pictures = (
        (
            "Intervals",
            f"People in order of their estimated effect; at most {_DRAWN}, evenly spaced, are drawn. "
            "An unbounded interval runs to the edge.",
            _intervals(analysis.intervals),
        ),
        (
            "Overlap",
            "The chance of treatment in each arm. Near 0 or 1, one arm says little about such people.",
            _overlap(analysis.held_out),
        ),
        (
            "Held-out coverage",
            "The part that real data can check: how often the interval for a person's observed outcome, from the "
            "learner balanced and made without that person, holds it. Bars are 95% Wilson intervals.",
            _coverage(analysis.held_out, outcome_level),
        ),
    )
    page.sections += [Picture(title, note, render(figure, "png")) for title, note, figure in pictures]
    return page.html()


def _intervals(intervals: pd.DataFrame) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7.5, 3.6)
    chosen = np.unique(np.linspace(0, len(intervals) - 1, _DRAWN).round().astype(int))
    drawn, position = intervals.sort_values("effect").iloc[chosen], 100 * (chosen + 0.5) / len(intervals)
    finite = np.append(drawn.to_numpy()[np.isfinite(drawn.to_numpy())], 0)
    margin = 0.08 * np.ptp(finite) or 1.0
    edges = finite.min() - margin, finite.max() + margin
    above, below = drawn["lower"] > 0, drawn["upper"] < 0
    groups = {
        "Holds zero": (~above & ~below, "#bbbbbb"),
        "Above zero": (above, "#009E73"),
        "Below zero": (below, "#D55E00"),
    }
    for label, (rows, colour) in groups.items():
        ends = drawn[rows].clip(*edges)
        axes.vlines(position[rows], ends["lower"], ends["upper"], colour, label=label, linewidth=1.2)
    axes.plot(position, drawn["effect"], ".", color="black", markersize=2.5, label="Estimated effect")
    axes.axhline(0, color="#444444", linestyle="--", linewidth=1)
    axes.set(xlabel="People, as a percentile of the estimated effect", ylabel="Effect on the outcome", ylim=edges)
    shared_legend(figure, 4)
    return figure


def _overlap(held_out: pd.DataFrame) -> Figure:
    figure, ((axes,),) = panels(1, 1, 7.5, 2.8)
    names, arms, colours = zip(*_ARMS, strict=True)
    values = [held_out.loc[held_out["treated"] == arm, "propensity"] for arm in arms]
    axes.hist(values, np.linspace(-0.0125, 1.0125, 42), color=colours, label=names)
    axes.set(xlabel="Chance of treatment", ylabel="People")
    shared_legend(figure, 2)
    return figure


def _coverage(held_out: pd.DataFrame, level: float) -> Figure:
    from scipy.stats import binomtest

    figure, ((axes,),) = panels(1, 1, 7.5, 2)
    for position, (_, arm, colour) in enumerate(_ARMS):
        covered = held_out.loc[held_out["treated"] == arm, "covered"]
        axes.hlines(position, *binomtest(covered.sum(), len(covered)).proportion_ci(method="wilson"), colour)
        axes.plot(covered.mean(), position, "o", color=colour)
    axes.axvline(level, color="#444444", linestyle="--", linewidth=1, label="Target")
    axes.set_yticks([0, 1], [name for name, _, _ in _ARMS])
    axes.set(xlabel="Share of observed outcomes inside their interval", ylim=(-0.6, 1.6))
    axes.set_xlim(min(axes.get_xlim()[0], level - 0.1), 1.005)
    shared_legend(figure, 1)
    return figure
