"""Intervals for each person, from models that never saw that person."""

import warnings
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from cm_bench._arrays import Flags, Floats
from cm_bench._errors import InputError, UnboundedIntervalWarning
from cm_bench.learners._balanced import BalancedConformal
from cm_bench.learners._base import EffectEstimator
from cm_bench.learners._inputs import Observations, require_arms
from cm_bench.learners._pseudo_outcomes import pseudo_outcome
from cm_bench.learners._splits import assign_folds
from cm_bench.tabular._trial import People, Trial

FOLDS = 5
_SMALLEST_ARM = 10
# Each fold that runs at once holds several copies of the covariates.
_CELLS_IN_MEMORY = 40_000_000


@dataclass
class Analysis:
    """`intervals` has effect, lower and upper for the people scored. `held_out` has a row for each row used."""

    intervals: pd.DataFrame
    held_out: pd.DataFrame
    unbounded_share: float
    warnings: list[str]

    def average_effect(self) -> tuple[float, float]:
        """The cross-fitted doubly robust (AIPW) estimate, with its standard error."""
        terms = self.held_out["doubly_robust"]
        return float(terms.mean()), float(terms.sem())


def analyse(trial: Trial, new: People | None, learner: EffectEstimator) -> Analysis:
    usable = trial.usable
    require_arms(trial.treatment[usable] == 1, _SMALLEST_ARM, "predict")
    # Rows that are not learnt from go to the first fold, so that they leave the others' split as it is.
    folds = np.zeros(len(usable), dtype=int)
    folds[usable] = assign_folds(trial.treatment[usable] == 1, FOLDS, np.random.default_rng(learner.random_state))
    notes: list[str] = []
    scored_propensity = _scoring_propensity(new or trial, trial, learner, notes)

    def fold(number: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        train, held = usable & (folds != number), folds == number
        fitted = _fit(learner, trial, train)
        intervals = pd.DataFrame() if new else _intervals(fitted, trial, held, scored_propensity)
        if not isinstance(fitted, BalancedConformal):
            shared = {name: getattr(learner, name) for name in ("alpha", "model", "random_state")}
            fitted = _fit(BalancedConformal(**shared), trial, train)
        return intervals, _held_out(fitted, trial, held & usable)

    workers = min(joblib.cpu_count(), FOLDS, max(1, _CELLS_IN_MEMORY // trial.X.size))
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", UnboundedIntervalWarning)
        warnings.filterwarnings("ignore", "The rows contradict|Column .* is read as categories")  # Said elsewhere.
        parts = joblib.Parallel(workers, prefer="threads")(joblib.delayed(fold)(k) for k in range(FOLDS))
        intervals, held_out = (pd.concat(frames).sort_index() for frames in zip(*parts, strict=True))
        if new:
            everyone = np.ones(len(new.X), dtype=bool)
            intervals = _intervals(_fit(learner, trial, usable), new, everyone, scored_propensity)
    # Each fold repeats a warning with its own figures, in no fixed order; one from each place is enough.
    notes += {(w.filename, w.lineno): str(w.message) for w in sorted(caught, key=lambda w: str(w.message))}.values()
    unbounded_share = float(intervals.pop("unbounded").mean())
    return Analysis(_within_range(intervals, trial.outcome[usable]), held_out, unbounded_share, notes)


def _take(values: Floats | None, rows: Flags) -> Floats | None:
    return None if values is None else values[rows]


def _fit(learner: Any, trial: Trial, rows: Flags) -> Any:
    observed = {"treatment": trial.treatment[rows], "propensity": _take(trial.propensity, rows)}
    return clone(learner).fit(trial.X[rows], trial.outcome[rows], **observed)


def _scoring_propensity(people: People, trial: Trial, learner: EffectEstimator, notes: list[str]) -> Floats | None:
    if people.propensity is None or trial.propensity is None or not learner._weights_new_rows():
        return None
    if not (missing := np.isnan(people.propensity)).any():
        return people.propensity
    lack = f"{missing.sum()} row(s) of {people.source.path} have no {trial.propensity_column!r}"
    if not isinstance(learner, BalancedConformal):
        raise InputError(f"{lack}, which this learner needs for every row that it scores.")
    extreme = trial.propensity[np.nanargmax(np.abs(trial.propensity - 0.5))]
    notes.append(f"{lack}. They get the trial's most lopsided one, {extreme:.3g}, which gives the widest interval.")
    return np.where(missing, extreme, people.propensity)


def _intervals(fitted: EffectEstimator, people: People, rows: Flags, propensity: Floats | None) -> pd.DataFrame:
    effect, lower, upper, unbounded, _ = fitted._predict(people.X[rows], _take(propensity, rows))
    columns = {"effect": effect, "lower": lower, "upper": upper, "unbounded": unbounded}
    return pd.DataFrame(columns, index=np.flatnonzero(rows))


def _held_out(fitted: BalancedConformal, trial: Trial, rows: Flags) -> pd.DataFrame:
    seen: Observations = fitted._observations(
        trial.X[rows], trial.outcome[rows], trial.treatment[rows], _take(trial.propensity, rows)
    )
    control, treated = fitted._outcomes(seen.features, seen.propensity)
    lower, upper = (
        np.where(seen.treated, *ends) for ends in ((treated.lower, control.lower), (treated.upper, control.upper))
    )
    columns = {
        "treated": seen.treated,
        "propensity": seen.propensity,
        "covered": (lower <= seen.outcome) & (seen.outcome <= upper),
        "doubly_robust": pseudo_outcome("dr", seen, control.estimate, treated.estimate),
    }
    return pd.DataFrame(columns, index=np.flatnonzero(rows))


def _within_range(intervals: pd.DataFrame, outcome: Floats) -> pd.DataFrame:
    """A two-valued outcome has three possible effects: −gap, 0 and gap."""
    if len(values := np.unique(outcome)) != 2:
        return intervals
    gap = values[1] - values[0]
    clipped = intervals.clip(-gap, gap)
    # An interval between two of them holds no possible effect, and is no evidence against 0.
    clipped.loc[(clipped["lower"] > 0) & (clipped["upper"] < gap), "lower"] = 0.0
    clipped.loc[(clipped["upper"] < 0) & (clipped["lower"] > -gap), "upper"] = 0.0
    return clipped
