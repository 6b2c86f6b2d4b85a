"""Fit any scikit-learn estimator on `Features`."""

from typing import Any

import numpy as np
from sklearn.base import clone

from cm_bench._arrays import Floats
from cm_bench._errors import InputError
from cm_bench.learners._features import DenseEncoder, Features

_COLUMN_STEPS = {"ColumnTransformer", "FunctionTransformer", "OneHotEncoder", "OrdinalEncoder", "TargetEncoder"}
_COLUMN_OPTIONS = ("categorical_features", "monotonic_cst", "interaction_cst")


def reads_columns(estimator: Any) -> bool:
    """Whether the estimator prepares columns itself, and so must get the user's own X."""
    options = estimator.get_params(deep=True).items()
    if any(name.endswith(_COLUMN_OPTIONS) and not isinstance(value, str | None) for name, value in options):
        return True
    return any(
        type(part).__name__ in _COLUMN_STEPS
        or (hasattr(part, "transform") and not type(part).__module__.startswith("sklearn."))
        for part in _parts(estimator)
    )


def _parts(estimator: Any) -> list[Any]:
    return [part for part in estimator.get_params(deep=True).values() if hasattr(part, "get_params")]


class Adapted:
    """A fitted clone, seeded wherever its `random_state` was left unset."""

    def __init__(self, estimator: Any, features: Features, target: np.ndarray, seed: int) -> None:
        self._estimator = clone(estimator)
        unseeded = [
            name
            for name, value in self._estimator.get_params(deep=True).items()
            if name.rpartition("__")[2] == "random_state" and value is None
        ]
        self._estimator.set_params(**dict.fromkeys(unseeded, seed))
        self._dense: DenseEncoder | None = None
        if features.original is None or not reads_columns(estimator):
            own_imputer = any("Imputer" in type(part).__name__ for part in _parts(estimator))
            self._dense = DenseEncoder(features, impute=not own_imputer)
        self._estimator.fit(self._input(features), target)

    def __call__(self, features: Features, **options: Any) -> Floats:
        return self._finite(self._estimator.predict(self._input(features), **options)).reshape(len(features))

    def probability(self, features: Features) -> Floats:
        return self._finite(self._estimator.predict_proba(self._input(features)))[:, 1]

    def _input(self, features: Features) -> Any:
        return features.original if self._dense is None else self._dense(features)

    def _finite(self, values: Any) -> Floats:
        if not np.isfinite(values).all():
            raise InputError(f"{type(self._estimator).__name__} predicted NaN or infinite values.")
        return np.asarray(values, dtype=float)
