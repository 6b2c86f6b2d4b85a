"""Plain and weighted conformal quantiles."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cm_bench._arrays import Flags, Floats
from cm_bench._checks import check_alpha, check_choice, check_integer
from cm_bench._errors import InputError

UNBOUNDED_POLICIES = ("infinite", "cap")

# Levels such as 0.9 are not exact in binary; without this slack an exact tie can round to the next rank.
_SLACK = 1 - 1e-12


def conformal_rank(n: int, alpha: float) -> int:
    """Return ⌈(n + 1)(1 − alpha)⌉, which exceeds `n` when there are too few scores.

    Examples
    --------
    >>> conformal_rank(9, 0.1), conformal_rank(99, 0.1), conformal_rank(8, 0.1)
    (9, 90, 9)
    """
    return math.ceil((check_integer("n", n, 0) + 1) * (1 - check_alpha(alpha)) * _SLACK)


def rows_needed(alpha: float, relative_weight: float = 1.0) -> int:
    """The fewest calibration rows that bound a point whose weight is this multiple of their mean."""
    return max(1, math.ceil(relative_weight * (1 - alpha) / alpha * _SLACK))


def conformal_quantile(scores: ArrayLike, alpha: float, *, unbounded: str = "infinite") -> float:
    """Return the ⌈(n + 1)(1 − alpha)⌉-th smallest of n scores.

    Parameters
    ----------
    scores : array of shape (n,)
    alpha : float
        Miscoverage level.
    unbounded : {"infinite", "cap"}
        What to return when the rank exceeds n: infinity, or the largest score.

    Examples
    --------
    >>> conformal_quantile(range(1, 20), 0.1), conformal_quantile([1, 2, 3], 0.1)
    (18.0, inf)
    """
    values = as_scores(scores)
    check_choice("unbounded", unbounded, UNBOUNDED_POLICIES)
    rank = conformal_rank(len(values), alpha)
    if rank > len(values) and unbounded == "infinite":
        return math.inf
    return float(np.sort(values)[min(rank, len(values)) - 1])


def weighted_conformal_quantile(
    scores: ArrayLike, weights: ArrayLike, test_weights: ArrayLike, alpha: float, *, unbounded: str = "infinite"
) -> Floats:
    """Return one weighted conformal quantile for each test weight.

    It is the smallest score at which the cumulated weight reaches
    (1 − alpha)(Σ weights + test weight). Memory is linear in the two lengths.

    Parameters
    ----------
    scores, weights : arrays of shape (n,)
    test_weights : number or array
    alpha : float
        Miscoverage level.
    unbounded : {"infinite", "cap"}
        What to return where no score is large enough: infinity, or the largest score.

    Examples
    --------
    >>> weighted_conformal_quantile([1, 2, 3], [1, 1, 2], [0.0, 1.0, 9.0], 0.5)
    array([ 2.,  3., inf])
    """
    check_choice("unbounded", unbounded, UNBOUNDED_POLICIES)
    return weighted_cutoffs(scores, weights, test_weights, alpha, unbounded)[0]


def weighted_cutoffs(
    scores: ArrayLike, weights: ArrayLike, test_weights: ArrayLike, alpha: float, unbounded: str
) -> tuple[Floats, Flags]:
    """The weighted quantiles, and which of them are infinite before any capping."""
    values, mass, test_mass = as_scores(scores), np.asarray(weights, float), np.asarray(test_weights, float)
    if mass.shape != values.shape:
        raise InputError(f"There are {len(values)} scores but weights has shape {mass.shape}.")
    if not (np.isfinite(mass).all() and (mass >= 0).all() and mass.any() and (test_mass >= 0).all()):
        raise InputError("Weights must be finite and not negative, and one at least must be positive.")
    order = np.argsort(values, kind="stable")
    # Dividing by the largest weight makes equal weights exactly 1, so that their sums carry no rounding.
    cumulated = np.cumsum(mass[order] / mass.max())
    needed = (1 - check_alpha(alpha)) * (cumulated[-1] + test_mass / mass.max()) * _SLACK
    position = np.searchsorted(cumulated, needed)
    beyond = values.max() if unbounded == "cap" else np.inf
    return np.append(values[order], beyond)[position], position == len(values)


def as_scores(scores: ArrayLike) -> Floats:
    """Check a vector of scores."""
    values = np.asarray(scores, dtype=float)
    if values.ndim != 1 or len(values) == 0 or np.isnan(values).any():
        raise InputError("Scores must be a one-dimensional array with at least one value and no NaN.")
    return values
