"""Random splits that keep each arm's share."""

import numpy as np

from cm_bench._arrays import Flags, Indices


def held_count(count: int, share: float) -> int:
    """How many of an arm's rows are held out: their share, but neither none nor all."""
    return min(max(1, round(count * share)), count - 1) if share else 0


def rows_to_keep(kept: int, share: float) -> int:
    """The smallest arm that still has `kept` rows once `share` is held out."""
    count = kept
    while count - held_count(count, share) < kept or (share and count < 2):
        count += 1
    return count


def hold_out(treated: Flags, share: float, rng: np.random.Generator) -> Flags:
    """Mark `share` of each arm."""
    held = np.zeros(len(treated), dtype=bool)
    for rows in _shuffled_arms(treated, rng):
        held[rows[: held_count(len(rows), share)]] = True
    return held


def assign_folds(treated: Flags, n_folds: int, rng: np.random.Generator) -> Indices:
    """A fold number for each row, with each arm spread evenly."""
    folds = np.empty(len(treated), dtype=np.intp)
    folds[np.concatenate(_shuffled_arms(treated, rng))] = np.arange(len(treated)) % n_folds
    return folds


def _shuffled_arms(treated: Flags, rng: np.random.Generator) -> list[Indices]:
    order = rng.permutation(len(treated))
    return [order[treated[order] == arm] for arm in (0, 1)]
