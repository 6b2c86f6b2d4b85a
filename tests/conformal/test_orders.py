import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cm_bench.conformal import alpha_star, check_convex_order, check_first_order, check_second_order

CHECKS = check_first_order, check_second_order, check_convex_order


@pytest.mark.parametrize(
    ("mean", "sd", "expected"),
    [
        (0, 1, (True, True, True)),
        (0.5, 1, (True, False, True)),
        (-0.5, 1, (False, True, False)),
        (0, 2, (False, True, True)),
        (0, 0.5, (False, False, False)),
        (1, 0.3, (False, False, False)),
    ],
)
def test_normal_laws_against_the_standard_one(mean, sd, expected):
    rng = np.random.default_rng(0)
    scores, oracle = rng.normal(mean, sd, 20_000), rng.normal(size=15_000)
    assert tuple(check(scores, oracle).holds for check in CHECKS) == expected


@pytest.mark.parametrize(("mean", "sd"), [(0, 2), (0.5, 2), (-1, 2)])
def test_alpha_star_is_where_normal_laws_cross(mean, sd):
    rng = np.random.default_rng(1)
    estimate = alpha_star(rng.normal(mean, sd, 100_000), rng.normal(size=100_000))
    assert estimate == pytest.approx(stats.norm.sf(-mean / (sd - 1)), abs=0.015)


def test_alpha_star_at_its_ends():
    oracle = np.random.default_rng(2).normal(size=5000)
    assert (alpha_star(oracle + 1, oracle), alpha_star(oracle - 1, oracle)) == (1, 0)


def test_equal_laws_rarely_fail_and_one_outlier_never_decides():
    rng = np.random.default_rng(3)
    for check in CHECKS:
        assert np.mean([not check(*rng.normal(size=(2, 500))) for _ in range(200)]) < 0.03
    scores = rng.normal(size=500)
    assert check_convex_order(scores, np.append(scores, 1e6))


@given(*[st.lists(st.integers(-9, 9), min_size=1, max_size=15)] * 2)
def test_without_tolerance_the_definitions_hold_exactly(first, second):
    v, star, grid = np.array(first), np.array(second), range(-10, 11)
    n, m = len(v), len(star)
    expected = (
        all((v <= t).sum() * m <= (star <= t).sum() * n for t in grid),
        all((t - v).clip(0).sum() * m >= (t - star).clip(0).sum() * n for t in grid),
        all((v - t).clip(0).sum() * m >= (star - t).clip(0).sum() * n for t in grid),
    )
    assert tuple(check(v, star, tolerance=0).holds for check in CHECKS) == expected
