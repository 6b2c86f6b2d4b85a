import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, run_command, stored_runs

from cm_bench.harness._build import build_dataset, build_learner
from cm_bench.harness._config import composer
from cm_bench.harness._execute import worker_count
from cm_bench.learners._models import MODEL_NAMES

NATIVE = "dr,ipw,x,t,oracle,wcp_naive,wcp_exact,wcp_inexact,balanced,cct"


def test_a_cell_in_format_1(sweep):
    printed = sweep("alpha=[0.1,0.5]").out
    (cell,) = Path("out").iterdir()
    runs, summary = pd.read_csv(cell / "runs.csv"), pd.read_csv(cell / "summary.csv")
    first_columns = "dataset learner model alpha run status coverage length rmse unbounded_share seconds error"
    assert list(runs.columns[:12]) == first_columns.split()
    assert cell.name.startswith("setup_b__dr__lightgbm__")
    lengths = runs.groupby("alpha")["length"]
    np.testing.assert_allclose(summary[["length", "length_se"]].T, [lengths.mean(), lengths.std() / 3**0.5])
    assert f"{summary['length'][0]:.2f} ± {summary['length_se'][0]:.2f}" in printed
    quintiles = runs.groupby("alpha")[[f"coverage_quintile_{k}" for k in range(1, 6)]].mean()
    np.testing.assert_allclose(summary["coverage_worst_quintile"], quintiles.min(axis=1))
    assert json.loads((cell / "provenance.json").read_text())["format_version"] == 1
    assert yaml.safe_load((cell / "config.yaml").read_text())["learner"]["scheme"] == "crossfit"
    assert (cell / "ecdf.png").read_bytes().startswith(b"\x89PNG")


def test_numbers_depend_on_neither_workers_company_nor_other_levels(sweep, tmp_path):
    run_command("-m", f"learner={NATIVE}", "alpha=[0.1,0.3]", "runs=2", "n_jobs=2", "output_dir=together", cwd=tmp_path)
    for learner in NATIVE.split(","):
        sweep(f"learner={learner}", "alpha=0.3", "runs=2")
    together = stored_runs("together").query("alpha == 0.3").reset_index(drop=True)
    pd.testing.assert_frame_equal(stored_runs("out"), together, check_exact=True, check_dtype=False)
    assert together.groupby("run")["optimal_length"].nunique().eq(1).all()


def test_the_oracles_scores_are_its_oracle_scores(sweep):
    sweep("learner=oracle", "runs=1")
    with np.load(next(Path("out").glob("*/runs/*.npz"))) as arrays:
        np.testing.assert_array_equal(arrays["scores"], arrays["oracle_scores"])


def test_every_config_builds():
    with composer() as configs:
        for file in (ROOT / "configs").glob("*/*.yaml"):
            (job,) = configs.jobs([f"{file.parent.name}={file.stem}"])
            assert callable(build_dataset(job).sample)
            build_learner(job, 0.1, 0)._check_params()
            assert job.model.options.items() <= asdict(MODEL_NAMES[job.model.name]()).items()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("learner=drr", "Did you mean 'dr'"),
        ("lerner=dr", "Did you mean 'learner'"),
        ("learner.sheme=split", "Did you mean 'scheme'"),
        ("learner.scheme=x", "scheme must be one of"),
        ("+learner.depth=3", "no option 'depth'"),
        ("learner.propensity=0.5", "known, estimate"),
        ("model.max_depth=0", "max_depth"),
        ("dataset.n=many", "dataset.n"),
        ("alpha=1.5", "alpha"),
        ("alpha=0.1,0.2", "Add -m"),
        ("alpha=[0.1", "Cannot read"),
        ("alpha=${nothing}", "nothing"),
        ("runs=0", "runs"),
        ("n_jobs=0", "n_jobs"),
        ("seed=-1", "seed"),
        ("reprot", "Did you mean 'report'"),
    ],
)
def test_a_mistake_gets_one_line(sweep, override, message):
    (line,) = sweep(override, status=2).err.splitlines()
    assert message in line
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["2024_01", "résultats (a, b)"])
def test_any_folder_name(sweep, name):
    sweep("learner=cct", "runs=1", f"output_dir={name}")
    assert len(stored_runs(name)) == 1


def test_a_slurm_allocation_caps_the_workers(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert worker_count(-1) == worker_count(8) == 1


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cm_bench", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "wcp_naive" in result.stdout
    assert not any(name in result.stderr for name in ("numpy", "hydra", "pandas"))
