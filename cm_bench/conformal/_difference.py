"""The law of the difference of two independent weighted samples, without forming the pairs."""

import numpy as np

from cm_bench._arrays import Floats

_MAX_ATOMS = 4096
_BLOCK = 2**18


class WeightedSample:
    """A discrete distribution: sorted values with their probabilities."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        order = np.argsort(values, kind="stable")
        self.values = values[order]
        self.mass = weights[order] / weights.sum()
        self.cumulated = np.append(0.0, np.cumsum(self.mass))

    def cdf(self, points: Floats) -> Floats:
        return self.cumulated[np.searchsorted(self.values, points, side="right")]

    def quantile(self, levels: Floats) -> Floats:
        position = np.searchsorted(self.cumulated[1:], levels * (1 - 1e-12))
        return self.values[np.minimum(position, len(self.values) - 1)]

    def thinned(self) -> "WeightedSample":
        """At most _MAX_ATOMS values, with a distribution function within 1 / (2 · _MAX_ATOMS) of this one."""
        if len(self.values) <= _MAX_ATOMS:
            return self
        return WeightedSample(self.quantile((np.arange(_MAX_ATOMS) + 0.5) / _MAX_ATOMS), np.ones(_MAX_ATOMS))


def difference_cdf(first: WeightedSample, second: WeightedSample, points: Floats) -> Floats:
    """P(first − second ≤ point) for each point, with `second` thinned to bound the time."""
    second = second.thinned()
    order = np.argsort(points)  # Sorted look-ups stay in the processor's cache.
    result = np.zeros(len(points))
    atoms = max(1, _BLOCK // max(1, len(points)))
    for start in range(0, len(second.values), atoms):
        block = slice(start, start + atoms)
        result[order] += second.mass[block] @ first.cdf(second.values[block, None] + points[order])
    return np.clip(result, 0, 1)


def difference_quantile(first: WeightedSample, second: WeightedSample, level: float) -> float:
    """The smallest t with P(first − second ≤ t) ≥ level, by bisection to the precision of a float."""
    low, high = first.values[0] - second.values[-1], first.values[-1] - second.values[0]
    for _ in range(56):
        middle = (low + high) / 2
        if second.mass @ first.cdf(second.values + middle) >= level * (1 - 1e-12):
            high = middle
        else:
            low = middle
    return float(high)
