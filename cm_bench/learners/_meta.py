"""Conformal meta-learners (Alaa, Ahmad and van der Laan 2023)."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from cm_bench._arrays import Floats, Indices
from cm_bench._checks import check_choice, check_integer
from cm_bench._errors import CoverageWarning
from cm_bench.conformal._quantiles import conformal_quantile, rows_needed
from cm_bench.conformal._scores import band_score
from cm_bench.learners._base import EffectEstimator, Prediction
from cm_bench.learners._features import Features
from cm_bench.learners._inputs import Observations
from cm_bench.learners._models import Band, Predictor, Trainer
from cm_bench.learners._pseudo_outcomes import PSEUDO_OUTCOMES, pseudo_outcome
from cm_bench.learners._splits import assign_folds, hold_out

# In the stress suite, coverage fails once an arm holds less than this multiple of alpha: most of that
# arm then fits inside the tail that the interval may miss.
_RARE_ARM = 1.75


class ConformalMetaLearner(EffectEstimator):
    """Regress a pseudo-outcome on X and conformalize that regression.

    With the true propensity, "dr" and "ipw" cover the individual effect for alpha below a threshold
    that is not known. They under-cover when one arm is rare: use `BalancedConformal` there.

    Parameters
    ----------
    pseudo_outcome : {"dr", "ipw", "x", "t"}
        "x" and "t" have no guarantee and usually under-cover.
    alpha : float
        Miscoverage level: 0.1 gives 90% intervals.
    model : str, dict or scikit-learn regressor
        "lightgbm", "gbm", "forest", "linear" or "stack"; a dict with such a "name" and its options;
        or any regressor or pipeline.
    score : {"cqr", "absolute", "signed"}
        "cqr" fits two quantiles; the others fit the mean.
    scheme : {"crossfit", "ensemble", "split"}
        One final model on all out-of-fold pseudo-outcomes; one on each fold, averaged; or disjoint
        rows for the outcome models and the final model.
    n_folds : int
        Folds of "crossfit" and "ensemble".
    calibration_size : float
        Share of each arm kept for calibration. With 0, call `conformalize` after `fit`.
    propensity_model : {"logistic", "boosting"} or scikit-learn classifier
        Used when `fit` gets no propensity.
    propensity_clip : float or "auto"
        Propensities are clipped to [clip, 1 − clip]. "auto" is 0.01 for estimated ones, else 0.
    unbounded : {"infinite", "cap"}
        With too few calibration rows: infinite bounds and a warning, or the largest score.
    random_state : int, NumPy generator or None

    Attributes
    ----------
    calibration_scores_ : array
        The conformity scores of the calibration rows.
    clipped_share_ : float
        The share of rows in `fit` whose propensity was clipped.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, w = rng.normal(size=(600, 3)), rng.integers(2, size=600)
    >>> y = w * X[:, 0] + rng.normal(size=600)
    >>> learner = ConformalMetaLearner(random_state=0).fit(X, y, treatment=w, propensity=0.5)
    >>> lower, upper = learner.effect_interval(X[:2])
    >>> lower < upper
    array([ True,  True])
    """

    def __init__(
        self,
        pseudo_outcome: str = "dr",
        *,
        alpha: float = 0.1,
        model: Any = "lightgbm",
        score: str = "cqr",
        scheme: str = "crossfit",
        n_folds: int = 5,
        calibration_size: float = 0.25,
        propensity_model: Any = "logistic",
        propensity_clip: float | str = "auto",
        unbounded: str = "infinite",
        random_state: Any = None,
    ) -> None:
        self.pseudo_outcome = pseudo_outcome
        self.alpha = alpha
        self.model = model
        self.score = score
        self.scheme = scheme
        self.n_folds = n_folds
        self.calibration_size = calibration_size
        self.propensity_model = propensity_model
        self.propensity_clip = propensity_clip
        self.unbounded = unbounded
        self.random_state = random_state

    def _check_params(self) -> None:
        check_choice("pseudo_outcome", self.pseudo_outcome, PSEUDO_OUTCOMES)
        check_choice("score", self.score, ("cqr", "absolute", "signed"))
        check_choice("scheme", self.scheme, ("crossfit", "ensemble", "split"))
        check_integer("n_folds", self.n_folds, 2)
        super()._check_params()

    def _needs_quantiles(self) -> bool:
        return self.score == "cqr"

    def _uses_propensity(self) -> bool:
        return self.pseudo_outcome in ("dr", "ipw")

    def _uses_outcome_models(self) -> bool:
        return self.pseudo_outcome != "ipw"

    def _training_rows_needed(self) -> tuple[int, str]:
        if self.scheme == "split":
            return 4, "scheme='split'"
        return max(4, self.n_folds), f"training on {self.n_folds} folds"

    def _train(self, train: Observations, rng: np.random.Generator) -> list[Trainer]:
        self._rarer_arm = float(np.minimum(train.propensity, 1 - train.propensity).mean())
        self._signed = self.score == "signed"
        self._outcome_models: list[list[Predictor]] = []
        parts = self._parts(train, rng)
        targets = np.empty(len(train))
        for nuisance_rows, rows in parts:
            models = self._fit_outcome_models(train, nuisance_rows)
            self._outcome_models += models
            targets[rows] = self._targets(train[rows], models)
        if self.scheme == "crossfit":
            return [self._model.bind(train.features, targets, self._seed)]
        return [self._model.bind(train.features[rows], targets[rows], self._seed) for _, rows in parts]

    def _parts(self, train: Observations, rng: np.random.Generator) -> list[tuple[Indices, Indices]]:
        """Pairs of rows: those that train the outcome models, and those that get pseudo-outcomes."""
        if self.scheme == "split":
            masks = [hold_out(train.treated, 0.5, rng)]
        else:
            folds = assign_folds(train.treated, self.n_folds, rng)
            masks = [folds == fold for fold in range(self.n_folds)]
        return [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in masks]

    def _fit_outcome_models(self, train: Observations, rows: Indices) -> list[list[Predictor]]:
        """One pair of models, control and treated, or none."""
        if not self._uses_outcome_models():
            return []
        arms = (rows[train.treated[rows] == arm] for arm in (0, 1))
        return [[self._model.bind(train.features[arm], train.outcome[arm], self._seed).mean() for arm in arms]]

    def _targets(self, rows: Observations, models: list[list[Predictor]]) -> Floats:
        means = np.zeros((2, len(rows)))
        for pair in models:
            means += np.array([model(rows.features) for model in pair]) / len(models)
        return pseudo_outcome(self.pseudo_outcome, rows, *means)

    def _train_level(self, trained: list[Trainer]) -> None:
        levels = (self._alpha / 2, 1 - self._alpha / 2) if self.score == "cqr" else None
        self._bands = [Band(trainer, levels) for trainer in trained]
        if self._uses_propensity() and self._rarer_arm < _RARE_ARM * self._alpha * (1 - 1e-9):
            warnings.warn(
                f"A row's rarer arm has probability {self._rarer_arm:.3g} on average, under {_RARE_ARM} × alpha "
                f"(alpha={self._alpha:g}). There {self.pseudo_outcome!r} can cover far fewer effects than "
                "1 − alpha. Use BalancedConformal (learner=balanced).",
                CoverageWarning,
                stacklevel=4,
            )

    def _band(self, features: Features) -> tuple[Floats, Floats]:
        low, high = np.mean([band(features) for band in self._bands], axis=0)
        return low, high

    def _calibration_rows(self, rows: Observations) -> Observations:
        return replace(rows, outcome=self._targets(rows, self._outcome_models))

    def _calibrate(self, calibration: Observations) -> None:
        self._calibration_band = self._band(calibration.features)
        self.calibration_scores_ = self._scores_against(calibration.outcome)

    def _scores_against(self, targets: Floats) -> Floats:
        """The score of the calibration rows' fitted band on any targets."""
        low, high = self._calibration_band
        return low - targets if self._signed else band_score(low, high, targets)

    def _effect(self, features: Features) -> Floats:
        low, high = self._band(features)
        return (low + high) / 2

    def _interval(self, features: Features, propensity: Floats) -> Prediction:
        low, high = self._band(features)
        scores = self.calibration_scores_
        level = self._alpha / 2 if self._signed else self._alpha
        below = conformal_quantile(scores, level, unbounded=self.unbounded)
        above = conformal_quantile(-scores, level, unbounded=self.unbounded) if self._signed else below
        unbounded = np.full(len(features), len(scores) < rows_needed(level))
        return Prediction((low + high) / 2, low - below, high + above, unbounded, rows_needed(level))

    def _rows_counted(self) -> str:
        return f", and there are {len(self.calibration_scores_)}"
