"""Conformity scores and the intervals that they invert to."""

import numpy as np

from cm_bench._arrays import Floats


def band_score(low: Floats, high: Floats, target: Floats) -> Floats:
    """How far `target` lies outside [low, high]; negative inside. With low = high, the absolute error."""
    return np.maximum(low - target, target - high)


def uncross(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Replace each empty interval, lower > upper, by its midpoint. That can only add coverage."""
    crossed = lower > upper
    if crossed.any():
        lower, upper = lower.copy(), upper.copy()
        lower[crossed] = upper[crossed] = (lower[crossed] + upper[crossed]) / 2
    return lower, upper
