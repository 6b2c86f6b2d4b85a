"""Empirical checks of stochastic orders between conformity scores V and oracle scores V*.

Each check compares two sample means at every observed threshold, and measures a violation in
standard errors. A single extreme value then counts for about one standard error, so the far tail
cannot decide a verdict by itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cm_bench._arrays import Floats
from cm_bench._checks import check_number
from cm_bench._errors import InputError
from cm_bench.conformal._quantiles import as_scores

# The worst of many thresholds is tested, so the usual 2 standard errors would often reject equal laws.
DEFAULT_TOLERANCE = 3.5


class OrderCheck(NamedTuple):
    """Whether an order holds within the tolerance, and its worst violation in standard errors."""

    holds: bool
    violation: float

    def __bool__(self) -> bool:
        return self.holds


def check_first_order(
    scores: ArrayLike, oracle_scores: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE
) -> OrderCheck:
    """Check that V is stochastically larger than V*: F_V ≤ F_V* everywhere.

    Parameters
    ----------
    scores, oracle_scores : one-dimensional arrays
        Samples of V and V*; their lengths may differ.
    tolerance : float
        Violations up to this many standard errors count as sampling noise. 0 compares the samples exactly.

    Examples
    --------
    >>> check_first_order([2, 3, 4], [1, 2, 3], tolerance=0).holds
    True
    """
    return _verdict(_cdf_excess(*_sorted(scores, oracle_scores))[1], tolerance)


def check_second_order(
    scores: ArrayLike, oracle_scores: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE
) -> OrderCheck:
    """Check V ≼₂ V*: the integral of F_V − F_V* up to any t is not negative.

    It holds when V is V* plus centred noise. Parameters are those of `check_first_order`.

    Examples
    --------
    >>> check_second_order([-2, 2], [-1, 1], tolerance=0).holds
    True
    """
    # The integral of F up to t is E(t − V)₊, so this is the convex order of the mirrored scores.
    return check_convex_order(-as_scores(scores), -as_scores(oracle_scores), tolerance=tolerance)


def check_convex_order(
    scores: ArrayLike, oracle_scores: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE
) -> OrderCheck:
    """Check monotone convex dominance: E(V − t)₊ ≥ E(V* − t)₊ for every t.

    Parameters are those of `check_first_order`.

    Examples
    --------
    >>> check_convex_order([-1, 1], [-2, 2], tolerance=0).holds
    False
    """
    own, oracle = _sorted(scores, oracle_scores)
    grid = np.union1d(own, oracle)
    (own_mean, own_variance), (oracle_mean, oracle_variance) = _stop_loss(own, grid), _stop_loss(oracle, grid)
    rounding = 1e-12 * (grid[-1] - grid[0])
    excess = np.maximum(oracle_mean - own_mean - rounding, 0)
    return _verdict(_standardize(excess, own_variance + oracle_variance), tolerance)


def alpha_star(scores: ArrayLike, oracle_scores: ArrayLike, *, tolerance: float = DEFAULT_TOLERANCE) -> float:
    """Estimate the largest a such that V's (1 − α)-quantile is at least V*'s for every α ≤ a.

    It is 1 under first-order dominance. Otherwise it is the share of scores above the point where
    the two distribution functions meet again after their last significant violation.
    Parameters are those of `check_first_order`.

    Examples
    --------
    >>> alpha_star([-4, -3, 3, 4], [-2, -1, 1, 2], tolerance=0)
    0.5
    """
    own, oracle = _sorted(scores, oracle_scores)
    own_cdf, excess = _cdf_excess(own, oracle)
    if _verdict(excess, tolerance):
        return 1.0
    last_violation = np.flatnonzero(excess > tolerance)[-1]
    meeting = last_violation + np.argmax(excess[last_violation:] <= 0)
    return float(1 - own_cdf[meeting])


def _sorted(scores: ArrayLike, oracle_scores: ArrayLike) -> tuple[Floats, Floats]:
    own, oracle = np.sort(as_scores(scores)), np.sort(as_scores(oracle_scores))
    if np.isinf(own).any() or np.isinf(oracle).any():
        raise InputError("Stochastic orders need finite scores.")
    return own, oracle


def _cdf_excess(own: Floats, oracle: Floats) -> tuple[Floats, Floats]:
    """F_V, and F_V − F_V* in standard errors, at every observed value."""
    grid = np.union1d(own, oracle)
    own_count, oracle_count = (np.searchsorted(sample, grid, side="right") for sample in (own, oracle))
    n, m = len(own), len(oracle)
    pooled = (own_count + oracle_count) / (n + m)
    variance = pooled * (1 - pooled) * (1 / n + 1 / m)
    return own_count / n, _standardize(own_count / n - oracle_count / m, variance)


def _stop_loss(sample: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """The mean of (sample − t)₊ and the variance of that mean, for each t of a grid that holds the sample."""
    # Summing positive steps from the top avoids the cancellation of the textbook formula.
    step = np.diff(grid, append=grid[-1])
    above = 1 - np.searchsorted(sample, grid, side="right") / len(sample)
    first = np.cumsum((step * above)[::-1])[::-1]
    second = np.cumsum((2 * step * np.append(first[1:], 0) + step**2 * above)[::-1])[::-1]
    return first, np.maximum(second - first**2, 0) / len(sample)


def _standardize(difference: Floats, variance: Floats) -> Floats:
    certain = np.where(difference > 0, np.inf, 0.0)
    return np.divide(difference, np.sqrt(variance), out=certain, where=variance > 0)


def _verdict(violations: Floats, tolerance: float) -> OrderCheck:
    worst = max(float(violations.max()), 0.0)
    return OrderCheck(worst <= check_number("tolerance", tolerance, 0, np.inf, closed="["), worst)
