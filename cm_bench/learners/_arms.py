"""Weighted conformal intervals for the outcome in one arm."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from cm_bench._arrays import Flags, Floats
from cm_bench._errors import InputError
from cm_bench.conformal._quantiles import rows_needed, weighted_cutoffs
from cm_bench.learners._base import Prediction
from cm_bench.learners._features import Features
from cm_bench.learners._inputs import Observations, arm_probability
from cm_bench.learners._models import Band

SIDES = ("two", "lower", "upper")
POPULATIONS = ("all", "treated", "control")
MIRRORED = {"two": "two", "lower": "upper", "upper": "lower"}


def check_arm(arm: Any) -> int:
    if np.ndim(arm) != 0 or arm not in (0, 1):
        raise InputError(f"arm must be 0 (control) or 1 (treated), got {arm!r}.")
    return int(arm)


def other_population(arm: int) -> str:
    """The people whose outcome in `arm` is counterfactual."""
    return "control" if arm else "treated"


def sided_score(below: Floats, above: Floats, side: str) -> Floats:
    """Combine the distances below a band's low end and above its high end."""
    return {"two": np.maximum(below, above), "lower": below, "upper": above}[side]


def widen(low: Floats, high: Floats, cutoff: Floats | float, side: str) -> tuple[Floats, Floats]:
    """Move a band's ends out by the cutoff; the end that `side` leaves open is infinite."""
    unlimited = np.full(len(low), np.inf)
    return -unlimited if side == "upper" else low - cutoff, unlimited if side == "lower" else high + cutoff


def conformal_cutoffs(
    scores: Floats, weights: Floats, test_weights: Floats, alpha: float, unbounded: str
) -> tuple[Floats, Flags, int]:
    """The cutoffs, which of them are unbounded, and how many calibration rows would bound them all."""
    cutoffs, infinite = weighted_cutoffs(scores, weights, test_weights, alpha, unbounded)
    return cutoffs, infinite, rows_needed(alpha, test_weights.max(initial=0) / weights.mean())


@dataclass(frozen=True)
class Weighting:
    """How calibration rows are weighted, and what happens when their weight is too small."""

    clip: tuple[float, float] | None
    unbounded: str


class CalibratedArm:
    """One arm's band, with the errors that it made on that arm's calibration rows."""

    def __init__(self, arm: int, band: Band, calibration: Observations, weighting: Weighting) -> None:
        rows = calibration.arm(arm)
        low, high = band(rows.features)
        self._arm, self._band, self._weighting = arm, band, weighting
        self._below, self._above, self._propensity = low - rows.outcome, rows.outcome - high, rows.propensity

    def capped(self) -> "CalibratedArm":
        twin = copy.copy(self)
        twin._weighting = Weighting(self._weighting.clip, "cap")
        return twin

    def interval(self, features: Features, propensity: Floats, alpha: float, side: str, population: str) -> Prediction:
        """An interval for this arm's outcome that is valid over `population`."""
        weights, test_weights = (self._weights(p, population) for p in (self._propensity, propensity))
        if self._weighting.clip is not None:
            # Relative to the calibration rows alone, so that no interval depends on the other new rows.
            limits = np.multiply(self._weighting.clip, weights.mean())
            weights, test_weights = np.clip(weights, *limits), np.clip(test_weights, *limits)
        scores = sided_score(self._below, self._above, side)
        cutoff, infinite, needed = conformal_cutoffs(scores, weights, test_weights, alpha, self._weighting.unbounded)
        low, high = self._band(features)
        return Prediction((low + high) / 2, *widen(low, high, cutoff, side), infinite, needed)

    def _weights(self, propensity: Floats, population: str) -> Floats:
        share = 1.0 if population == "all" else arm_probability(propensity, population == "treated")
        return share / arm_probability(propensity, self._arm)


def observed_effects(arms: list[CalibratedArm], rows: Observations, alpha: float, side: str) -> Prediction:
    """Effect intervals for rows with one observed outcome, from an interval for the other one."""
    estimate, lower, upper = np.empty((3, len(rows)))
    infinite, needed = np.empty(len(rows), dtype=bool), 0
    for arm in (0, 1):
        members = rows.treated != arm
        seen = rows[members]
        unseen = arms[arm].interval(
            seen.features, seen.propensity, alpha, side if arm else MIRRORED[side], other_population(arm)
        )
        differences = np.array([unseen.estimate, unseen.lower, unseen.upper]) - seen.outcome
        estimate[members], lower[members], upper[members] = differences if arm else -differences[[0, 2, 1]]
        infinite[members], needed = unseen.unbounded, max(needed, unseen.rows_needed)
    return Prediction(estimate, lower, upper, infinite, needed)
