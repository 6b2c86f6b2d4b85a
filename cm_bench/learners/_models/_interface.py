"""The interface of a base model."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cm_bench._arrays import Floats
from cm_bench.learners._features import Features
from cm_bench.learners._models import _sharing

Predictor = Callable[[Features], Floats]


class Model:
    """A kind of regression with its options. Subclasses work on standardized targets."""

    needs_original = False
    # A model for counts or other positive outcomes cannot take a centred target.
    needs_raw_target = False
    # Whether repr() tells all that affects a fit, so that equal models may share their fits.
    shareable = True

    def check(self, *, quantiles: bool) -> None:
        """Stop if an option is bad, or if quantiles are wanted and cannot be fitted."""

    def bind(self, features: Features, target: Floats, seed: int) -> "Trainer":
        return Trainer(self, features, target, seed)

    def fit_mean(self, rows: "Trainer") -> Predictor:
        raise NotImplementedError

    def fit_quantile(self, rows: "Trainer", level: float) -> Predictor:
        raise NotImplementedError

    def out_of_fold(self, rows: "Trainer") -> Floats:
        predictions = np.empty(len(rows.target))
        for held in rows.folds(5 if len(rows.target) < 50_000 else 2):
            fold = self.bind(rows.features[~held], rows.target[~held], rows.seed)
            predictions[held] = fold.mean()(rows.features[held])
        return predictions


class Trainer:
    """A model bound to its training rows; each fit is made once.

    Targets are standardized, so that results follow any shift or scale of the outcome even where a
    library works in single precision or has a penalty in the outcome's units.
    """

    def __init__(self, model: Model, features: Features, target: Floats, seed: int) -> None:
        self.model, self.features, self.seed = model, features, seed
        self._constant = bool(target.min() == target.max())
        self._centre = float(target[0] if self._constant else target.mean())
        self._scale = 1.0 if self._constant else float(target.std())
        if model.needs_raw_target and not self._constant:
            self._centre, self._scale = 0.0, 1.0
        self.target = (target - self._centre) / self._scale
        self._kept: dict[Hashable, Any] = {}

    def mean(self) -> Predictor:
        return self._predictor("mean", lambda: self.model.fit_mean(self))

    def quantile(self, level: float) -> Predictor:
        return self._predictor(level, lambda: self.model.fit_quantile(self, level))

    def out_of_fold(self) -> Floats:
        """Each row's predicted mean, from a fit without that row."""
        if self._constant:
            return self._centre + self.target
        return self._centre + self._scale * self.shared("out_of_fold", lambda: self.model.out_of_fold(self))

    def in_own_units(self, standardized: Predictor) -> Predictor:
        """Undo the standardization for a fit that was made on `target`."""
        return _Rescaled(standardized, self._centre, self._scale)

    def folds(self, count: int) -> list[np.ndarray]:
        """A mask of held-out rows for each fold."""
        fold = np.random.default_rng(self.seed).permutation(len(self.target)) % count
        return [fold == number for number in range(min(count, len(fold)))]

    def keep(self, name: Hashable, make: Callable[[], Any]) -> Any:
        """Make a thing once for these rows."""
        if name not in self._kept:
            self._kept[name] = make()
        return self._kept[name]

    def shared(self, name: Hashable, make: Callable[[], Any]) -> Any:
        """As `keep`, and once for all the learners that share their fits."""
        fits = _sharing.active.get()
        if fits is None or not self.model.shareable:
            return self.keep(name, make)
        return self.keep(name, lambda: fits.get((self._content, name), make))

    @cached_property
    def _content(self) -> Hashable:
        digest = hashlib.sha256(np.ascontiguousarray(self.features.matrix).data)
        digest.update(self.target.data)
        return (repr(self.model), self.seed, self.features.matrix.shape, self.features.categorical, digest.digest())

    def _predictor(self, name: Hashable, fit: Callable[[], Predictor]) -> Predictor:
        return _Rescaled(None, self._centre, 1.0) if self._constant else self.in_own_units(self.shared(name, fit))


@dataclass(frozen=True)
class _Rescaled:
    standardized: Predictor | None
    centre: float
    scale: float

    def __call__(self, features: Features) -> Floats:
        if self.standardized is None or len(features) == 0:
            return np.full(len(features), self.centre)
        return self.centre + self.scale * np.asarray(self.standardized(features), dtype=float)


class Band:
    """Two fitted quantiles, in order even where the fits cross; without levels, the mean twice."""

    def __init__(self, trainer: Trainer, levels: tuple[float, float] | None) -> None:
        self._ends = [trainer.quantile(level) for level in levels] if levels else [trainer.mean()]

    def __call__(self, features: Features) -> tuple[Floats, Floats]:
        ends = [end(features) for end in self._ends]
        return np.minimum(ends[0], ends[-1]), np.maximum(ends[0], ends[-1])
