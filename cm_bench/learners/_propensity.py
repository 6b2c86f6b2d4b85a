"""The probability of treatment: given as a number, an array or a function, or estimated."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from cm_bench._arrays import Flags, Floats
from cm_bench._checks import check_choice, check_number
from cm_bench._errors import CoverageWarning, InputError
from cm_bench.learners._features import Features
from cm_bench.learners._inputs import as_numbers
from cm_bench.learners._models._adapter import Adapted

_ESTIMATED_CLIP = 0.01
_TUNING_ROWS = 20_000


def check_propensity_options(model: Any, clip: Any) -> None:
    """Stop on a bad `propensity_model` or `propensity_clip`."""
    if not hasattr(model, "predict_proba"):
        check_choice("propensity_model (unless a classifier with predict_proba)", model, _CLASSIFIERS)
    elif not is_classifier(model):
        raise InputError(f"propensity_model must be a scikit-learn classifier, got {model!r}.")
    if not (isinstance(clip, str) and clip == "auto") and clip is not None:
        check_number("propensity_clip (unless 'auto')", clip, 0, 0.5, closed="[")


class Propensity:
    """Remembers how `fit` got its propensities, in order to give those of later rows."""

    def __init__(self, given: Any, clip: Any) -> None:
        self.estimated = given is None
        # An array belongs to the rows of fit, so later calls must bring their own.
        self._rule = given if callable(given) or (given is not None and np.ndim(given) == 0) else None
        self._classifier: Adapted | None = None
        automatic = _ESTIMATED_CLIP if self.estimated else 0.0
        self.clip: float = automatic if clip == "auto" else clip or 0.0
        self.clipped_share = 0.0

    def estimate(self, features: Features, treated: Flags, model: Any, seed: int) -> None:
        classifier = _CLASSIFIERS[model](treated) if isinstance(model, str) else model
        self._classifier = Adapted(classifier, features, treated.astype(int), seed)

    def of_training_rows(self, X: Any, features: Features, given: Any) -> Floats:
        """As `of`, and reports what clipping changed."""
        values = self._unclipped(X, features, given)
        self.clipped_share = float(np.mean((values < self.clip) | (values > 1 - self.clip)))
        if self.clipped_share:
            warnings.warn(
                f"{self.clipped_share:.1%} of the propensities were clipped to "
                f"[{self.clip:g}, {1 - self.clip:g}]; the guarantees assume the true ones.",
                CoverageWarning,
                stacklevel=5,
            )
        return np.clip(values, self.clip, 1 - self.clip)

    def of(self, X: Any, features: Features, given: Any) -> Floats:
        """The clipped propensities of these rows; `given` overrides what fit learnt."""
        return np.clip(self._unclipped(X, features, given), self.clip, 1 - self.clip)

    def _unclipped(self, X: Any, features: Features, given: Any) -> Floats:
        given = self._rule if given is None else given
        if given is None and self._classifier is not None:
            return np.clip(self._classifier.probability(features), 1e-12, 1 - 1e-12)
        if given is None:
            raise InputError("fit got the propensity as an array, so pass propensity= for these rows too.")
        if callable(given):
            given = given(X if features.original is None else features.original)
        if np.ndim(given) == 0:
            given = np.asarray(given).item()
            return np.full(len(features), check_number("propensity (None estimates it)", given, 0, 1))
        return as_probabilities(given, X)


def warn_if_contradicted(treated: Flags, propensity: Floats) -> None:
    """Warn if the count of treated rows is more than five standard deviations from what is expected."""
    if abs(treated.sum() - propensity.sum()) > 1 + 5 * np.sqrt(propensity @ (1 - propensity)):
        warnings.warn(
            f"The rows contradict the propensity: it expects {propensity.mean():.1%} of them to be treated, but "
            f"{treated.mean():.1%} are. The guarantees assume the true one.",
            CoverageWarning,
            stacklevel=3,
        )


def as_probabilities(given: Any, X: Any) -> Floats:
    values = as_numbers("propensity", given, X)
    if np.isin(values, (0, 1)).all():
        raise InputError(
            "propensity holds only 0 and 1, like treatment labels. Pass each row's probability of "
            "treatment, strictly between 0 and 1, or None to estimate it."
        )
    if (outside := (values <= 0) | (values >= 1)).any():
        raise InputError(
            f"propensity must lie strictly between 0 and 1, but {outside.sum()} value(s) do not; "
            f"the first is {values[outside][0]:g} at position {outside.argmax()}."
        )
    return values


def _logistic(treated: Flags) -> Any:
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import GridSearchCV, StratifiedKFold
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    regression = LogisticRegression(C=0.1, max_iter=1000)
    # With many rows the penalty hardly matters; with very few there is nothing to choose it by.
    if 6 <= min(treated.sum(), (~treated).sum()) <= _TUNING_ROWS:
        folds = StratifiedKFold(3, shuffle=True, random_state=0)
        regression = GridSearchCV(regression, {"C": [1e-3, 1e-2, 0.1, 1.0]}, scoring="neg_log_loss", cv=folds)
    return make_pipeline(StandardScaler(), regression)


def _boosting(treated: Flags) -> Any:
    from sklearn.ensemble import GradientBoostingClassifier

    return GradientBoostingClassifier(max_depth=1, subsample=0.5, min_samples_leaf=10)


_CLASSIFIERS = {"logistic": _logistic, "boosting": _boosting}
