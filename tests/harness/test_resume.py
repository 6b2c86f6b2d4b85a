import errno
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import COMMAND, run_command, stored_runs, write_learner

from cm_bench.harness import _records

# Each fit leaves a mark. Once four are there, fits wait for as long as the file "hold" exists.
HELD = (
    "Path(f'mark{self.seed}').touch(); "
    "[time.sleep(0.05) for _ in range(1200) if len(list(Path().glob('mark*'))) > 4 and Path('hold').exists()]"
)


def records(folder="out"):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("*/runs/*.npz")}


def assert_same(first, second):
    pd.testing.assert_frame_equal(stored_runs(first), stored_runs(second), check_exact=True)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_interrupt_and_resume(sweep, tmp_path, how):
    cell = *write_learner(tmp_path, "held", fit=HELD), "runs=10"
    Path("hold").touch()
    command = [*COMMAND, *cell, "n_jobs=2", "output_dir=out"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_until(lambda: len(list(Path().glob("mark*"))) == 6)
    # A terminal interrupts the whole group; a kill hits the parent alone, and the workers must follow it.
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    errors = process.communicate(timeout=50)[1]
    if how == signal.SIGINT:
        assert (process.returncode, "Traceback" in errors, len(stored_runs("out"))) == (130, False, 4)
    before = records()
    Path("hold").unlink()
    assert "6 run(s) to compute, 4 already stored" in sweep(*cell).err
    assert before.items() <= records().items()
    sweep(*cell, "output_dir=unbroken")
    assert_same("out", "unbroken")


def test_a_worker_that_is_killed_once_costs_nothing(sweep, tmp_path):
    once = "Path('dead').exists() or (Path('dead').touch(), os.kill(os.getpid(), signal.SIGKILL))"
    cell = *write_learner(tmp_path, "dies_once", fit=once), "runs=8"
    run_command(*cell, "n_jobs=2", "output_dir=out", cwd=tmp_path)
    sweep(*cell, "output_dir=unbroken")
    assert_same("out", "unbroken")


def test_a_run_that_always_kills_its_worker_fails_alone(tmp_path):
    doomed = (
        "Path('doomed').exists() or os.symlink(str(self.seed), 'chosen') or Path('doomed').touch(); "
        "os.readlink('chosen') == str(self.seed) and os._exit(9)"
    )
    cell = write_learner(tmp_path, "dies_always", fit=doomed)
    result = run_command(*cell, "runs=6", "n_jobs=2", "output_dir=out", cwd=tmp_path, status=1)
    assert "the worker died" in result.stderr
    runs = stored_runs(tmp_path / "out")
    assert (len(runs), runs["error"].str.contains("worker died").sum()) == (6, 1)


def test_two_writers(sweep):
    cell = "learner=wcp_naive", "runs=30"
    writers = [subprocess.Popen([*COMMAND, *cell, "n_jobs=1", "output_dir=out"]) for _ in range(2)]
    assert [writer.wait() for writer in writers] == [0, 0]
    sweep(*cell, "output_dir=alone")
    assert_same("out", "alone")


def test_a_full_disk(sweep, monkeypatch):
    def write_half(path, content):
        if len(records()) < 2:
            return original(path, content)
        original(path, content[:20])
        raise OSError(errno.ENOSPC, "No space left on device")

    original = Path.write_bytes
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_half)
        assert "No space left on device" in sweep("learner=cct", status=2).err
    assert not list(Path("out").rglob("*.tmp"))
    assert "1 run(s) to compute, 2 already stored" in sweep("learner=cct").err


def test_failed_runs_leave_rows_and_are_retried(sweep, tmp_path):
    cell = *write_learner(tmp_path, "flaky", fit="assert self.seed % 2 or Path('fixed').exists(), 'not yet'"), "runs=8"
    assert "AssertionError: not yet" in sweep(*cell, status=1).err
    failed = (stored_runs("out")["status"] == "failed").sum()
    assert 0 < failed < 8
    assert pd.read_csv(next(Path("out").glob("*/summary.csv")))["runs_failed"][0] == failed
    Path("fixed").touch()
    assert f"{failed} run(s) to compute" in sweep(*cell).err


def test_more_runs_or_levels_add_and_fewer_lose_nothing(sweep):
    sweep("learner=cct")
    assert "2 run(s) to compute, 3 already stored" in sweep("learner=cct", "runs=5").err
    assert "2 run(s) to compute, 2 already stored" in sweep("learner=cct", "runs=2", "alpha=[0.1,0.2]").err
    assert len(stored_runs("out")) == 7


def test_force_keeps_the_old_runs(sweep):
    sweep("learner=cct")
    assert "3 run(s) to compute" in sweep("learner=cct", "force=true").err
    assert len(list(Path("out").glob("*/superseded/*/runs/*.npz"))) == 3


@pytest.mark.parametrize("change", ["seed=1", "dataset.n=900", "model.max_depth=2", "learner.calibration_size=0.3"])
def test_another_option_is_another_cell(sweep, change):
    sweep("learner=cct", "runs=1")
    sweep("learner=cct", "runs=1", change)
    assert stored_runs("out")["length"].nunique() == 2


def test_a_change_in_code_that_a_learner_imports_is_noticed(tmp_path):
    cell = write_learner(tmp_path, "outer", fit="import inner; self.mean = inner.MEAN")
    for mean in ("0", "100"):
        (tmp_path / "inner.py").write_text(f"MEAN = {mean}")
        result = run_command(*cell, "runs=1", "n_jobs=1", "output_dir=out", cwd=tmp_path)
    assert "kept, and not reused" in result.stderr
    assert stored_runs(tmp_path / "out")["coverage"].nunique() == 2


@pytest.mark.parametrize("pattern", ["runs/run00001*", "runs.csv", "summary.csv", "provenance.json"])
def test_a_damaged_file_is_named_and_made_again(sweep, pattern):
    sweep("learner=cct")
    before, (path,) = stored_runs("out"), Path("out").glob(f"*/{pattern}")
    path.write_bytes(path.read_bytes()[:-40])
    assert path.name in sweep("learner=cct").err
    pd.testing.assert_frame_equal(stored_runs("out"), before)


def test_a_newer_format_is_refused(sweep, cli):
    sweep("learner=cct", "runs=1")
    (path,) = Path("out").glob("*/provenance.json")
    newer = json.dumps({"format_version": _records.FORMAT_VERSION + 1})
    path.write_text(newer)
    for result in (sweep("learner=cct", "force=true", status=2), cli("report", "out", status=2)):
        assert "newer than this cm_bench reads" in result.err
    assert path.read_text() == newer


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_launchers_give_the_serial_numbers(sweep, tmp_path, launcher):
    cells = "-m", *write_learner(tmp_path, "travels")[:2], "learner=mine,wcp_naive", "runs=4"
    sweep(*cells)
    run_command(*cells, f"launcher={launcher}", "shards=2", "n_jobs=2", "output_dir=it's sent", cwd=tmp_path)
    assert_same("out", "it's sent")
    assert len(list(Path("it's sent").glob(".launches/*/job*.pickle"))) == 4
