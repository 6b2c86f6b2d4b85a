"""The real R, and the real packages where they are installed."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND, confounded, require_r, run_command, stored_runs

from cm_bench import _r
from cm_bench.learners._cfcausal import Cfcausal


def define(source):
    r, glue = _r._start()
    r.evalr(source, envir=glue)


def test_matrices_reach_r_and_gbm_is_seeded(capfd):
    require_r("gbm")
    define("""boost <- function(X, y, seed) {
        seed_r(seed); print("chatter"); message("chatter")
        fit <- gbm::gbm(y ~ ., data = data.frame(y, X), distribution = "gaussian", verbose = TRUE)
        list(fitted = predict(fit, data.frame(X)), second = X[, 2])
    }""")
    X = np.random.default_rng(0).random((200, 2))
    first, again, other = (_r.call("boost", X, X[:, 1], seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first["second"], X[:, 1])
    np.testing.assert_array_equal(first["fitted"], again["fitted"])
    assert not np.array_equal(first["fitted"], other["fitted"])
    assert capfd.readouterr() == ("", "")


def test_errors_and_warnings_reach_the_user():
    require_r()
    define('fail <- function() { warning("careful"); stop("broken") }')
    with pytest.warns(_r.RWarning, match="careful"), pytest.raises(_r.RError, match="broken"):
        _r.call("fail")
    with ThreadPoolExecutor() as pool, pytest.raises(_r.RError, match="thread"):
        pool.submit(_r.call, "fail").result()


def test_the_known_propensity_is_given_for_the_arm_that_is_asked():
    require_r()
    define("ask <- function(Y, X) list(p = carried_propensity(Y, X, X))")
    X = np.array([[9, 0.2, 1], [9, 0.3, 0]])
    assert _r.call("ask", [1, 0], X)["p"] == pytest.approx([0.2, 0.3])
    assert _r.call("ask", [0, 1], X)["p"] == pytest.approx([0.8, 0.7])


def test_without_r_the_message_names_the_native_learner(tmp_path):
    no_r = {"R_HOME": str(tmp_path / "nowhere")}
    result = run_command("-m", "learner=dr,cfcausal_exact", cwd=tmp_path, env=no_r, status=2)
    assert "R is not installed" in result.stderr
    assert "learner=wcp_exact" in result.stderr
    assert not (tmp_path / "results").exists()
    report = run_command("doctor", "--data-dir", tmp_path, cwd=tmp_path, env=no_r).stdout
    for part in ("ok       LightGBM", "missing  R: Install R", "github.com/lihualei71/cfcausal", "0 of 77", "fredjo"):
        assert part in report


@pytest.mark.parametrize(
    ("method", "call"), [("naive", 'algo="naive"'), ("exact", "exact=TRUE"), ("inexact", "exact=FALSE")]
)
def test_the_bridge_equals_a_direct_call(method, call):
    require_r("gbm", "cfcausal")
    # The propensity is a function of X, which an R user would hand to cfcausal like this.
    define(f"""direct <- function(X, y, w) {{
        known <- function(Y, X, Xtest) {{
            p <- 0.15 + 0.7 * Xtest[, 1]
            if (cor(Y, X[, 1]) > 0) p else 1 - p
        }}
        seed_r(3)
        as.list(cfcausal::conformalIte(X, y, w, {call}, quantiles = c(0.05, 0.95), psfun = known,
            outfun = "quantBoosting", lofun = "quantBoosting", upfun = "quantBoosting")(X))
    }}""")
    X, y, w, p, _, _ = confounded(700, 0)
    expected = _r.call("direct", X, y, w)
    bounds = Cfcausal(method, random_state=3).fit(X, y, treatment=w, propensity=p).effect_interval(X, propensity=p)
    np.testing.assert_allclose(bounds, [expected["lower"], expected["upper"]])


def test_the_capped_share_is_that_of_infinite_intervals():
    require_r("gbm", "cfcausal")
    X, y, w, p, _, _ = confounded(400, 0)
    capped, infinite = (
        Cfcausal(unbounded=policy).fit(X, y, treatment=w, propensity=p)._predict(X, p) for policy in ("cap", "infinite")
    )
    assert 0 < capped.unbounded.mean() < 1
    np.testing.assert_array_equal(capped.unbounded, np.isinf(infinite.upper))
    np.testing.assert_array_equal(capped.estimate, infinite.estimate)


def test_cfcausal_is_the_same_in_workers(tmp_path):
    require_r("gbm", "cfcausal")
    cells = "-m", "learner=cfcausal_naive,cfcausal_exact", "learner.propensity=known,estimate", "runs=2"
    results = [run_command(*cells, f"n_jobs={n}", f"output_dir={n}", cwd=tmp_path) for n in (1, 2)]
    pd.testing.assert_frame_equal(stored_runs(tmp_path / "1"), stored_runs(tmp_path / "2"), check_exact=True)
    assert "Using 100 trees" not in results[1].stdout + results[1].stderr


def test_acic_made_by_two_jobs_at_once_equals_the_cache(tmp_path, data_dir):
    require_r("aciccomp2016")
    command = [*COMMAND, "dataset=acic2016", "dataset.setting=3", "learner=cct", "runs=1", "n_jobs=1", "data_dir=data"]
    assert [job.wait() for job in [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]] == [0, 0]
    made, cached = tmp_path / "data/acic2016", data_dir / "acic2016"
    for name in ("x.csv", "settings.csv"):
        assert (made / name).read_bytes() == (cached / name).read_bytes()
    with np.load(made / "setting_03.npz") as ours, np.load(cached / "setting_03.npz") as theirs:
        assert sorted(ours) == sorted(theirs)
        for name in theirs:
            np.testing.assert_array_equal(ours[name], theirs[name], strict=True)
