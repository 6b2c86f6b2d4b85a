"""The conformal convolution T-learner (Jonkers et al., arXiv 2402.04906)."""

from typing import Any

import numpy as np

from cm_bench._arrays import Floats
from cm_bench._checks import check_number
from cm_bench.conformal._difference import WeightedSample, difference_cdf, difference_quantile
from cm_bench.conformal._quantiles import rows_needed
from cm_bench.learners._base import EffectEstimator, Prediction
from cm_bench.learners._features import Features
from cm_bench.learners._inputs import Observations, arm_probability, as_numbers


class ConformalConvolution(EffectEstimator):
    """A predictive distribution of the effect: the convolution of the two arms' weighted residuals.

    It assumes that the noise of Y(0) and Y(1) is independent, and has no finite-sample guarantee.
    The interval is the central 1 − alpha of the distribution.

    Parameters
    ----------
    alpha, model, calibration_size, propensity_model, propensity_clip, unbounded, random_state
        As in `ConformalMetaLearner`. The model needs to fit means only.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, w = rng.normal(size=(2000, 1)), rng.integers(2, size=2000)
    >>> y = 3 * w * X[:, 0] + rng.normal(size=2000)
    >>> learner = ConformalConvolution(random_state=0).fit(X, y, treatment=w, propensity=0.5)
    >>> learner.probability_above([[-2.0], [2.0]]).round(1)
    array([0., 1.])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.1,
        model: Any = "lightgbm",
        calibration_size: float = 0.25,
        propensity_model: Any = "logistic",
        propensity_clip: float | str = "auto",
        unbounded: str = "infinite",
        random_state: Any = None,
    ) -> None:
        self.alpha = alpha
        self.model = model
        self.calibration_size = calibration_size
        self.propensity_model = propensity_model
        self.propensity_clip = propensity_clip
        self.unbounded = unbounded
        self.random_state = random_state

    def effect_cdf(self, X: Any, threshold: Any) -> Floats:
        """Return P(effect ≤ threshold) for each row. `threshold` is a number, or one for each row."""
        self._require_fitted(calibrated=True)
        effect = self.effect(X)
        thresholds = np.full(len(effect), threshold) if np.ndim(threshold) == 0 else threshold
        control, treated = self._residuals
        return difference_cdf(treated, control, as_numbers("threshold", thresholds, X) - effect)

    def probability_above(self, X: Any, threshold: Any = 0.0) -> Floats:
        """Return P(effect > threshold) for each row; by default, the probability of a positive effect."""
        return 1 - self.effect_cdf(X, threshold)

    def effect_quantile(self, X: Any, level: float) -> Floats:
        """Return each row's quantile of the effect at `level`, a number in (0, 1)."""
        self._require_fitted(calibrated=True)
        return self.effect(X) + self._offset(check_number("level", level, 0, 1))

    def _rows_counted(self) -> str:
        return " in each arm"

    def _train(self, train: Observations, rng: np.random.Generator) -> None:
        arms = train.arm(0), train.arm(1)
        self._means = [self._model.bind(rows.features, rows.outcome, self._seed).mean() for rows in arms]

    def _calibrate(self, calibration: Observations) -> None:
        arms = calibration.arm(0), calibration.arm(1)
        self._residuals = [
            WeightedSample(rows.outcome - mean(rows.features), 1 / arm_probability(rows.propensity, rows.treated))
            for rows, mean in zip(arms, self._means, strict=True)
        ]

    def _offset(self, level: float) -> float:
        control, treated = self._residuals
        return difference_quantile(treated, control, level)

    def _effect(self, features: Features) -> Floats:
        return self._means[1](features) - self._means[0](features)

    def _interval(self, features: Features, propensity: Floats) -> Prediction:
        needed = rows_needed(self._alpha)
        infinite = min(len(arm.values) for arm in self._residuals) < needed
        low, high = self._offset(self._alpha / 2), self._offset(1 - self._alpha / 2)
        if infinite and self.unbounded == "infinite":
            low, high = -np.inf, np.inf
        effect = self._effect(features)
        return Prediction(effect, effect + low, effect + high, np.full(len(effect), infinite), needed)
