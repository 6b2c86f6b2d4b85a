"""Effect intervals that hold when the arms are unequal. docs/balanced.md has the proof."""

from typing import Any

import numpy as np

from cm_bench._arrays import Flags, Floats
from cm_bench._checks import check_flag, check_number
from cm_bench.learners._arms import check_arm, conformal_cutoffs
from cm_bench.learners._base import EffectEstimator, Prediction
from cm_bench.learners._features import Features
from cm_bench.learners._inputs import Observations, arm_probability
from cm_bench.learners._means import ArmMeans
from cm_bench.learners._splits import hold_out
from cm_bench.learners._spread import Spread


class BalancedConformal(EffectEstimator):
    """Calibrate both arms' scaled residuals together, weighted so that each arm counts equally.

    With the true propensity and the default `noise_correlation`, coverage is at least 1 − 2·alpha for
    any data and model, and about 1 − alpha or more in practice. `strict` proves 1 − alpha.

    Parameters
    ----------
    noise_correlation : float in [−1, 1]
        The assumed correlation between the noise of Y(0) and Y(1). −1 assumes nothing. A larger value
        shortens the intervals; data cannot check it, and the guarantee no longer applies.
    strict : bool
        Calibrate at alpha / 2.
    alpha, model, calibration_size, propensity_model, propensity_clip, unbounded, random_state
        As in `ConformalMetaLearner`. The model needs to fit means only.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, w = rng.normal(size=(2000, 3)), rng.random(2000) < 0.1
    >>> y = w * X[:, 0] + rng.normal(size=2000)
    >>> learner = BalancedConformal(random_state=0).fit(X, y, treatment=w, propensity=0.1)
    >>> lower, upper = learner.effect_interval(X[:2])
    >>> lower < learner.effect(X[:2])
    array([ True,  True])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.1,
        model: Any = "lightgbm",
        noise_correlation: float = -1.0,
        strict: bool = False,
        calibration_size: float = 0.25,
        propensity_model: Any = "logistic",
        propensity_clip: float | str = "auto",
        unbounded: str = "infinite",
        random_state: Any = None,
    ) -> None:
        self.alpha = alpha
        self.model = model
        self.noise_correlation = noise_correlation
        self.strict = strict
        self.calibration_size = calibration_size
        self.propensity_model = propensity_model
        self.propensity_clip = propensity_clip
        self.unbounded = unbounded
        self.random_state = random_state

    def outcome_interval(self, X: Any, *, arm: int, propensity: Any = None) -> tuple[Floats, Floats]:
        """Return bounds for Y(arm). Their coverage, averaged over the two arms, is at least 1 − alpha.

        `X` and `propensity` are as in `effect_interval`; `arm` is 0 or 1.
        """
        self._require_fitted(calibrated=True)
        features = self._encoder.encode(X)
        prediction = self._outcomes(features, self._propensity.of(X, features, propensity))[check_arm(arm)]
        return self._bounds(self._finished(prediction))

    def _outcomes(self, features: Features, propensity: Floats) -> list[Prediction]:
        cutoff, infinite, needed = self._cutoffs(propensity)
        widths = (cutoff * spread(features) for spread in self._spreads)
        return [
            Prediction(mean, mean - below, mean + above, infinite, needed)
            for mean, (below, above) in zip(self._means(features), widths, strict=True)
        ]

    def _check_params(self) -> None:
        check_number("noise_correlation", self.noise_correlation, -1, 1, closed="[]")
        check_flag("strict", self.strict)
        super()._check_params()

    def _weights_new_rows(self) -> bool:
        return True

    def _training_rows_needed(self) -> tuple[int, str]:
        return 5, "training on 5 folds"

    def _hold_out(self, treated: Flags, rng: np.random.Generator) -> Flags:
        """The proof needs a split that ignores the arms. Only where that starves an arm is it made by arm."""
        held = hold_out(np.zeros_like(treated), self.calibration_size, rng)
        trainable = np.bincount(treated[~held], minlength=2).min() >= self._training_rows_needed()[0]
        return held if trainable else super()._hold_out(treated, rng)

    def _rows_counted(self) -> str:
        return f", and there are {len(self._scores)}"

    def _train(self, train: Observations, rng: np.random.Generator) -> None:
        unit = float(train.outcome.std()) or 1.0
        self._means = ArmMeans(self._model, train, self._seed)
        self._spreads = [
            Spread(train.features[rows], self._means.residuals[rows], unit, self._seed)
            for rows in (~train.treated, train.treated)
        ]

    def _calibrate(self, calibration: Observations) -> None:
        scores = np.empty(len(calibration))
        for arm, spread in enumerate(self._spreads):
            rows = calibration.arm(arm)
            residuals, (below, above) = (rows.outcome - self._means(rows.features, (arm,))[0], spread(rows.features))
            scores[calibration.treated == arm] = np.maximum(-residuals / below, residuals / above)
        self._scores = scores
        self._weights = 1 / arm_probability(calibration.propensity, calibration.treated)

    def _cutoffs(self, propensity: Floats) -> tuple[Floats, Flags, int]:
        level = self._alpha / 2 if self.strict else self._alpha
        test_weights = 1 / np.minimum(propensity, 1 - propensity)
        return conformal_cutoffs(self._scores, self._weights, test_weights, level, self.unbounded)

    def _effect(self, features: Features) -> Floats:
        control, treated = self._means(features)
        return treated - control

    def _interval(self, features: Features, propensity: Floats) -> Prediction:
        cutoff, infinite, needed = self._cutoffs(propensity)
        # The effect is low when Y(1) is low and Y(0) is high, so the control's scales swap sides.
        control, treated = self._spreads[0](features)[::-1], self._spreads[1](features)
        spread = np.sqrt((treated - control) ** 2 + 2 * (1 - self.noise_correlation) * treated * control)
        below, above = cutoff * np.where(np.isinf(cutoff), 1.0, spread)
        effect = self._effect(features)
        return Prediction(effect, effect - below, effect + above, infinite, needed)
