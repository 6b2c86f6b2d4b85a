"""One run: draw the sample, fit a learner on the train rows, and measure it on the test rows."""

import copy
import hashlib
import random
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from cm_bench._errors import InputError
from cm_bench.datasets import Sample
from cm_bench.harness._build import accepts, build_learner, hides_propensity, is_built_in, takes_alpha
from cm_bench.harness._job import Job
from cm_bench.harness._metrics import measure
from cm_bench.harness._records import Record, failure
from cm_bench.learners._base import EffectEstimator, Prediction
from cm_bench.learners._meta import ConformalMetaLearner
from cm_bench.learners._oracle import Oracle

_TEST_SHARE = 0.1


def draw_sample(job: Job, dataset: Any, run: int) -> Sample:
    """It depends on the seed, the dataset and the run's number alone."""
    _seed_global_generators(_seed(job, run, "global"))
    sample = dataset.sample(run, np.random.default_rng(_seed(job, run, "data")))
    if not isinstance(sample, Sample):
        raise InputError(f"sample() must return a cm_bench.datasets.Sample, but returned {type(sample).__name__}.")
    if sample.test is None:
        sample, size = copy.copy(sample), len(sample.X)
        order = np.random.default_rng(_seed(job, run, "split")).permutation(size)
        sample.test = order < max(1, round(_TEST_SHARE * size))
    return sample


def evaluate(
    job: Job, sample: Sample, run: int, alphas: Sequence[float], clock: Callable[[], float]
) -> Iterator[Record]:
    """A record for each alpha, good or failed."""
    fits = None
    for position, alpha in enumerate(alphas):
        start = clock()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warnings.simplefilter("ignore", DeprecationWarning)
            try:
                fits = fits or _fits(job, sample, alphas[position:], _seed(job, run, "learner") % (2**31 - 1))
                record = _record(sample, run, alpha, *next(fits))
            except (Exception, SystemExit) as error:
                record, fits = failure(run, alpha, error), None
        record.row["warning"] = " | ".join(dict.fromkeys(str(item.message) for item in caught))
        record.row["seconds"] = clock() - start
        yield record


def _seed(job: Job, run: int, purpose: str) -> int:
    label = f"{job.seed}/{job.dataset.name}/{run}/{purpose}"
    return int.from_bytes(hashlib.sha256(label.encode()).digest()[:16])


def _seed_global_generators(seed: int) -> None:
    """Users' code that draws from the global generators is then the same in any worker."""
    random.seed(seed)
    np.random.seed(seed % 2**32)


def _fits(job: Job, sample: Sample, alphas: Sequence[float], seed: int) -> Iterator[tuple[Any, Prediction]]:
    """Indexing copies the rows, so a learner can neither reach the ground truth nor change the sample."""
    train, test = ~sample.test, sample.test
    known = None if hides_propensity(job) else sample.propensity

    def propensity(rows: np.ndarray) -> np.ndarray | None:
        return None if known is None else known[rows]

    learner = build_learner(job, alphas[0], seed)
    if is_built_in(learner) and isinstance(learner, EffectEstimator):
        _seed_global_generators(seed)
        y = sample.effect if type(learner) is Oracle else sample.y
        rows = sample.X[train], y[train], sample.treatment[train], propensity(train)
        for fitted in learner._fit_each(alphas, *rows):
            yield fitted, fitted._predict(sample.X[test], propensity(test))
        return
    for alpha in alphas:
        _seed_global_generators(seed)
        learner = build_learner(job, alpha, seed)
        if not takes_alpha(learner):
            warnings.warn("This learner takes no alpha: its level may not be the one it is filed under.", stacklevel=1)
        observed = {"treatment": sample.treatment[train]}
        if accepts(learner.fit, "propensity", or_any=True):
            observed["propensity"] = propensity(train)
        learner.fit(sample.X[train], sample.y[train], **observed)
        predict = learner._predict if is_built_in(learner) else _checked(learner, alpha)
        yield learner, predict(sample.X[test], propensity(test))


def _checked(learner: Any, alpha: float) -> Callable[[Any, Any], Prediction]:
    """Predict with someone else's learner, and refuse what cannot be an interval."""

    def predict(X: Any, propensity: Any) -> Prediction:
        estimate = _column("effect()", learner.effect(X.copy()), len(X))
        offered = {"propensity": propensity, "alpha": alpha}
        wanted = {name for name in offered if accepts(learner.effect_interval, name, or_any=name != "alpha")}
        bounds = learner.effect_interval(X, **{name: offered[name] for name in wanted})
        if not hasattr(bounds, "__len__") or len(bounds) != 2:
            got = f"shape {bounds.shape}" if hasattr(bounds, "shape") else type(bounds).__name__
            raise InputError(f"effect_interval() must return a pair (lower, upper), but returned {got}.")
        lower = _column("effect_interval()'s lower", bounds[0], len(X))
        upper = _column("effect_interval()'s upper", bounds[1], len(X))
        if np.isinf(estimate).any():
            raise InputError("effect() holds infinite values.")
        if (crossed := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            raise InputError(f"effect_interval() returned lower > upper in {crossed.sum()} of {len(X)} rows.")
        return Prediction(estimate, lower, upper, np.isinf(lower) | np.isinf(upper))

    return predict


def _column(name: str, values: Any, size: int) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    if array.shape != (size,):
        raise InputError(f"{name} has shape {array.shape}, but must have shape ({size},).")
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN in {np.isnan(array).sum()} of {size} rows.")
    return array


def _record(sample: Sample, run: int, alpha: float, learner: Any, prediction: Prediction) -> Record:
    row = measure(sample, prediction, alpha)
    row["unbounded_share"] = max(row["unbounded_share"], getattr(learner, "first_stage_unbounded_share_", 0.0))
    row["clipped_share"] = max(float(sample.clipped_share), getattr(learner, "clipped_share_", 0.0))
    scores = {}
    if is_built_in(learner) and isinstance(learner, ConformalMetaLearner):
        effects = sample.effect[~sample.test][learner._held]
        scores = {"scores": learner.calibration_scores_, "oracle_scores": learner._scores_against(effects)}
    return Record({"run": run, "alpha": alpha, "status": "ok", **row}, scores)
