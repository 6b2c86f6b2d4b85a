"""The second stage of nested weighted conformal prediction: from ITE intervals to a function of X."""

import numpy as np

from cm_bench._arrays import Floats
from cm_bench.conformal._quantiles import conformal_quantile, rows_needed
from cm_bench.learners._arms import sided_score, widen
from cm_bench.learners._base import Prediction
from cm_bench.learners._features import Features
from cm_bench.learners._models import Model

_LOWER_LEVEL, _UPPER_LEVEL = 0.4, 0.6


class EndRegressions:
    """Regressions of the two ends of the first stage's intervals.

    They need finite ends, so they are given capped ones. An open end is replaced by the other end's
    mirror image about the estimate, and then serves the point estimate alone.
    """

    def __init__(self, model: Model, features: Features, ends: Prediction, side: str, cqr: bool, seed: int) -> None:
        lower = 2 * ends.estimate - ends.upper if side == "upper" else ends.lower
        upper = 2 * ends.estimate - ends.lower if side == "lower" else ends.upper
        trainers = model.bind(features, lower, seed), model.bind(features, upper, seed)
        self._ends = [
            trainer.quantile(level) if cqr else trainer.mean()
            for trainer, level in zip(trainers, (_LOWER_LEVEL, _UPPER_LEVEL), strict=True)
        ]

    def __call__(self, features: Features) -> tuple[Floats, Floats]:
        return self._ends[0](features), self._ends[1](features)


class SecondStage:
    """The cutoff by which the regressed ends are moved out."""

    def __init__(self, regressions: EndRegressions, side: str, cutoff: float, infinite: bool, needed: int) -> None:
        self._regressions, self._side = regressions, side
        self._cutoff, self._infinite, self._needed = cutoff, infinite, needed

    @classmethod
    def inexact(cls, regressions: EndRegressions, ends: Prediction, side: str, unbounded: str) -> "SecondStage":
        """No cutoff, unless so many ends are infinite that the regressed quantile is infinite too."""
        infinite = bool(ends.unbounded.mean() >= _LOWER_LEVEL)
        cutoff = np.inf if infinite and unbounded == "infinite" else 0.0
        return cls(regressions, side, cutoff, infinite, ends.rows_needed)

    @classmethod
    def exact(
        cls, regressions: EndRegressions, features: Features, ends: Prediction, side: str, alpha: float, unbounded: str
    ) -> "SecondStage":
        """The conformal cutoff, in which an infinite first-stage interval has an infinite score."""
        low, high = regressions(features)
        scores = sided_score(low - ends.lower, ends.upper - high, side)
        cutoff = conformal_quantile(np.where(ends.unbounded, np.inf, scores), alpha)
        infinite = cutoff == np.inf
        if unbounded == "cap":
            cutoff = conformal_quantile(scores, alpha, unbounded="cap")
        return cls(regressions, side, cutoff, infinite, max(ends.rows_needed, rows_needed(alpha)))

    def interval(self, features: Features) -> Prediction:
        low, high = self._regressions(features)
        lower, upper = widen(low, high, self._cutoff, self._side)
        return Prediction((low + high) / 2, lower, upper, np.full(len(low), self._infinite), self._needed)
