"""The smooth members of the stack: ridge regression, a curve through one linear index, and a kernel."""

import numpy as np

from cm_bench._arrays import Floats
from cm_bench.learners._features import DenseEncoder, Features

_PENALTIES = np.logspace(-3, 4, 15)
_LANDMARKS = 100
_KERNEL_ROWS = 20_000


def _ridge(design: Floats, target: Floats) -> tuple[Floats, float]:
    """Coefficients and intercept, with the penalty chosen by leave-one-out error."""
    from sklearn.linear_model import RidgeCV

    fitted = RidgeCV(alphas=_PENALTIES).fit(design, target)
    return fitted.coef_, float(fitted.intercept_)


class Ridge:
    """Ridge regression on standardized columns."""

    def __init__(self, features: Features, target: Floats) -> None:
        self.dense = DenseEncoder(features)
        columns = self.dense(features)
        self._centre, spread = columns.mean(axis=0), columns.std(axis=0)
        self._scale = np.where(np.ptp(columns, axis=0) > 0, spread, np.inf)
        self.coefficients, self._intercept = np.zeros(columns.shape[1]), float(target.mean())
        if len(target) > 2 and np.isfinite(self._scale).any():
            self.coefficients, self._intercept = _ridge(self.design(features), target)

    def design(self, features: Features) -> Floats:
        return (self.dense(features) - self._centre) / self._scale

    def __call__(self, features: Features) -> Floats:
        return self.design(features) @ self.coefficients + self._intercept


class SingleIndex:
    """y ≈ g(x·β) with g a cubic, by Gauss-Newton steps from the ridge's direction."""

    def __init__(self, ridge: Ridge, features: Features, target: Floats) -> None:
        self._ridge = ridge
        design = ridge.design(features)
        self._direction = ridge.coefficients
        self._curve = np.polynomial.Polynomial([target.mean()])
        self._span = (0.0, 0.0)
        for step in range(5):
            index = design @ self._direction
            if len(np.unique(index.round(9))) < 10:
                break
            self._span = (index.min(), index.max())
            self._curve = np.polynomial.Polynomial.fit(index, target, 3, full=True)[0]
            slope = self._curve.deriv()(index)
            if step < 4:
                self._direction = _ridge(design * slope[:, None], target - self._curve(index) + slope * index)[0]

    def __call__(self, features: Features) -> Floats:
        index = self._ridge.design(features) @ self._direction
        inside = np.clip(index, *self._span)
        # A cubic explodes outside the training range, so the curve goes on along its tangent.
        return self._curve(inside) + self._curve.deriv()(inside) * (index - inside)


class Kernel:
    """Approximate Gaussian kernel ridge regression, on the columns in proportion to their relevance."""

    def __init__(self, ridge: Ridge, relevance: Floats, features: Features, target: Floats, seed: int) -> None:
        from sklearn.kernel_approximation import Nystroem

        self._ridge = ridge
        weights = relevance[ridge.dense.sources]
        self._weights = weights / (np.linalg.norm(weights) or 1.0)
        self._coefficients, self._intercept = np.empty(0), float(target.mean())
        if weights.any():
            rows = np.random.default_rng(seed).permutation(len(target))[:_KERNEL_ROWS]
            self._basis = Nystroem(gamma=0.5, n_components=min(_LANDMARKS, len(rows)), random_state=seed)
            expanded = self._basis.fit_transform(self._design(features[rows]))
            self._coefficients, self._intercept = _ridge(expanded, target[rows])

    def __call__(self, features: Features) -> Floats:
        if len(self._coefficients) == 0:
            return np.full(len(features), self._intercept)
        blocks = np.array_split(self._design(features), len(features) // _KERNEL_ROWS + 1)
        return np.concatenate([self._basis.transform(block) @ self._coefficients for block in blocks]) + self._intercept

    def _design(self, features: Features) -> Floats:
        return self._ridge.design(features) * self._weights
