"""The paper's Setups A and B, with options that stress a method."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from scipy import special

from cm_bench._checks import check_choice, check_integer, check_number
from cm_bench.datasets._noise import SHAPES, optimal_length, paired_noise
from cm_bench.datasets._sample import Sample


@dataclass
class _Setup:
    """docs/datasets.md describes the options."""

    control_share: ClassVar[float]

    variant: str = "released"
    n: int = 1000
    d: int = 10
    propensity: float | None = None
    noise: str = "gaussian"
    noise_correlation: float = 0.0
    noise_ratio: float | None = None
    covariate_correlation: float = 0.0

    def __post_init__(self) -> None:
        check_choice("dataset.variant", self.variant, ("released", "text"))
        check_integer("dataset.n", self.n, 10)
        check_integer("dataset.d", self.d, 2)
        check_choice("dataset.noise", self.noise, SHAPES)
        check_number("dataset.noise_correlation", self.noise_correlation, -1, 1, closed="[]")
        check_number("dataset.covariate_correlation", self.covariate_correlation, 0, 1, closed="[")
        if self.propensity is not None:
            check_number("dataset.propensity", self.propensity, 0, 1)
        if self.noise_ratio is not None:
            check_number("dataset.noise_ratio", self.noise_ratio, 0, np.inf, closed="[")

    def sample(self, run: int, rng: np.random.Generator) -> Sample:
        common, own = rng.normal(size=(self.n, 1)), rng.normal(size=(self.n, self.d))
        X = special.ndtr(np.sqrt(self.covariate_correlation) * common + np.sqrt(1 - self.covariate_correlation) * own)
        propensity = (1 + special.betainc(2, 4, X[:, 0])) / 4 if self.propensity is None else self.propensity
        treatment = rng.random(self.n) < propensity

        height = 2 if self.variant == "released" else 1
        mean1 = (height * special.expit(12 * (X[:, :2] - 0.5))).prod(axis=1)
        mean0 = self.control_share * mean1
        sigma1 = np.sqrt(-np.log(X[:, 0]))
        sigma0 = np.ones(self.n) if self.variant == "released" else sigma1
        if self.noise_ratio is not None:
            sigma0 = self.noise_ratio * sigma1
        noise0, noise1 = paired_noise(self.noise, self.noise_correlation, *rng.normal(size=(2, self.n)))
        return Sample(
            X=X,
            treatment=treatment,
            y0=mean0 + sigma0 * noise0,
            y1=mean1 + sigma1 * noise1,
            cate=mean1 - mean0,
            propensity=propensity,
            optimal_length=partial(optimal_length, self.noise, self.noise_correlation, sigma0, sigma1),
        )


class SetupA(_Setup):
    """The treatment has no effect on average, whatever X is."""

    control_share = 1.0


class SetupB(_Setup):
    """The average effect varies with X."""

    control_share = 0.0
