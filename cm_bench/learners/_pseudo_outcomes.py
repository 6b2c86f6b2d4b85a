"""Pseudo-outcomes: observable stand-ins for the individual effect."""

import numpy as np

from cm_bench._arrays import Floats
from cm_bench.learners._inputs import Observations

PSEUDO_OUTCOMES = ("dr", "ipw", "x", "t")


def pseudo_outcome(kind: str, rows: Observations, control_mean: Floats, treated_mean: Floats) -> Floats:
    """The pseudo-outcome of each row, given its predicted outcome in each arm."""
    if kind == "t":
        return treated_mean - control_mean
    if kind == "x":
        return np.where(rows.treated, rows.outcome - control_mean, treated_mean - rows.outcome)
    weight = np.where(rows.treated, 1 / rows.propensity, -1 / (1 - rows.propensity))
    if kind == "ipw":
        return weight * rows.outcome
    residual = rows.outcome - np.where(rows.treated, treated_mean, control_mean)
    return weight * residual + (treated_mean - control_mean)
