"""What all estimators share: input handling, the calibration split and the public methods."""

import copy
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from cm_bench._arrays import Flags, Floats
from cm_bench._checks import check_alpha, check_choice, check_integer, check_number
from cm_bench._errors import UnboundedIntervalWarning
from cm_bench.conformal._quantiles import UNBOUNDED_POLICIES
from cm_bench.conformal._scores import uncross
from cm_bench.learners._features import FeatureEncoder, Features
from cm_bench.learners._inputs import Observations, as_numbers, as_treatment, require_arms
from cm_bench.learners._models import Model, resolve_model
from cm_bench.learners._propensity import Propensity, check_propensity_options, warn_if_contradicted
from cm_bench.learners._splits import hold_out, rows_to_keep


class Prediction(NamedTuple):
    """Estimates with their bounds. `unbounded` marks infinite cutoffs, whether or not they were capped."""

    estimate: Floats
    lower: Floats
    upper: Floats
    unbounded: Flags
    rows_needed: int = 0


class EffectEstimator(BaseEstimator):
    """Base class. A method supplies `_train`, `_train_level`, `_calibrate`, `_effect` and `_interval`.

    `_train` does all that does not depend on alpha and returns it; `_train_level` does the rest.
    Both assign attributes and change none in place, because `_fit_each` shares them between copies.
    """

    alpha: float
    model: Any
    calibration_size: float
    propensity_model: Any
    propensity_clip: Any
    unbounded: str
    random_state: Any
    _param_names: list[str]
    _fitted_with: dict[str, Any]

    def fit(self, X: Any, y: Any, *, treatment: Any, propensity: Any = None) -> Self:
        """Split the rows, train on one part and calibrate on the other.

        Parameters
        ----------
        X : array or DataFrame of shape (n, d)
            Covariates measured before treatment: numbers, categories, text or dates, gaps allowed.
        y : array of shape (n,)
            Observed outcomes.
        treatment : array of shape (n,)
            1 or True for the treated rows, 0 or False for the controls.
        propensity : float, array of shape (n,), function of X, or None
            The probability of treatment. None estimates it, which voids the guarantees.
        """
        # The fit is made on a copy, so a failure leaves the previous fit whole.
        fitted = next(self._fit_each([self.alpha], X, y, treatment, propensity))
        self.__dict__ = fitted.__dict__
        return self

    def conformalize(self, X: Any, y: Any, *, treatment: Any, propensity: Any = None) -> Self:
        """Replace the calibration with one on fresh rows, which `fit` has not seen.

        Parameters are those of `fit`. `propensity` is needed only if `fit` got an array.
        """
        self._require_fitted(calibrated=False)
        rows = self._observations(X, y, treatment, propensity)
        require_arms(rows.treated)
        warn_if_contradicted(rows.treated, rows.propensity)
        self._calibrate(self._calibration_rows(rows))
        self._calibrated = True
        return self

    def effect(self, X: Any) -> Floats:
        """Return a point estimate of each row's effect, of shape (n,)."""
        self._require_fitted(calibrated=False)
        return self._effect(self._encoder.encode(X))

    def predict(self, X: Any) -> Floats:
        """An alias of `effect`."""
        return self.effect(X)

    def effect_interval(self, X: Any, *, propensity: Any = None) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds of a prediction interval for each row's Y(1) − Y(0).

        Parameters
        ----------
        X : array or DataFrame of shape (n, d)
            A DataFrame's columns are matched by name.
        propensity : float, array of shape (n,), function of X, or None
            Needed only by methods that weight these rows, and only if `fit` got an array.
        """
        return self._bounds(self._predict(X, propensity))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_calibrated")

    def _check_params(self) -> None:
        check_alpha(self.alpha)
        check_number("calibration_size", self.calibration_size, 0, 1, closed="[")
        check_choice("unbounded", self.unbounded, UNBOUNDED_POLICIES)
        check_propensity_options(self.propensity_model, self.propensity_clip)
        if not isinstance(self.random_state, np.random.Generator | np.random.RandomState | None):
            check_integer("random_state", self.random_state, 0)
        resolve_model(self.model).check(quantiles=self._needs_quantiles())

    def _fit_each(self, alphas: Sequence[float], X: Any, y: Any, treatment: Any, propensity: Any) -> Iterator[Self]:
        """A fitted copy for each alpha, each equal to a fit of its own."""
        self._check_params()
        params = self.get_params(deep=False)
        shared = type(self)(**params)
        shared._param_names = list(params)
        train, calibration, rng = shared._split(X, y, treatment, propensity)
        trained = shared._train(train, rng)
        if len(calibration):
            calibration = shared._calibration_rows(calibration)
        for alpha in alphas:
            fitted = copy.copy(shared)
            fitted.alpha, fitted._alpha = alpha, check_alpha(alpha)
            fitted._fitted_with = fitted._plain_params()
            fitted._train_level(trained)
            fitted._calibrated = len(calibration) > 0
            if fitted._calibrated:
                fitted._calibrate(calibration)
            yield fitted

    def _split(
        self, X: Any, y: Any, treatment: Any, propensity: Any
    ) -> tuple[Observations, Observations, np.random.Generator]:
        self._model: Model = resolve_model(self.model)
        own_code = callable(propensity) or not isinstance(self.propensity_model, str)
        self._encoder = FeatureEncoder(X, keep_original=own_code or self._model.needs_original)
        self.n_features_in_ = self._encoder.width
        if self._encoder.names is not None:
            self.feature_names_in_ = np.fromiter(self._encoder.names, dtype=object)
        features, outcome, treated = (self._encoder.encode(X), as_numbers("y", y, X), as_treatment(treatment, X))
        self._require_rows(treated)

        rng = _generator(self.random_state)
        self._seed = int(rng.integers(2**31 - 1))
        self._held = held = self._hold_out(treated, rng)
        self._propensity = Propensity(propensity, self.propensity_clip)
        if self._uses_propensity() and self._propensity.estimated:
            self._propensity.estimate(features[~held], treated[~held], self.propensity_model, self._seed)
        probabilities = np.full(len(outcome), np.nan)
        if self._uses_propensity() or propensity is not None:
            probabilities = self._propensity.of_training_rows(X, features, propensity)
        warn_if_contradicted(treated, probabilities)
        self._rounding = 64 * np.finfo(float).eps * float(np.abs(outcome).max())
        self.clipped_share_ = self._propensity.clipped_share
        rows = Observations(features, outcome, treated, probabilities)
        return rows[~held], rows[held], rng

    def _observations(self, X: Any, y: Any, treatment: Any, propensity: Any) -> Observations:
        features, outcome, treated = (self._encoder.encode(X), as_numbers("y", y, X), as_treatment(treatment, X))
        probabilities = np.full(len(outcome), np.nan)
        if self._uses_propensity():
            probabilities = self._propensity.of(X, features, propensity)
        return Observations(features, outcome, treated, probabilities)

    def _plain_params(self) -> dict[str, Any]:
        params = {name: getattr(self, name) for name in self._param_names}
        return {name: value for name, value in params.items() if isinstance(value, str | int | float | tuple)}

    def _require_rows(self, treated: Flags) -> None:
        needed, purpose = self._training_rows_needed()
        require_arms(treated, rows_to_keep(needed, self._held_share()), purpose)

    def _require_fitted(self, *, calibrated: bool) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first.")
        if changed := [name for name, value in self._plain_params().items() if value != self._fitted_with.get(name)]:
            raise NotFittedError(f"{', '.join(changed)} changed since fit: call fit again.")
        if calibrated and not self._calibrated:
            raise NotFittedError("fit had calibration_size=0: call conformalize before asking for intervals.")

    def _predict(self, X: Any, propensity: Any) -> Prediction:
        self._require_fitted(calibrated=True)
        features = self._encoder.encode(X)
        probabilities = np.full(len(features), np.nan)
        if self._weights_new_rows():
            probabilities = self._propensity.of(X, features, propensity)
        return self._finished(self._interval(features, probabilities))

    def _finished(self, prediction: Prediction) -> Prediction:
        """With a discrete outcome a bound can equal a common value, which rounding must not shut out."""
        lower, upper = uncross(prediction.lower, prediction.upper)
        return prediction._replace(lower=lower - self._rounding, upper=upper + self._rounding)

    def _bounds(self, prediction: Prediction) -> tuple[Floats, Floats]:
        if self.unbounded == "infinite" and prediction.unbounded.any():
            warnings.warn(
                f"{prediction.unbounded.sum()} of {len(prediction.unbounded)} intervals are infinite: at "
                f"alpha={self._alpha:g} they need at least {prediction.rows_needed} calibration rows"
                f"{self._rows_counted()}. Add rows, raise alpha or calibration_size, or give up the "
                "guarantee with unbounded='cap'.",
                UnboundedIntervalWarning,
                stacklevel=3,
            )
        return prediction.lower, prediction.upper

    def _rows_counted(self) -> str:
        return ""

    def _hold_out(self, treated: Flags, rng: np.random.Generator) -> Flags:
        return hold_out(treated, self._held_share(), rng)

    def _held_share(self) -> float:
        return self.calibration_size

    def _training_rows_needed(self) -> tuple[int, str]:
        """How many rows of each arm training needs, and what for."""
        return 2, "training and calibrating"

    def _needs_quantiles(self) -> bool:
        return False

    def _uses_propensity(self) -> bool:
        return True

    def _weights_new_rows(self) -> bool:
        return False

    def _train(self, train: Observations, rng: np.random.Generator) -> Any:
        raise NotImplementedError

    def _train_level(self, trained: Any) -> None:
        """Methods whose models depend on alpha fit them here."""

    def _calibration_rows(self, rows: Observations) -> Observations:
        """The part of calibrating that does not depend on alpha."""
        return rows

    def _calibrate(self, calibration: Observations) -> None:
        raise NotImplementedError

    def _effect(self, features: Features) -> Floats:
        raise NotImplementedError

    def _interval(self, features: Features, propensity: Floats) -> Prediction:
        raise NotImplementedError


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)
