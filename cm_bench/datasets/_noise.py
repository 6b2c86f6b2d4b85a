"""Pairs of noise terms with mean 0 and variance 1, and the shortest interval for their difference."""

from functools import cache

import numpy as np
from scipy import special

from cm_bench._arrays import Floats

SHAPES = ("gaussian", "heavy", "skewed")


def paired_noise(shape: str, correlation: float, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Turn two independent normal samples into noise of this shape, joined by a Gaussian copula."""
    partner = correlation * first + np.sqrt(1 - correlation**2) * second
    return _shaped(shape, first), _shaped(shape, partner)


def _shaped(shape: str, normal: Floats) -> Floats:
    if shape == "heavy":  # Student's t with 3 degrees of freedom
        return -np.sign(normal) * special.stdtrit(3, special.ndtr(-np.abs(normal))) / np.sqrt(3)
    if shape == "skewed":  # exponential
        return -special.log_ndtr(-normal) - 1
    return normal


def optimal_length(shape: str, correlation: float, sigma0: Floats, sigma1: Floats, alpha: float) -> Floats:
    """The length of the shortest interval that holds σ₁ε₁ − σ₀ε₀ with probability 1 − alpha."""
    if shape == "gaussian":
        variance = (sigma1 - sigma0) ** 2 + 2 * (1 - correlation) * sigma0 * sigma1
        return 2 * special.ndtri(1 - alpha / 2) * np.sqrt(variance)
    share = sigma1 / (sigma0 + sigma1)
    grid = np.unique(np.linspace(share.min(), share.max(), 33).round(3))
    lengths = [_shortest(shape, correlation, float(point), alpha) for point in grid]
    return (sigma0 + sigma1) * np.interp(share, grid, lengths)


@cache
def _shortest(shape: str, correlation: float, share: float, alpha: float) -> float:
    noise0, noise1 = _lattice(shape, correlation)
    differences = np.sort(share * noise1 - (1 - share) * noise0)
    inside = min(int(len(differences) * (1 - alpha)), len(differences) - 1)
    return float((differences[inside:] - differences[: len(differences) - inside]).min())


@cache
def _lattice(shape: str, correlation: float) -> tuple[Floats, Floats]:
    """Noise on a Fibonacci lattice, which integrates far better than as many random draws."""
    size, step = 46368, 28657
    index = np.arange(size)
    first, second = special.ndtri((index + 0.5) / size), special.ndtri((index * step % size + 0.5) / size)
    return paired_noise(shape, correlation, first, second)
