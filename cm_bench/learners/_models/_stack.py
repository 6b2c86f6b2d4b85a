"""A blend of smooth models and trees, weighted by their out-of-fold errors."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cm_bench._arrays import Floats
from cm_bench.learners._features import Features
from cm_bench.learners._models._interface import Model, Predictor, Trainer
from cm_bench.learners._models._lightgbm import LightGBM
from cm_bench.learners._models._smooth import Kernel, Ridge, SingleIndex

_FEWEST_ROWS = 10
_SHALLOW = LightGBM(n_estimators=100, learning_rate=0.06, max_depth=2, min_samples_leaf=10, subsample=0.7)
_DEEP = LightGBM(n_estimators=120, learning_rate=0.1, max_depth=4, min_samples_leaf=5, subsample=0.8)
_ON_RESIDUALS = LightGBM(n_estimators=60, learning_rate=0.08, max_depth=3, min_samples_leaf=5)


@dataclass(frozen=True)
class _Blend:
    members: list[Predictor]
    weights: list[float]

    def __call__(self, features: Features) -> Floats:
        total = np.zeros(len(features))
        for member, weight in zip(self.members, self.weights, strict=True):
            if weight:
                total += weight * member(features)
        return total


@dataclass(frozen=True)
class Stack(Model):
    """Ridge, kernel ridge, a single-index model, two boosting settings, and boosting on the ridge's residuals."""

    def fit_mean(self, rows: Trainer) -> Predictor:
        return self._stacked(rows)[0]

    def out_of_fold(self, rows: Trainer) -> Floats:
        return self._stacked(rows)[1]

    def fit_quantile(self, rows: Trainer, level: float) -> Predictor:
        mean, out_of_fold = self._stacked(rows)
        residuals = rows.keep("residuals", partial(_SHALLOW.bind, rows.features, rows.target - out_of_fold, rows.seed))
        return _Blend([mean, residuals.quantile(level)], [1.0, 1.0])

    def _stacked(self, rows: Trainer) -> tuple[Predictor, Floats]:
        return rows.shared("stack", partial(_stack, rows))


def _members(features: Features, target: Floats, seed: int) -> list[Predictor]:
    ridge = Ridge(features, target)
    correction = _ON_RESIDUALS.bind(features, target - ridge(features), seed).mean()
    shallow_rows = _SHALLOW.bind(features, target, seed)
    shallow = _SHALLOW.fit_mean(shallow_rows)
    return [
        ridge,
        Kernel(ridge, shallow.gains(), features, target, seed),
        SingleIndex(ridge, features, target),
        shallow_rows.in_own_units(shallow),
        _DEEP.bind(features, target, seed).mean(),
        _Blend([ridge, correction], [1.0, 1.0]),
    ]


def _stack(rows: Trainer) -> tuple[Predictor, Floats]:
    from scipy.optimize import nnls

    if len(rows.target) < _FEWEST_ROWS:
        return _SHALLOW.fit_mean(rows), _SHALLOW.out_of_fold(rows)
    members = _members(rows.features, rows.target, rows.seed)
    held_out = np.empty((len(rows.target), len(members)))
    for held in rows.folds(5):
        fitted = _members(rows.features[~held], rows.target[~held], rows.seed)
        held_out[held] = np.column_stack([member(rows.features[held]) for member in fitted])
    weights = nnls(held_out, rows.target)[0]
    return _Blend(members, weights.tolist()), held_out @ weights
