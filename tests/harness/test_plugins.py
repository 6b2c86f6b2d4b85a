from pathlib import Path

import pytest
from helpers import stored_runs, write_learner

DATASET = """
import numpy as np
from cm_bench.datasets import Sample

class Files:
    def sample(self, run, rng):
        y = np.loadtxt(f"run{run}.txt")
        return Sample(X=rng.random((200, 2)), treatment=rng.random(200) < 0.5, y0=y, y1=y + 1, cate=np.ones(200))
"""


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"effect": "np.zeros((len(X), 1))"}, "effect() has shape (100, 1), but must have shape (100,)"),
        ({"effect": "np.full(len(X), np.nan)"}, "effect() holds NaN"),
        ({"interval": "np.zeros((len(X), 2))"}, "must return a pair (lower, upper)"),
        ({"interval": "np.ones(len(X)), np.zeros(len(X))"}, "lower > upper in 100 of 100 rows"),
        ({"interval": "np.zeros(len(X)), np.full(len(X), np.nan)"}, "upper holds NaN"),
        ({"fit": "raise SystemExit(0)"}, "SystemExit"),
    ],
)
def test_a_learners_faults_are_named(sweep, tmp_path, fault, message):
    assert message in sweep(*write_learner(tmp_path, f"fault_{tmp_path.name}", **fault), status=1).err


def test_a_learner_can_neither_see_the_truth_nor_spoil_the_sample(sweep, tmp_path):
    nosy = "assert all(a.base is None for a in (X, y, treatment, propensity)); X[:] = y[:] = propensity[:] = 0"
    sweep("-m", *write_learner(tmp_path, "nosy", fit=nosy)[:2], "learner=mine,cct")
    sweep("learner=cct", "output_dir=alone")
    assert stored_runs("out").query("learner == 'cct'")["length"].tolist() == stored_runs("alone")["length"].tolist()


def test_a_class_that_is_absent_or_incomplete(sweep, tmp_path):
    cell = write_learner(tmp_path, "whole")
    assert "No module named 'nowhere'" in sweep(*cell, "learner._target_=nowhere.Mine", status=2).err
    assert "lacks the method(s) fit" in sweep(*cell, "learner._target_=argparse.Namespace", status=2).err


def test_a_regressor_as_a_model_file(sweep):
    Path("conf/model").mkdir(parents=True)
    Path("conf/model/ridge.yaml").write_text("_target_: sklearn.linear_model.Ridge\nalpha: 2.0\n")
    assert "cannot fit quantiles" in sweep("--config-dir", "conf", "model=ridge", status=2).err
    sweep("--config-dir", "conf", "model=ridge", "learner=cct")
    assert set(stored_runs("out")["model"]) == {"ridge"}


def test_a_datasets_changed_or_wrong_data_are_noticed(sweep):
    Path("conf/dataset").mkdir(parents=True)
    Path("conf/dataset/files.yaml").write_text("_target_: own_files.Files\n")
    Path("own_files.py").write_text(DATASET)
    for run in range(3):
        Path(f"run{run}.txt").write_text("1\n2\n" * 100)
    cell = "--config-dir", "conf", "dataset=files", "learner=cct"
    sweep(*cell)
    Path("run2.txt").write_text("1\n5\n" * 100)
    assert "1 run(s) to compute, 2 already stored" in sweep(*cell).err
    Path("run0.txt").write_text("1\n2\n" * 99)
    assert "X has 200 rows, but Sample.y0 has 198" in sweep(*cell, status=2).err


def test_a_whole_float_is_not_an_integer_to_another_library(sweep):
    Path("conf/model").mkdir(parents=True)
    Path("conf/model/tree.yaml").write_text("_target_: sklearn.tree.DecisionTreeRegressor\nmax_features: 1.0\n")
    sweep("-m", "--config-dir", "conf", "model=tree", "learner=cct", "model.max_features=1.0,1", "runs=1")
    assert stored_runs("out")["rmse"].nunique() == 2


def test_a_wrapper_that_takes_any_option_gets_its_alpha(sweep, tmp_path):
    cell = write_learner(tmp_path, "wrapper", interval="np.zeros(len(X)), np.full(len(X), self.alpha)")
    source = Path("wrapper.py").read_text().replace("alpha, random_state):", "**given):")
    Path("wrapper.py").write_text(source.replace("= alpha, random_state", "= given['alpha'], given['random_state']"))
    sweep(*cell, "alpha=[0.25,0.5]", "runs=1")
    assert stored_runs("out")["length"].tolist() == [0.25, 0.5]
