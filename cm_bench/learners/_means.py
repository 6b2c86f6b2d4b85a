"""Each arm's mean outcome, borrowing from the other arm as far as that helps."""

import numpy as np

from cm_bench._arrays import Floats
from cm_bench.learners._features import Features
from cm_bench.learners._inputs import Observations
from cm_bench.learners._models import Model

_OFFSET_ROWS = 20_000


class ArmMeans:
    """For each arm, a blend of its own model and one model of both arms with a constant effect.

    `residuals` holds the training rows' out-of-fold residuals, which also choose the blends.
    """

    def __init__(self, model: Model, train: Observations, seed: int) -> None:
        self._own = []
        own_held_out = np.empty(len(train))
        for arm in (0, 1):
            rows = train.arm(arm)
            trainer = model.bind(rows.features, rows.outcome, seed)
            self._own.append(trainer.mean())
            own_held_out[train.treated == arm] = trainer.out_of_fold()
        some = train.features[np.random.default_rng(seed).permutation(len(train))[:_OFFSET_ROWS]]
        self._offset = 0.0 if model.needs_raw_target else float(np.mean(self._own[1](some) - self._own[0](some)))

        trainer = model.bind(train.features, train.outcome - self._offset * train.treated, seed)
        self._pooled = trainer.mean()
        step = trainer.out_of_fold() + self._offset * train.treated - own_held_out
        error = train.outcome - own_held_out
        self._weights = np.array([blend_weight(step[rows], error[rows]) for rows in (~train.treated, train.treated)])
        self.residuals = error - self._weights[train.treated.astype(int)] * step

    def __call__(self, features: Features, arms: tuple[int, ...] = (0, 1)) -> list[Floats]:
        pooled = self._pooled(features)
        own = {arm: self._own[arm](features) for arm in arms}
        return [own[arm] + self._weights[arm] * (pooled + arm * self._offset - own[arm]) for arm in arms]


def blend_weight(step: Floats, error: Floats) -> float:
    """The share of `step`, from 0 to 1, that best explains `error`."""
    size = step @ step
    return float(np.clip(step @ error / size, 0, 1)) if size > 0 else 0.0
