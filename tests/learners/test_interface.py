"""What every estimator accepts, refuses and promises."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import trial
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.exceptions import NotFittedError
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from cm_bench import (
    BalancedConformal,
    ConformalConvolution,
    ConformalMetaLearner,
    CoverageWarning,
    UnboundedIntervalWarning,
    WeightedConformal,
)

X, Y, W, _ = trial(600)
pytestmark = pytest.mark.filterwarnings("ignore::cm_bench.CoverageWarning")
LEARNERS = {
    "dr": ConformalMetaLearner(),
    "naive": WeightedConformal(),
    "exact": WeightedConformal("exact"),
    "inexact": WeightedConformal("inexact"),
    "balanced": BalancedConformal(),
    "cct": ConformalConvolution(),
}


@pytest.fixture(params=LEARNERS)
def learner(request):
    return clone(LEARNERS[request.param]).set_params(random_state=0)


def fit(learner, X=X, y=Y, w=W, p=0.5):
    return learner.fit(X, y, treatment=w, propensity=p)


def messy_frame():
    rng = np.random.default_rng(0)
    columns = {
        'a:["b"],': np.where(rng.random(600) < 0.1, np.nan, X[:, 0]),
        7: pd.array(np.where(rng.random(600) < 0.1, None, rng.integers(5, size=600)), dtype="Int64"),
        "städte": pd.Categorical(rng.choice(["x", "y", "z", None], 600)),
        "note": rng.choice(["good day", "bad day"], 600),
        "when": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(99, size=600), "D"),
        "flag": rng.random(600) < 0.5,
        "empty": np.nan,
    }
    return pd.DataFrame(columns).set_axis(rng.choice(list("abc"), 600))


def test_clone_pickle_and_refit(learner):
    bounds = fit(learner).effect_interval(X)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(learner)).effect_interval(X), bounds)
    np.testing.assert_array_equal(fit(clone(learner)).effect_interval(X), bounds)
    fit(learner, messy_frame())
    np.testing.assert_array_equal(fit(learner).effect_interval(X), bounds)
    assert not hasattr(learner, "feature_names_in_")


def test_frames_are_matched_by_name(learner):
    frame = messy_frame()
    bounds = np.array(fit(learner, frame, pd.Series(Y, frame.index)).effect_interval(frame))
    assert list(learner.feature_names_in_) == list(frame.columns)
    shuffled = frame.iloc[:50, ::-1].assign(extra=1, städte=frame["städte"].iloc[:50].astype(object).to_numpy())
    np.testing.assert_array_equal(learner.effect_interval(shuffled), bounds[:, :50])
    assert np.isfinite(learner.effect_interval(frame.assign(note="unseen"))).all()
    with pytest.raises(ValueError, match="lacks columns.*note"):
        learner.effect(frame.drop(columns="note"))


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e9), (0, 1e-9)])
def test_shift_and_scale(learner, shift, scale):
    moved = fit(clone(learner), y=shift + scale * Y).effect_interval(X)
    np.testing.assert_allclose(np.array(moved) / scale, fit(learner).effect_interval(X), atol=1e-3)


def test_a_list_of_levels_equals_separate_fits(learner):
    for alpha, shared in zip((0.1, 0.6), list(learner._fit_each((0.1, 0.6), X, Y, W, 0.5)), strict=True):
        np.testing.assert_array_equal(
            shared.effect_interval(X), fit(learner.set_params(alpha=alpha)).effect_interval(X)
        )


def test_propensity_as_number_array_or_function(learner):
    expected = fit(learner, p=0.4).effect_interval(X)
    np.testing.assert_array_equal(fit(learner, p=lambda rows: np.full(len(rows), 0.4)).effect_interval(X), expected)
    array = np.full(600, 0.4)
    np.testing.assert_array_equal(fit(learner, p=array).effect_interval(X, propensity=array), expected)
    assert np.isfinite(fit(learner, p=None).effect_interval(X)).all()


def test_weighted_methods_ask_for_new_rows_propensity():
    with pytest.raises(ValueError, match="pass propensity="):
        fit(BalancedConformal(), p=np.full(600, 0.5)).effect_interval(X)


def test_clipping_is_reported():
    p = np.where(np.arange(600) < 60, 0.001, 0.5)
    with pytest.warns(CoverageWarning, match="10.0% of the propensities were clipped"):
        assert fit(ConformalMetaLearner(propensity_clip=0.05), p=p).clipped_share_ == 0.1
    assert fit(ConformalMetaLearner(), p=p).clipped_share_ == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"w": np.ones(600)}, "no control rows"),
        ({"w": np.arange(600) < 2}, "treated arm is too small: it has 2 rows"),
        ({"w": np.arange(600) % 3}, "two values"),
        ({"w": np.where(W, "a", "b")}, "which label is treated"),
        ({"y": np.where(np.arange(600) == 4, np.nan, Y)}, "missing value.*position 4"),
        ({"y": np.where(np.arange(600) == 4, np.inf, Y)}, "infinite"),
        ({"y": Y[:-1]}, "Unequal lengths"),
        ({"p": 1.0}, r"propensity.*\(0, 1\)"),
        ({"p": np.linspace(0.5, 1.5, 600)}, "strictly between"),
        ({"p": W}, "like treatment labels"),
        ({"X": X[:, 0]}, "two dimensions"),
        ({"X": pd.DataFrame(X), "y": pd.Series(Y)[::-1]}, "another order"),
    ],
)
def test_bad_input_is_named(learner, change, message):
    with pytest.raises(ValueError, match=message):
        fit(learner, **change)


@pytest.mark.parametrize("alpha", [0, 1, -0.1, 90, "0.1", np.nan, [0.1]])
def test_bad_alpha(learner, alpha):
    with pytest.raises(ValueError, match="alpha"):
        fit(learner.set_params(alpha=alpha))


def test_calls_out_of_order():
    learner = ConformalMetaLearner(calibration_size=0)
    with pytest.raises(NotFittedError, match="call fit"):
        learner.effect(X)
    with pytest.raises(NotFittedError, match="call conformalize"):
        fit(learner).effect_interval(X)


def test_too_few_calibration_rows(learner):
    with pytest.warns(UnboundedIntervalWarning, match=r"at least \d+ calibration rows"):
        lower, upper = fit(learner, X[:28], Y[:28], W[:28]).effect_interval(X)
    assert np.isneginf(lower).all()
    assert np.isposinf(upper).all()
    assert np.isfinite(fit(learner.set_params(unbounded="cap"), X[:28], Y[:28], W[:28]).effect_interval(X)).all()


def test_bounds_never_cross(learner):
    lower, upper = fit(learner.set_params(alpha=0.97)).effect_interval(3 * X)
    assert (lower <= upper).all()


def test_a_constant_outcome_has_no_effect(learner):
    np.testing.assert_allclose(fit(learner, y=np.full(600, 3.3)).effect_interval(X), 0, atol=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        *({"name": name, "n_estimators": 20} for name in ("gbm", "forest")),
        *("linear", "stack"),
        make_pipeline(StandardScaler(), HistGradientBoostingRegressor(max_iter=20)),
    ],
    ids=["gbm", "forest", "linear", "stack", "pipeline"],
)
def test_every_model_learns_from_a_messy_frame(model):
    frame = messy_frame().drop(columns="empty")
    learner = pickle.loads(pickle.dumps(fit(ConformalMetaLearner("x", model=model, n_folds=2, random_state=0), frame)))
    assert np.corrcoef(learner.effect(frame), X[:, 0])[0, 1] > 0.5
    assert np.isfinite(learner.effect_interval(frame)).all()


def test_a_pipeline_that_selects_columns_gets_the_frame():
    frame = pd.DataFrame({"text": np.where(X[:, 0] > 0, "high value", "low value"), "x": X[:, 1]})
    columns = make_column_transformer((CountVectorizer(), "text"), ("passthrough", ["x"]))
    options = {
        "model": make_pipeline(columns, Ridge()),
        "propensity_model": make_pipeline(columns, LogisticRegression()),
    }
    learner = fit(BalancedConformal(random_state=0, **options), frame, p=None)
    high, low = learner.effect(pd.DataFrame({"x": [0, 0], "text": ["very high", "very low"]}))
    assert high - low > 1


def test_a_model_without_quantiles_says_what_to_use():
    with pytest.raises(ValueError, match="RandomForestRegressor cannot fit quantiles. Use score='absolute'"):
        fit(ConformalMetaLearner(model=RandomForestRegressor()))


def test_lightgbm_learns_from_few_rows():
    learner = fit(ConformalConvolution(calibration_size=0), X[:50], 5 * W[:50] * X[:50, 0], W[:50])
    assert np.corrcoef(learner.effect(X), X[:, 0])[0, 1] > 0.8


def test_fresh_calibration_rows_must_fit_the_propensity():
    learner = fit(ConformalMetaLearner())
    with pytest.raises(ValueError, match="no treated rows"):
        learner.conformalize(X, Y, treatment=np.zeros(600))
    with pytest.warns(CoverageWarning, match="expects 50.0% of them to be treated, but 10.0%"):
        learner.conformalize(X, Y, treatment=np.arange(600) < 60)


def test_a_parameter_changed_after_fit_is_not_ignored():
    with pytest.raises(NotFittedError, match="alpha changed since fit"):
        fit(BalancedConformal()).set_params(alpha=0.01).effect_interval(X)


def test_columns_of_the_wrong_type_are_named():
    learner = fit(ConformalConvolution(), pd.DataFrame({"site": ["1", "2"] * 300}))
    with pytest.raises(ValueError, match="'site' of X has the label 1 with another type"):
        learner.effect(pd.DataFrame({"site": [1, 2]}))
    with pytest.warns(UserWarning, match="'dose' of X is read as categories, because it holds 'n/a'"):
        fit(learner, pd.DataFrame({"dose": ["n/a", *X[1:, 0]]}))


def test_rounding_never_shuts_out_a_binary_effect():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        flag, y = rng.integers(2, size=(600, 1)), rng.random(600) < 0.3 + 0.2 * W
        bounds = np.array(fit(ConformalConvolution(model="linear", random_state=seed), flag, y).effect_interval(flag))
        assert not ((abs(bounds) < 1) & (abs(bounds) > 1 - 1e-9)).any()


@pytest.mark.parametrize("name", ["gbm", "forest"])
def test_trees_see_covariates_of_any_size(name):
    for moved in (X + 1e9, X * 1e-9):
        learner = fit(ConformalConvolution(model={"name": name, "n_estimators": 20}, random_state=0), moved)
        assert np.corrcoef(learner.effect(moved), X[:, 0])[0, 1] > 0.7


def test_a_count_model_gets_counts_and_named_columns():
    counts = np.random.default_rng(0).poisson(np.exp(W * X[:, 0].clip(-2, 2)))
    model = HistGradientBoostingRegressor(loss="poisson", monotonic_cst={"a": 1}, max_iter=20)
    frame = pd.DataFrame(X, columns=list("abc"))
    assert (
        np.corrcoef(fit(BalancedConformal(model=model, random_state=0), frame, counts).effect(frame), X[:, 0])[0, 1]
        > 0.7
    )


def test_the_stack_copes_with_three_rows_an_arm():
    learner = fit(WeightedConformal(model="stack", unbounded="cap"), X[:6], Y[:6], np.arange(6) % 2)
    assert np.isfinite(learner.effect_interval(X)).all()
