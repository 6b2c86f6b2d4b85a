"""How far an arm's outcome falls below and rises above its predicted mean."""

import numpy as np

from cm_bench._arrays import Floats
from cm_bench.learners._features import Features
from cm_bench.learners._means import blend_weight
from cm_bench.learners._models._lightgbm import LightGBM

_SCALE_MODEL = LightGBM(n_estimators=30, learning_rate=0.1, max_depth=1, min_samples_leaf=20)
_FLOOR = 0.25
_TAIL = 0.05
# With this many rows in an arm, its own skew and symmetry count equally.
_SKEW_PRIOR_ROWS = 100


class Spread:
    """A lower and an upper scale for an arm's residuals.

    The two scales are one function of X, fitted to out-of-fold absolute residuals, times the 5% and
    95% quantiles of the scaled residuals. That keeps skewed noise from hiding all misses in one tail.
    """

    def __init__(self, features: Features, residuals: Floats, unit: float, seed: int) -> None:
        size = np.abs(residuals)
        # A noiseless arm still needs a positive scale, in the outcome's units.
        self._typical = max(float(size.mean()), 1e-3 * unit)
        scale_trainer = _SCALE_MODEL.bind(features, size, seed)
        self._scale_model = scale_trainer.mean()
        held_out = scale_trainer.out_of_fold()
        # 0 where the scale model has found only noise.
        self._trust = blend_weight(held_out - self._typical, size - self._typical)
        low, high = np.quantile(residuals / self._shrunk(held_out), [_TAIL, 1 - _TAIL], method="weibull")
        half_width = max((high - low) / 2, 1e-3)
        skew = (high + low) / 2 * len(size) / (len(size) + _SKEW_PRIOR_ROWS)
        self._tails = np.maximum([half_width - skew, half_width + skew], _FLOOR * half_width)

    def __call__(self, features: Features) -> Floats:
        """The scale below the mean and the scale above it, of shape (2, n)."""
        return np.outer(self._tails, self._shrunk(self._scale_model(features)))

    def _shrunk(self, scale: Floats) -> Floats:
        return np.maximum(self._typical + self._trust * (scale - self._typical), _FLOOR * self._typical)
