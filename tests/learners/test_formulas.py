"""Each estimator against a plain rendering of its formula. Calibration is on known rows, through `conformalize`."""

import math

import numpy as np
import pytest
from helpers import confounded, plain_weighted_quantile
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

from cm_bench import BalancedConformal, ConformalConvolution, ConformalMetaLearner, WeightedConformal
from cm_bench.learners._splits import assign_folds, hold_out

pytestmark = pytest.mark.filterwarnings("ignore::cm_bench.CoverageWarning")
TRAIN, CALIBRATION, NEW = confounded(300, 0)[:4], confounded(200, 1)[:4], confounded(15, 2)[:4]


def fitted(learner):
    X, y, w, p = TRAIN
    learner.fit(X, y, treatment=w, propensity=p)
    X, y, w, p = CALIBRATION
    return learner.conformalize(X, y, treatment=w, propensity=p)


def least_squares(X, y):
    coefficients = np.linalg.lstsq(np.c_[np.ones(len(X)), X], y)[0]
    return lambda rows: np.c_[np.ones(len(rows)), rows] @ coefficients


def arm_means(rows=slice(None)):
    X, y, w, _ = (values[rows] for values in TRAIN)
    return [least_squares(X[w == arm], y[w == arm]) for arm in (0, 1)]


def pseudo(kind, y, w, p, m0, m1):
    h = (w - p) / (p * (1 - p))
    return {
        "ipw": h * y,
        "dr": h * (y - (w * m1 + (1 - w) * m0)) + m1 - m0,
        "x": w * (y - m0) + (1 - w) * (m1 - y),
        "t": m1 - m0,
    }[kind]


def kth(scores, alpha):
    return sorted(scores)[math.ceil(round((len(scores) + 1) * (1 - alpha), 9)) - 1]


@pytest.mark.parametrize("score", ["absolute", "signed"])
@pytest.mark.parametrize("scheme", ["crossfit", "ensemble", "split"])
@pytest.mark.parametrize("kind", ["dr", "ipw", "x", "t"])
def test_meta_learner(kind, scheme, score):
    X, y, w, p = TRAIN
    rng = np.random.default_rng(7)
    rng.integers(2**31 - 1), hold_out(w == 1, 0, rng)  # The draws that come before the folds.
    if scheme == "split":
        parts = [hold_out(w == 1, 0.5, rng)]
    else:
        parts = list(assign_folds(w == 1, 5, rng) == np.arange(5)[:, None])
    nuisances, targets = [arm_means(~part) for part in parts], np.zeros(len(y))
    for part, (m0, m1) in zip(parts, nuisances, strict=True):
        targets[part] = pseudo(kind, y, w, p, m0(X), m1(X))[part]
    finals = [least_squares(X[rows], targets[rows]) for rows in ([slice(None)] if scheme == "crossfit" else parts)]

    X, y, w, p = CALIBRATION
    m0, m1 = (np.mean([pair[arm](X) for pair in nuisances], axis=0) for arm in (0, 1))
    errors = np.mean([final(X) for final in finals], axis=0) - pseudo(kind, y, w, p, m0, m1)
    centre = np.mean([final(NEW[0]) for final in finals], axis=0)
    for alpha in (0.05, 0.1, 0.5):
        both = (kth(errors, alpha / 2), kth(-errors, alpha / 2)) if score == "signed" else [kth(abs(errors), alpha)] * 2
        options = {"model": LinearRegression(), "calibration_size": 0, "random_state": 7}
        learner = fitted(ConformalMetaLearner(kind, alpha=alpha, score=score, scheme=scheme, **options))
        np.testing.assert_allclose(learner.effect_interval(NEW[0]), [centre - both[0], centre + both[1]], atol=1e-9)
        np.testing.assert_allclose(learner.predict(NEW[0]), centre, atol=1e-9)


def test_cqr():
    """Trees that cannot split predict the sample's quantiles."""
    model = {"name": "gbm", "min_samples_leaf": 1000, "n_estimators": 1}
    learner = fitted(ConformalMetaLearner("ipw", model=model, calibration_size=0))
    low, high = np.quantile(pseudo("ipw", *TRAIN[1:], 0, 0), [0.05, 0.95])
    targets = pseudo("ipw", *CALIBRATION[1:], 0, 0)
    cutoff = kth(np.maximum(low - targets, targets - high), 0.1)
    np.testing.assert_allclose(
        np.array(learner.effect_interval(NEW[0]))[:, 0], [low - cutoff, high + cutoff], atol=0.02
    )


def outcome_bounds(arm, alpha, weight, side="two", clip=None):
    X, y, w, p = CALIBRATION
    mean, rows = arm_means()[arm], w == arm
    residuals = (y - mean(X))[rows]
    scores = {"two": abs(residuals), "upper": residuals, "lower": -residuals}[side]
    weights, tests = (weight(values if arm else 1 - values) for values in (p[rows], NEW[3]))
    if clip:
        weights, tests = (np.clip(values, *np.multiply(clip, weights.mean())) for values in (weights, tests))
    cutoff = np.array([plain_weighted_quantile(scores, weights, test, alpha) for test in tests])
    below, above = (np.full(len(cutoff), np.inf) if side == name else cutoff for name in ("upper", "lower"))
    return mean(NEW[0]) - below, mean(NEW[0]) + above


def inverse(share):
    return 1 / share


def odds(share):
    return (1 - share) / share


def weighted(**options):
    return fitted(WeightedConformal(alpha=0.2, model=LinearRegression(), score="absolute", **options))


