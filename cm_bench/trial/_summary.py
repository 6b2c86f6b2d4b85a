"""The result in plain words."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from cm_bench.tabular._trial import People, Trial
from cm_bench.tabular._values import CATEGORY, DATE, NUMBER
from cm_bench.trial._analysis import Analysis
from cm_bench.trial._diagnostics import contradiction, design_warnings
from cm_bench.trial._learners import percent, promise

_KINDS = {NUMBER: "As numbers", CATEGORY: "As categories", DATE: "As dates"}
_LISTED = 30


@dataclass
class Summary:
    lines: dict[str, str]
    warnings: list[str]


def summarize(
    trial: Trial, new: People | None, analysis: Analysis, learner: str, alpha: float, strict: bool
) -> Summary:
    treated, intervals = analysis.held_out["treated"], analysis.intervals
    conflict = contradiction(trial)
    above, below = (intervals["lower"] > 0).mean(), (intervals["upper"] < 0).mean()
    covered = analysis.held_out.groupby("treated")["covered"].mean()
    lines = {
        "Rows": _rows(trial, scored=new is None),
        "Arms": f"{trial.labels[0]!r} counts as treated ({treated.sum():,} rows), "
        f"{trial.labels[1]!r} as control ({(~treated).sum():,} rows).",
        **_columns(trial),
        "Average effect": _average_effect(trial, analysis),
        "Individuals": f"Of {len(intervals):,} {'new ' if new else ''}people, {above:.1%} have their "
        f"{percent(1 - alpha)} interval wholly above zero and {below:.1%} wholly below. "
        f"The median width is {_figure(float(np.median(intervals['upper'] - intervals['lower'])))}.",
        "Check": f"Held-out {percent(1 - alpha / (1 + strict))} intervals for the outcome"
        f"{'' if learner == 'balanced' else ' (from the learner balanced)'} hold {covered[True]:.1%} of the "
        f"treated rows' outcomes and {covered[False]:.1%} of the controls'. Effects themselves are never observed.",
        "Guarantee": _guarantee(trial, promise(learner, alpha, strict), bool(conflict)),
    }
    found = [conflict, *trial.warnings, *(new.warnings if new else ()), *design_warnings(trial, analysis)]
    return Summary(lines, [text for text in dict.fromkeys(found + analysis.warnings) if text])


def _rows(trial: Trial, *, scored: bool) -> str:
    text = f"{trial.usable.sum():,} of {len(trial.usable):,} used."
    reasons = [
        f"{rows.sum():,} with no {name} (first: row {trial.source.row_numbers[rows.argmax()]})"
        for name, rows in trial.gaps().items()
        if rows.any()
    ]
    return text + (f" Left out: {', '.join(reasons)}." + " They still get an interval." * scored if reasons else "")


def _columns(trial: Trial) -> dict[str, str]:
    groups = defaultdict(list)
    for name, kind in trial.covariates:
        groups[_KINDS[kind]].append(name)
    for name, reason in trial.unused_columns.items():
        groups["Not used"].append(f"{name} ({reason})")
    return {
        title: ", ".join(names[:_LISTED]) + f", and {len(names) - _LISTED} more" * (len(names) > _LISTED)
        for title, names in groups.items()
    }


def _average_effect(trial: Trial, analysis: Analysis) -> str:
    mean, error = analysis.average_effect()
    low, high = (_figure(mean + sign * 1.96 * error, error) for sign in (-1, 1))
    binary = set(np.unique(trial.outcome[trial.usable])) == {0, 1}
    unit = " It is a change in the probability of 1 (yes)." if binary else ""
    return f"{_figure(mean, error)} (95% confidence interval {low} to {high}), treated minus control.{unit}"


def _figure(value: float, error: float | None = None) -> str:
    """Two digits of the error, or three of the value."""
    size = abs(value) / 10 if error is None else error
    decimals = max(0, 1 - math.floor(math.log10(size))) if 0 < size < math.inf else 0
    return f"{value:,.{min(decimals, 12)}f}"


def _guarantee(trial: Trial, promised: str, contradicted: bool) -> str:
    scope = (
        "This is an average over people like those in the trial, not a promise for each person or subgroup. It "
        "needs independent rows, covariates measured before treatment, and outcomes missing only by chance."
    )
    if contradicted:
        return (
            f"None applies, because the data contradict the stated propensity. With the right one: {promised} {scope}"
        )
    if trial.propensity is None:
        return (
            "The propensity was estimated, so coverage is no longer guaranteed, and all figures assume that the "
            f"covariates hold everything that drove both treatment and outcome. With the true one: {promised} {scope}"
        )
    return f"{promised} {scope}"
