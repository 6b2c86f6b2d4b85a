import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import plain_weighted_quantile, reference_file
from hypothesis import given
from hypothesis import strategies as st

from cm_bench.conformal import conformal_quantile, conformal_rank, weighted_conformal_quantile
from cm_bench.conformal._difference import WeightedSample, difference_cdf, difference_quantile
from cm_bench.conformal._quantiles import rows_needed


def test_rank_equals_exact_arithmetic():
    for per_mille in range(5, 1000, 15):
        for n in [*range(1, 210), 999, 99_999, 999_999]:
            assert conformal_rank(n, per_mille / 1000) == math.ceil((n + 1) * (1 - Fraction(per_mille, 1000)))


@given(st.integers(1, 999))
def test_rows_needed_is_the_first_finite_size(per_mille):
    alpha = per_mille / 1000
    n = rows_needed(alpha)
    assert conformal_rank(n, alpha) <= n
    assert conformal_rank(n - 1, alpha) > n - 1


@given(st.integers(1, 300), st.integers(1, 99), st.floats(1e-6, 1e6))
def test_equal_weights_give_the_plain_quantile(n, percent, weight):
    scores = np.random.default_rng(n).normal(size=n)
    for policy in ("infinite", "cap"):
        weighted = weighted_conformal_quantile(scores, np.full(n, weight), weight, percent / 100, unbounded=policy)
        assert weighted == conformal_quantile(scores, percent / 100, unbounded=policy)


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(1, 9)), min_size=1, max_size=40), st.integers(1, 99))
def test_weighted_quantile_equals_a_loop(pairs, percent):
    scores, weights = zip(*pairs, strict=True)
    expected = [plain_weighted_quantile(scores, weights, test, percent / 100) for test in range(12)]
    assert weighted_conformal_quantile(scores, weights, range(12), percent / 100).tolist() == expected


def test_cutoffs_of_cfcausal_are_matched_exactly():
    scores, cutoffs = (reference_file(f"weighted_quantile_{name}.csv") for name in ("scores", "cutoffs"))
    assert len(cutoffs) == 288
    for row in cutoffs.itertuples():
        case = scores[scores["case"] == row.case]
        arguments = case["score"], case["weight"], row.test_weight, row.alpha
        assert weighted_conformal_quantile(*arguments) == row.cutoff
        assert weighted_conformal_quantile(*arguments, unbounded="cap") == row.cutoff_capped


@pytest.mark.parametrize(
    ("scores", "weights"), [([], []), ([1, np.nan], [1, 1]), ([1, 2], [1]), ([1, 2], [1, -1]), ([1, 2], [0, 0])]
)
def test_bad_scores_or_weights(scores, weights):
    with pytest.raises(ValueError, match="(?i)scores|weights"):
        weighted_conformal_quantile(scores, weights, 1, 0.1)


@given(st.integers(1, 40), st.integers(1, 40), st.floats(0.01, 0.99))
def test_difference_equals_all_pairs(n, m, level):
    rng = np.random.default_rng([n, m])
    a, b, wa, wb = rng.normal(size=n), rng.normal(size=m), rng.random(n) + 0.1, rng.random(m) + 0.1
    pairs, mass = np.subtract.outer(a, b).ravel(), np.outer(wa, wb).ravel()
    first, second, points = WeightedSample(a, wa), WeightedSample(b, wb), rng.normal(size=9)
    assert difference_cdf(first, second, points) == pytest.approx([mass[pairs <= t].sum() / mass.sum() for t in points])
    expected = np.quantile(pairs, level, weights=mass, method="inverted_cdf")
    assert difference_quantile(first, second, level) == pytest.approx(expected)


def test_difference_of_samples_too_large_to_pair():
    rng = np.random.default_rng(0)
    first, second = (WeightedSample(rng.normal(size=200_000), np.ones(200_000)) for _ in range(2))
    assert difference_cdf(first, second, np.array([0, 2**0.5])) == pytest.approx([0.5, 0.8413], abs=0.005)