@pytest.mark.parametrize(("side", "mirror"), [("two", "two"), ("lower", "upper"), ("upper", "lower")])
@pytest.mark.parametrize(("weight", "clip"), [(inverse, None), (odds, None), (odds, (0.8, 1.3))])
def test_naive(side, mirror, weight, clip):
    learner = weighted(side=side, naive_weights=weight.__name__, weight_clip=clip, calibration_size=0)
    (l0, u0), (l1, u1) = outcome_bounds(0, 0.1, weight, mirror, clip), outcome_bounds(1, 0.1, weight, side, clip)
    np.testing.assert_allclose(learner.effect_interval(NEW[0], propensity=NEW[3]), [l1 - u0, u1 - l0])


def test_outcome_and_observed_effect_intervals():
    learner, (X, y, w, p) = weighted(calibration_size=0), NEW
    for population, weight in (("all", inverse), ("control", odds), ("treated", np.ones_like)):
        bounds = learner.outcome_interval(X, arm=1, propensity=p, population=population)
        np.testing.assert_allclose(bounds, outcome_bounds(1, 0.2, weight))
    (l0, u0), (l1, u1) = outcome_bounds(0, 0.2, odds), outcome_bounds(1, 0.2, odds)
    expected = np.where(w, [y - u0, y - l0], [l1 - y, u1 - y])
    np.testing.assert_allclose(learner.observed_effect_interval(X, y, treatment=w, propensity=p), expected)


@pytest.mark.parametrize("method", ["inexact", "exact"])
def test_nested(method):
    """With a constant model, each regressed end is the mean of the first stage's ends."""
    X, y, w, p, _, _ = confounded(1600, 3)
    options = {"model": DummyRegressor(), "score": "absolute", "random_state": 5}
    learner = WeightedConformal(method, alpha=0.2, **options).fit(X, y, treatment=w, propensity=p)
    rng, held = np.random.default_rng(learner._seed), np.flatnonzero(learner._held)
    first = hold_out(w[held] == 1, 0.2, rng)
    train, calibration, second = np.flatnonzero(~learner._held), held[first], held[~first]
    assert [len(train), len(calibration), len(second)] == pytest.approx([600, 200, 800], abs=2)
    level, ends = 0.1 if method == "exact" else 0.2, []
    for i in second:
        arm = 1 - w[i]
        share, rows, mean = p if arm else 1 - p, calibration[w[calibration] == arm], y[train][w[train] == arm].mean()
        cutoff = plain_weighted_quantile(abs(y[rows] - mean), odds(share[rows]), odds(share[i]), level)
        centre = y[i] - mean if w[i] else mean - y[i]
        ends.append((centre - cutoff, centre + cutoff))
    ends, last = np.array(ends), hold_out(w[second] == 1, 0.25 * (method == "exact"), rng)
    low, high = ends[~last].mean(axis=0)
    cutoff = kth(np.maximum(low - ends[last, 0], ends[last, 1] - high), 0.1) if last.any() else 0
    np.testing.assert_allclose(np.array(learner.effect_interval(X[:1]))[:, 0], [low - cutoff, high + cutoff])


@pytest.mark.parametrize(("rho", "strict"), [(-1, False), (-1, True), (0, False), (0.7, False)])
def test_balanced(rho, strict):
    """The fitted means and scales are taken as given, since the guarantee holds for any."""
    learner = fitted(BalancedConformal(noise_correlation=rho, strict=strict, random_state=0))

    def models(X):
        features = learner._encoder.encode(X)
        return learner._means(features), [spread(features) for spread in learner._spreads]

    (X, y, w, p), (means, scales) = CALIBRATION, models(CALIBRATION[0])
    residuals = [y[i] - means[w[i]][i] for i in range(len(X))]
    scores = [abs(r) / scales[w[i]][int(r > 0)][i] for i, r in enumerate(residuals)]
    level, weights = 0.05 if strict else 0.1, 1 / np.where(w, p, 1 - p)
    q = np.array([plain_weighted_quantile(scores, weights, 1 / min(t, 1 - t), level) for t in NEW[3]])
    (m0, m1), ((down0, up0), (down1, up1)) = models(NEW[0])
    below, above = (np.sqrt(a**2 + b**2 - 2 * rho * a * b) for a, b in ((down1, up0), (up1, down0)))
    np.testing.assert_allclose(
        learner.effect_interval(NEW[0], propensity=NEW[3]), [m1 - m0 - q * below, m1 - m0 + q * above]
    )


def test_convolution():
    learner = fitted(ConformalConvolution(model=LinearRegression(), calibration_size=0))
    (X, y, w, p), (m0, m1) = CALIBRATION, arm_means()
    pairs = np.subtract.outer((y - m1(X))[w == 1], (y - m0(X))[w == 0]).ravel()
    mass, centre = np.outer(1 / p[w == 1], 1 / (1 - p[w == 0])).ravel(), m1(NEW[0]) - m0(NEW[0])
    ends = np.quantile(pairs, [0.05, 0.95], weights=mass, method="inverted_cdf")
    np.testing.assert_allclose(learner.effect_interval(NEW[0]), centre + ends[:, None])
    np.testing.assert_allclose(learner.effect_quantile(NEW[0], 0.95), centre + ends[1])
    expected = [mass[c + pairs > 0].sum() / mass.sum() for c in centre]
    np.testing.assert_allclose(learner.probability_above(NEW[0]), expected)
