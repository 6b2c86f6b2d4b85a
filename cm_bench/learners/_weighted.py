"""Weighted conformal prediction of counterfactuals and individual effects (Lei and Candès 2021)."""

import warnings
from typing import Any

import numpy as np

from cm_bench._arrays import Floats
from cm_bench._checks import check_choice, check_number
from cm_bench._errors import InputError, UnboundedIntervalWarning
from cm_bench.learners._arms import (
    MIRRORED,
    POPULATIONS,
    SIDES,
    CalibratedArm,
    Weighting,
    check_arm,
    observed_effects,
    other_population,
)
from cm_bench.learners._base import EffectEstimator, Prediction
from cm_bench.learners._features import Features
from cm_bench.learners._inputs import Observations, require_arms
from cm_bench.learners._models import Band, Trainer
from cm_bench.learners._nested import EndRegressions, SecondStage
from cm_bench.learners._splits import hold_out


class WeightedConformal(EffectEstimator):
    """Intervals for each potential outcome, reweighted by the propensity and combined for the effect.

    Parameters
    ----------
    method : {"naive", "exact", "inexact"}
        "naive" subtracts the two arms' intervals at alpha / 2. The nested methods regress the ends of
        intervals for people with one observed outcome; "exact" conformalizes that regression.
        With the true propensity "naive" and "exact" cover at least 1 − alpha; "inexact" has no guarantee.
    score : {"cqr", "absolute"}
        "cqr" fits quantiles; "absolute" fits means, in both stages.
    side : {"two", "lower", "upper"}
        Which bounds are finite.
    quantiles : pair of floats or None
        Levels of the "cqr" models. None is alpha / 2 and 1 − alpha / 2; alpha and 1 − alpha for one side.
    naive_weights : {"inverse", "odds"}
        Weights of "naive": 1 / π_w, valid for everyone, or cfcausal's (1 − π_w) / π_w.
    weight_clip : pair of floats or None
        Clip weights to these multiples of their mean over the calibration rows. cfcausal uses (0.05, 20).
    alpha, model, calibration_size, propensity_model, propensity_clip, unbounded, random_state
        As in `ConformalMetaLearner`.

    Attributes
    ----------
    first_stage_unbounded_share_ : float
        For the nested methods, the share of first-stage intervals that were unbounded; else 0.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, w = rng.normal(size=(600, 3)), rng.integers(2, size=600)
    >>> y = w * X[:, 0] + rng.normal(size=600)
    >>> learner = WeightedConformal(side="lower", random_state=0).fit(X, y, treatment=w, propensity=0.5)
    >>> learner.effect_interval(X[:2])[1]
    array([inf, inf])
    """

    def __init__(
        self,
        method: str = "naive",
        *,
        alpha: float = 0.1,
        model: Any = "lightgbm",
        score: str = "cqr",
        side: str = "two",
        quantiles: tuple[float, float] | None = None,
        naive_weights: str = "inverse",
        weight_clip: tuple[float, float] | None = None,
        calibration_size: float = 0.25,
        propensity_model: Any = "logistic",
        propensity_clip: float | str = "auto",
        unbounded: str = "infinite",
        random_state: Any = None,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.model = model
        self.score = score
        self.side = side
        self.quantiles = quantiles
        self.naive_weights = naive_weights
        self.weight_clip = weight_clip
        self.calibration_size = calibration_size
        self.propensity_model = propensity_model
        self.propensity_clip = propensity_clip
        self.unbounded = unbounded
        self.random_state = random_state

    def outcome_interval(
        self, X: Any, *, arm: int, propensity: Any = None, population: str = "all"
    ) -> tuple[Floats, Floats]:
        """Return bounds that hold Y(arm) with probability 1 − alpha.

        Parameters
        ----------
        X, propensity
            As in `effect_interval`.
        arm : {0, 1}
        population : {"all", "treated", "control"}
            The people over whom that probability is taken.
        """
        self._require_fitted(calibrated=True)
        check_choice("population", population, POPULATIONS)
        features = self._encoder.encode(X)
        probabilities = self._propensity.of(X, features, propensity)
        prediction = self._arms[check_arm(arm)].interval(features, probabilities, self._alpha, self.side, population)
        return self._bounds(self._finished(prediction))

    def observed_effect_interval(
        self, X: Any, y: Any, *, treatment: Any, propensity: Any = None
    ) -> tuple[Floats, Floats]:
        """Return effect intervals for people outside `fit` whose treatment and outcome are known.

        Only one outcome is unknown, so these are shorter than those of `effect_interval`.
        Parameters are those of `conformalize`.
        """
        self._require_fitted(calibrated=True)
        rows = self._observations(X, y, treatment, propensity)
        prediction = observed_effects(self._arms, rows, self._alpha, self.side)
        return self._bounds(self._finished(prediction))

    def _check_params(self) -> None:
        check_choice("method", self.method, ("naive", "exact", "inexact"))
        check_choice("score", self.score, ("cqr", "absolute"))
        check_choice("side", self.side, SIDES)
        check_choice("naive_weights", self.naive_weights, ("inverse", "odds"))
        check_pair("quantiles", self.quantiles, 1, "")
        check_pair("weight_clip", self.weight_clip, np.inf, "[]")
        super()._check_params()
        if self.method != "naive" and self.calibration_size == 0:
            raise InputError("The nested methods calibrate while they train: calibration_size cannot be 0.")

    def _needs_quantiles(self) -> bool:
        return self.score == "cqr"

    def _weights_new_rows(self) -> bool:
        return self.method == "naive"

    def _rows_counted(self) -> str:
        return " in each arm" if self.method == "naive" else " in each arm and stage"

    def _held_share(self) -> float:
        """The nested methods hold out all but the first half's training rows."""
        return self.calibration_size if self.method == "naive" else 1 - (1 - self.calibration_size) / 2

    def _require_rows(self, treated: np.ndarray) -> None:
        super()._require_rows(treated)
        if self.method != "naive":
            require_arms(treated, 8, "splitting in two stages")

    def _train(self, train: Observations, rng: np.random.Generator) -> list[Trainer]:
        arms = train.arm(0), train.arm(1)
        return [self._model.bind(rows.features, rows.outcome, self._seed) for rows in arms]

    def _train_level(self, trained: list[Trainer]) -> None:
        tail = self._alpha / 2 if self.side == "two" else min(self._alpha, 0.5)
        low, high = (tail, 1 - tail) if self.quantiles is None else self.quantiles
        self._bands = [Band(trainer, (low, high) if self.score == "cqr" else None) for trainer in trained]
        self._regressions: EndRegressions | None = None
        self.first_stage_unbounded_share_ = 0.0

    def _calibrate(self, calibration: Observations) -> None:
        if self.method == "naive":
            self._arms = self._calibrated_arms(calibration)
        elif self._regressions is None:
            self._fit_second_stage(calibration)
        elif self.method == "exact":
            self._conformalize_second_stage(self._regressions, calibration)
        else:
            raise InputError("method='inexact' has no final calibration to replace. Use 'exact' or 'naive'.")

    def _calibrated_arms(self, calibration: Observations) -> list[CalibratedArm]:
        weighting = Weighting(self.weight_clip, self.unbounded)
        return [CalibratedArm(arm, band, calibration, weighting) for arm, band in enumerate(self._bands)]

    def _fit_second_stage(self, held: Observations) -> None:
        rng = np.random.default_rng(self._seed)
        first = hold_out(held.treated, self.calibration_size / 2 / self._held_share(), rng)
        self._arms = self._calibrated_arms(held[first])
        self._capped_arms = [arm.capped() for arm in self._arms]
        second = held[~first]
        last = hold_out(second.treated, self.calibration_size if self.method == "exact" else 0, rng)
        ends = self._first_stage(second[~last])
        self._regressions = EndRegressions(
            self._model, second.features[~last], ends, self.side, self.score == "cqr", self._seed
        )
        if self.method == "exact":
            self._conformalize_second_stage(self._regressions, second[last])
        else:
            self._second_stage = SecondStage.inexact(self._regressions, ends, self.side, self.unbounded)
        self.first_stage_unbounded_share_ = float(ends.unbounded.mean())
        if self.first_stage_unbounded_share_ and self.unbounded == "infinite":
            warnings.warn(
                f"{self.first_stage_unbounded_share_:.1%} of the first-stage intervals are infinite; they need "
                f"at least {ends.rows_needed} calibration rows in an arm. Their ends were capped for the "
                "regression, and the final intervals are infinite if there are too many of them.",
                UnboundedIntervalWarning,
                stacklevel=5,
            )

    def _first_stage(self, rows: Observations) -> Prediction:
        level = self._alpha / 2 if self.method == "exact" else self._alpha
        return observed_effects(self._capped_arms, rows, level, self.side)

    def _conformalize_second_stage(self, regressions: EndRegressions, rows: Observations) -> None:
        self._second_stage = SecondStage.exact(
            regressions, rows.features, self._first_stage(rows), self.side, self._alpha / 2, self.unbounded
        )

    def _effect(self, features: Features) -> Floats:
        if self.method != "naive":
            return self._second_stage.interval(features).estimate
        control, treated = (np.add(*band(features)) / 2 for band in self._bands)
        return treated - control

    def _interval(self, features: Features, propensity: Floats) -> Prediction:
        if self.method != "naive":
            return self._second_stage.interval(features)
        control, treated = (
            self._arms[arm].interval(
                features,
                propensity,
                self._alpha / 2,
                self.side if arm else MIRRORED[self.side],
                "all" if self.naive_weights == "inverse" else other_population(arm),
            )
            for arm in (0, 1)
        )
        return Prediction(
            treated.estimate - control.estimate,
            treated.lower - control.upper,
            treated.upper - control.lower,
            control.unbounded | treated.unbounded,
            max(control.rows_needed, treated.rows_needed),
        )


def check_pair(name: str, pair: Any, high: float, closed: str) -> None:
    if pair is None:
        return
    if np.shape(pair) != (2,):
        raise InputError(f"{name} must be None or a pair (low, high), got {pair!r}.")
    first, second = (check_number(name, value, 0, high, closed=closed) for value in pair)
    if first >= second:
        raise InputError(f"{name} must be in increasing order, got {pair!r}.")
