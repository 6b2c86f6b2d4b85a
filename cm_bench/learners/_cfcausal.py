"""The official weighted conformal baselines: the R package cfcausal."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from cm_bench import _r
from cm_bench._arrays import Floats
from cm_bench._checks import check_alpha, check_choice, check_integer
from cm_bench._errors import UnavailableError
from cm_bench.conformal._quantiles import UNBOUNDED_POLICIES
from cm_bench.conformal._scores import uncross
from cm_bench.learners._base import Prediction
from cm_bench.learners._features import DenseEncoder, FeatureEncoder, Features
from cm_bench.learners._inputs import as_numbers, as_treatment, require_arms
from cm_bench.learners._propensity import Propensity
from cm_bench.learners._weighted import check_pair


class Cfcausal(BaseEstimator):
    """`conformalIte` with CQR and gradient boosting.

    cfcausal refits its models, with random subsampling, at every prediction. So `fit` only keeps the
    rows, and each prediction is one seeded call to R. Without a propensity, cfcausal estimates it.
    """

    def __init__(
        self,
        method: str = "naive",
        *,
        alpha: float = 0.1,
        n_trees: int = 100,
        weight_clip: tuple[float, float] | None = (0.05, 20),
        unbounded: str = "cap",
        random_state: int = 0,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.n_trees = n_trees
        self.weight_clip = weight_clip
        self.unbounded = unbounded
        self.random_state = random_state

    def r_versions(self) -> dict[str, str]:
        """The versions of what it runs on; stops if a part is missing."""
        try:
            return _r.versions(("gbm", "cfcausal"))
        except UnavailableError as error:
            raise UnavailableError(
                f"cfcausal_{self.method} cannot run. {error} The native learner=wcp_{self.method} needs no R."
            ) from None

    def fit(self, X: Any, y: Any, *, treatment: Any, propensity: Any = None) -> Self:
        self._check_params()
        self._encoder = FeatureEncoder(X, keep_original=callable(propensity))
        features = self._encoder.encode(X)
        self._dense = DenseEncoder(features)
        treated = as_treatment(treatment, X)
        require_arms(treated)
        self._propensity = None if propensity is None else Propensity(propensity, 0)
        known = self._known(X, features, propensity)
        self._rows = self._dense(features), as_numbers("y", y, X), treated, known
        return self

    def effect(self, X: Any, *, propensity: Any = None) -> Floats:
        """The midpoint of the interval."""
        return self._predict(X, propensity).estimate

    def effect_interval(self, X: Any, *, propensity: Any = None) -> tuple[Floats, Floats]:
        prediction = self._predict(X, propensity)
        return prediction.lower, prediction.upper

    def _check_params(self) -> None:
        check_choice("method", self.method, ("naive", "exact", "inexact"))
        check_choice("unbounded", self.unbounded, UNBOUNDED_POLICIES)
        check_alpha(self.alpha)
        check_integer("n_trees", self.n_trees, 1)
        check_integer("random_state", self.random_state, 0, 2**31 - 1)
        check_pair("weight_clip", self.weight_clip, np.inf, "[]")

    def _known(self, X: Any, features: Features, propensity: Any) -> Floats:
        """Empty where cfcausal is to estimate the propensity."""
        return np.empty(0) if self._propensity is None else self._propensity.of(X, features, propensity)

    def _predict(self, X: Any, propensity: Any) -> Prediction:
        features = self._encoder.encode(X)
        known = self._known(X, features, propensity)

        def from_r(infinite: bool) -> dict[str, np.ndarray]:
            options = self.method, self.alpha, self.n_trees, self.weight_clip or (0, np.inf), infinite
            new_rows = self._dense(features), known
            return _r.call("cfcausal_intervals", *self._rows, *new_rows, *options, self.random_state)

        reply = from_r(self.unbounded == "infinite")
        # An infinite interval has no midpoint, but the same seed gives the same models with capped cutoffs.
        finite = from_r(False) if np.isinf(reply["lower"]).any() else reply
        self.first_stage_unbounded_share_ = float(reply["first_stage_share"][0])
        midpoint = (finite["lower"] + finite["upper"]) / 2
        return Prediction(midpoint, *uncross(reply["lower"], reply["upper"]), reply["unbounded"].astype(bool))
