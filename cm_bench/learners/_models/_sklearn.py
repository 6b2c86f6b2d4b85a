"""Base models made of scikit-learn regressors: the user's own, and gbm, forest and linear."""

import importlib.util
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from cm_bench._checks import check_integer, check_number
from cm_bench._errors import InputError, missing_extra
from cm_bench.learners._models._adapter import Adapted, reads_columns
from cm_bench.learners._models._interface import Model, Predictor, Trainer

_RAW_TARGET = {"PoissonRegressor", "GammaRegressor", "TweedieRegressor", "TransformedTargetRegressor"}


def _final_step(estimator: Any) -> Any:
    while hasattr(estimator, "steps"):
        estimator = estimator.steps[-1][1]
    return estimator


def _quantile_params(regressor: Any, level: float) -> dict[str, Any] | None:
    """The parameters that make a known regressor fit a quantile."""
    known: dict[str, dict[str, Any]] = {
        "GradientBoostingRegressor": {"loss": "quantile", "alpha": level},
        "HistGradientBoostingRegressor": {"loss": "quantile", "quantile": level},
        "QuantileRegressor": {"quantile": level},
        "LGBMRegressor": {"objective": "quantile", "alpha": level},
        "BaseForestQuantileRegressor": {"default_quantiles": level},
    }
    return next((known[kind.__name__] for kind in type(regressor).__mro__ if kind.__name__ in known), None)


class Regressor(Model):
    """Any scikit-learn regressor or pipeline."""

    shareable = False

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator
        self.needs_original = reads_columns(estimator)
        final = _final_step(estimator)
        settings = [str(getattr(final, name, "")) for name in ("loss", "criterion", "objective")]
        self.needs_raw_target = type(final).__name__ in _RAW_TARGET or bool({"poisson", "gamma"} & set(settings))

    def check(self, *, quantiles: bool) -> None:
        final = _final_step(self.estimator)
        if quantiles and _quantile_params(final, 0.5) is None:
            raise InputError(
                f"{type(final).__name__} cannot fit quantiles. Use score='absolute', which needs only a mean "
                "model, or a model that can: lightgbm, gbm, forest, linear, stack, GradientBoostingRegressor, "
                "HistGradientBoostingRegressor, QuantileRegressor or LGBMRegressor."
            )

    def fit_mean(self, rows: Trainer) -> Predictor:
        return Adapted(self.estimator, rows.features, rows.target, rows.seed)

    def fit_quantile(self, rows: Trainer, level: float) -> Predictor:
        estimator = clone(self.estimator)
        final = _final_step(estimator)
        final.set_params(**_quantile_params(final, level) or {})
        return Adapted(estimator, rows.features, rows.target, rows.seed)


def _scaled(regressor: Any) -> Regressor:
    """Trees need standard columns too: scikit-learn's work in single precision, with a fixed least step."""
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    return Regressor(make_pipeline(StandardScaler(), regressor))


class _Trees(Model):
    n_estimators: int
    max_depth: int | None
    min_samples_leaf: int

    def check(self, *, quantiles: bool) -> None:
        check_integer("model option n_estimators", self.n_estimators, 1)
        check_integer("model option min_samples_leaf", self.min_samples_leaf, 1)
        if self.max_depth is not None:
            check_integer("model option max_depth", self.max_depth, 1)


@dataclass(frozen=True)
class GradientBoosting(_Trees):
    """scikit-learn's gradient boosting at its defaults, as in the paper."""

    n_estimators: int = 100
    learning_rate: float = 0.1
    max_depth: int | None = 3
    min_samples_leaf: int = 1
    subsample: float = 1.0

    def check(self, *, quantiles: bool) -> None:
        super().check(quantiles=quantiles)
        check_number("model option learning_rate", self.learning_rate, 0, np.inf)
        check_number("model option subsample", self.subsample, 0, 1, closed="]")

    def fit_mean(self, rows: Trainer) -> Predictor:
        return self._regressor().fit_mean(rows)

    def fit_quantile(self, rows: Trainer, level: float) -> Predictor:
        return self._regressor().fit_quantile(rows, level)

    def _regressor(self) -> Regressor:
        from sklearn.ensemble import GradientBoostingRegressor

        return _scaled(GradientBoostingRegressor(**vars(self)))


@dataclass(frozen=True)
class Forest(_Trees):
    """A random forest; one quantile forest serves every level."""

    n_estimators: int = 100
    max_depth: int | None = None
    min_samples_leaf: int = 5

    def check(self, *, quantiles: bool) -> None:
        super().check(quantiles=quantiles)
        if quantiles and importlib.util.find_spec("quantile_forest") is None:
            raise missing_extra("forest", "Fitting quantiles with model=forest")

    def fit_mean(self, rows: Trainer) -> Predictor:
        from sklearn.ensemble import RandomForestRegressor

        return _scaled(RandomForestRegressor(**vars(self))).fit_mean(rows)

    def fit_quantile(self, rows: Trainer, level: float) -> Predictor:
        from quantile_forest import RandomForestQuantileRegressor

        forest = _scaled(RandomForestQuantileRegressor(**vars(self)))
        return partial(rows.keep("forest", lambda: forest.fit_mean(rows)), quantiles=level)


@dataclass(frozen=True)
class Linear(Model):
    """Ridge regression for means and linear quantile regression for quantiles, on standardized columns."""

    def fit_mean(self, rows: Trainer) -> Predictor:
        from sklearn.linear_model import RidgeCV

        return _scaled(RidgeCV(alphas=np.logspace(-3, 4, 15))).fit_mean(rows)

    def fit_quantile(self, rows: Trainer, level: float) -> Predictor:
        from sklearn.linear_model import QuantileRegressor

        # The penalty fades with the number of rows; it keeps a fit with more columns than rows determined.
        penalty = np.sqrt(level * (1 - level)) / len(rows.target)
        return _scaled(QuantileRegressor(quantile=level, alpha=penalty, solver="highs-ipm")).fit_mean(rows)
