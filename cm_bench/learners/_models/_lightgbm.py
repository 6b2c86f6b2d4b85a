"""LightGBM through its native interface, which is about twice as fast on small data as its estimators."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cm_bench._arrays import Floats
from cm_bench._checks import check_integer, check_number
from cm_bench._errors import UnavailableError
from cm_bench.learners._features import Features
from cm_bench.learners._models._interface import Model, Predictor, Trainer

_FIXED = {
    "deterministic": True,
    "force_row_wise": True,
    "verbosity": -1,
    "metric": "None",
    "min_data_per_group": 10,
    # Otherwise a sample in which no column can be split is an error instead of a constant fit.
    "feature_pre_filter": False,
}


def import_lightgbm() -> Any:
    """Import LightGBM on first use; it takes longer than a whole run."""
    try:
        import lightgbm
    except (ImportError, OSError) as error:
        raise UnavailableError(
            f"LightGBM does not load ({error}). It needs OpenMP: 'brew install libomp' on macOS, "
            "'apt-get install libgomp1' on Debian. model=gbm works without it."
        ) from None
    return lightgbm


@dataclass(frozen=True)
class LightGBM(Model):
    """Shallow boosted trees."""

    n_estimators: int = 60
    learning_rate: float = 0.12
    max_depth: int = 3
    min_samples_leaf: int = 5
    max_bin: int = 63
    subsample: float = 1.0
    n_threads: int = 1

    def check(self, *, quantiles: bool) -> None:
        for name in ("n_estimators", "min_samples_leaf", "n_threads"):
            check_integer(f"model option {name}", getattr(self, name), 1)
        check_integer("model option max_depth", self.max_depth, 1, 16)
        check_integer("model option max_bin", self.max_bin, 2)
        check_number("model option learning_rate", self.learning_rate, 0, math.inf)
        check_number("model option subsample", self.subsample, 0, 1, closed="]")

    def fit_mean(self, rows: Trainer) -> "Trees":
        return self._fit(rows, {"objective": "l2"})

    def fit_quantile(self, rows: Trainer, level: float) -> Predictor:
        return self._fit(rows, {"objective": "quantile", "alpha": level})

    def _fit(self, rows: Trainer, objective: dict[str, Any]) -> "Trees":
        lightgbm = import_lightgbm()
        params = _FIXED | {
            "learning_rate": self.learning_rate,
            "max_depth": self.max_depth,
            "num_leaves": 2**self.max_depth,
            "min_data_in_leaf": self.min_samples_leaf,
            "max_bin": self.max_bin,
            "bagging_fraction": self.subsample,
            "bagging_freq": int(self.subsample < 1 and self.subsample * len(rows.target) >= 2 * self.min_samples_leaf),
            "num_threads": self.n_threads,
            "seed": rows.seed,
        }
        categorical = list(rows.features.categorical) or "auto"
        binned = rows.keep(
            "binned",
            lambda: lightgbm.Dataset(rows.features.matrix, rows.target, categorical_feature=categorical, params=params),
        )
        booster = lightgbm.Booster(params | objective, binned)
        for _ in range(self.n_estimators):
            booster.update()
        if len(rows.target) > 20_000:
            # A booster holds its training rows. Reloading frees them, and costs as much as a small fit.
            booster = lightgbm.Booster(model_str=booster.model_to_string())
        return Trees(booster, self.n_threads)


@dataclass(frozen=True)
class Trees:
    booster: Any
    n_threads: int

    def gains(self) -> Floats:
        """How much each column's splits reduced the loss."""
        return np.asarray(self.booster.feature_importance("gain"))

    def __call__(self, features: Features) -> Floats:
        return np.asarray(self.booster.predict(features.matrix, num_threads=self.n_threads))
