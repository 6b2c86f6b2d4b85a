"""What a run measures on its test rows."""

import numpy as np

from cm_bench._arrays import Flags, Floats
from cm_bench.datasets import Sample
from cm_bench.learners._base import Prediction


def measure(sample: Sample, prediction: Prediction, alpha: float) -> dict[str, float]:
    """Coverage of the individual effects, mean length, and RMSE against the CATE, with their breakdowns."""
    test = sample.test
    effect, treated = sample.effect[test], sample.treatment[test] == 1
    covered = (prediction.lower <= effect) & (effect <= prediction.upper)
    metrics = {
        "coverage": float(covered.mean()),
        "length": float(np.mean(prediction.upper - prediction.lower)),
        "rmse": float(np.sqrt(np.mean((prediction.estimate - sample.cate[test]) ** 2))),
        "unbounded_share": float(prediction.unbounded.mean()),
        "coverage_treated": _share(covered[treated]),
        "coverage_control": _share(covered[~treated]),
    }
    if sample.optimal_length is not None:
        lengths = np.broadcast_to(sample.optimal_length(alpha), test.shape)
        metrics["optimal_length"] = float(lengths[test].mean())
    if sample.propensity is not None:
        metrics |= _by_propensity(covered, sample.propensity[test])
    return metrics


def _by_propensity(covered: Flags, propensity: Floats) -> dict[str, float]:
    """Equal propensities stay in one group, so a constant propensity has a single quintile."""
    quintile = np.searchsorted(np.sort(propensity), propensity) * 5 // len(propensity)
    shares = {f"coverage_quintile_{k + 1}": _share(covered[quintile == k]) for k in range(5)}
    return shares | {"coverage_worst_quintile": float(np.nanmin(list(shares.values())))}


def _share(flags: Flags) -> float:
    return float(flags.mean()) if len(flags) else np.nan
