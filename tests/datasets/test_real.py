import numpy as np
import pytest
from helpers import stored_runs

from cm_bench.datasets._acic import Acic2016
from cm_bench.datasets._ihdp import Ihdp
from cm_bench.datasets._nlsm import Nlsm


def draw(dataset, run=0):
    dataset.checksums()
    return dataset.sample(run, np.random.default_rng(0))


def test_ihdp_run_is_its_realization(data_dir):
    sample = draw(Ihdp(data_dir), 7)
    with np.load(data_dir / "ihdp/ihdp_npci_1-100.test.npz") as test:
        np.testing.assert_array_equal(sample.y[sample.test], test["yf"][:, 7])
        np.testing.assert_array_equal(sample.X[sample.test], test["x"][:, :, 7])
    assert (sample.X.shape, sample.treatment.sum()) == ((747, 25), 139)
    assert np.std(sample.effect - sample.cate) == pytest.approx(2**0.5, abs=0.12)


def test_nlsm(data_dir):
    sample = draw(Nlsm(data_dir))
    assert sample.X.shape == (8312, 11)
    assert [sample.cate.mean(), sample.propensity.mean()] == pytest.approx([0.2334, 0.2853], abs=1e-4)
    assert np.mean(abs(sample.effect - sample.cate) < sample.optimal_length(0.1) / 2) == pytest.approx(0.9, abs=0.01)


def test_acic_reports_its_clipping_and_limits_its_runs(data_dir, sweep):
    sample = draw(Acic2016(1, data_dir=data_dir))
    assert (sample.X.shape, sample.propensity.min()) == ((4802, 55), 0.01)
    assert "propensity clipped" in sweep("dataset=acic2016", "learner=cct", "runs=null").out
    assert stored_runs("out")["run"].tolist() == list(range(10))
    assert "has 10 realizations" in sweep("dataset=acic2016", "runs=11", status=2).err


def test_default_dr_on_ihdp(data_dir, sweep):
    sweep("dataset=ihdp", "learner=dr", "runs=null")
    runs = stored_runs("out")
    assert len(runs) == 100
    assert 0.93 <= runs["coverage"].mean() <= 0.98
    assert runs["length"].mean() <= 16.7


def test_a_damaged_acic_cache_is_named(tmp_path, sweep):
    (tmp_path / "acic2016").mkdir()
    for name in ("x.csv", "setting_01.npz"):
        (tmp_path / "acic2016" / name).write_text("a,b\n1,2\n")
    assert "x.csv is damaged" in sweep("dataset=acic2016", f"data_dir={tmp_path}", status=2).err
