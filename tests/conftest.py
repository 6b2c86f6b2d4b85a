import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from cm_bench.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def data_dir():
    if not os.environ.get("CM_BENCH_DATA"):
        pytest.skip("CM_BENCH_DATA is not set")
    return Path(os.environ["CM_BENCH_DATA"])


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert code == status, out + err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def sweep(cli):
    """A small serial sweep into out/. Later overrides win."""

    def run(*overrides, status=0):
        defaults = {"runs": 3, "n_jobs": 1, "output_dir": "out"}
        given = {str(text).partition("=")[0] for text in overrides}
        return cli(*overrides, *(f"{k}={v}" for k, v in defaults.items() if k not in given), status=status)

    return run
