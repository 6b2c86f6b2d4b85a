"""Coverage in simulation. Each bound is a guarantee or a stated target, less three standard errors."""

import warnings

import numpy as np
import pytest
from helpers import confounded, coverage, trial
from sklearn.dummy import DummyRegressor

from cm_bench import BalancedConformal, ConformalConvolution, ConformalMetaLearner, CoverageWarning, WeightedConformal
from cm_bench.datasets._synthetic import SetupB


def upper_limit(values):
    return np.mean(values) + 3 * np.std(values, ddof=1) / np.sqrt(len(values))


def test_weights_make_outcome_intervals_valid_even_for_a_useless_model():
    weighted, unweighted = [], []
    for seed in range(30):
        (X, y, w, p, _, _), (X_new, _, _, p_new, _, y1) = confounded(1200, seed), confounded(1000, 100 + seed)
        for results, given, given_new in ((weighted, p, p_new), (unweighted, 0.5, None)):
            learner = WeightedConformal(model=DummyRegressor(), score="absolute", random_state=seed)
            learner.fit(X, y, treatment=w, propensity=given)
            results.append(coverage(learner.outcome_interval(X_new, arm=1, propensity=given_new), y1))
    assert upper_limit(weighted) >= 0.9 > upper_limit(unweighted)
    assert np.mean(weighted) < 0.93


def test_cct_covers_independent_noise():
    results = []
    for seed in range(30):
        (X, y, w, p, _, _), (X_new, _, _, _, y0, y1) = confounded(1500, seed), confounded(500, 100 + seed)
        learner = ConformalConvolution(random_state=seed).fit(X, y, treatment=w, propensity=p)
        results.append(coverage(learner.effect_interval(X_new), y1 - y0))
    assert np.mean(results) < 0.93
    assert upper_limit(results) >= 0.9


def rare_arm_coverage(learner, noise):
    dataset = SetupB("text", n=4000, d=3, propensity=0.05, noise=noise, noise_correlation=-1, noise_ratio=0.5)
    results = []
    for seed in range(10):
        train, test = (dataset.sample(0, np.random.default_rng([seed, part])) for part in (0, 1))
        learner.set_params(random_state=seed).fit(train.X, train.y, treatment=train.treatment, propensity=0.05)
        results.append(coverage(learner.effect_interval(test.X), test.effect))
    return results


@pytest.mark.parametrize("noise", ["gaussian", "skewed"])
def test_balanced_holds_where_dr_fails_and_warns(noise):
    assert upper_limit(rare_arm_coverage(BalancedConformal(), noise)) >= 0.9
    with pytest.warns(CoverageWarning, match="BalancedConformal"):
        assert upper_limit(rare_arm_coverage(ConformalMetaLearner(), noise)) < 0.85


@pytest.mark.parametrize(
    "learner", [ConformalMetaLearner(), WeightedConformal("naive"), WeightedConformal("exact"), BalancedConformal()]
)
def test_an_even_trial_is_covered_without_a_warning(learner):
    (X, y, w, _), (X_new, _, _, effect) = trial(2000), trial(2000, seed=1)
    with warnings.catch_warnings(action="error"):
        bounds = learner.set_params(random_state=0).fit(X, y, treatment=w, propensity=0.5).effect_interval(X_new)
    assert coverage(bounds, effect) >= 0.9
    assert np.corrcoef(learner.effect(X_new), X_new[:, 0])[0, 1] > 0.7
