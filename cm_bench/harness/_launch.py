"""Send cells to Hydra's launcher plugins: joblib, or submitit on this machine or on Slurm."""

import os
import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import joblib

from cm_bench._checks import check_integer
from cm_bench._errors import CmBenchError, UnavailableError
from cm_bench.harness._cell import Cell, plan_cell
from cm_bench.harness._config import Composer, is_launcher_override
from cm_bench.harness._execute import Pending, become_worker, execute, make_tasks, worker_count
from cm_bench.harness._store import Store


class Launcher:
    """Where the jobs of a sweep run. `kind` is the plugin's class, such as SlurmLauncher."""

    def __init__(self, composer: Composer, overrides: Sequence[str]) -> None:
        self._composer = composer
        self._overrides = [text for text in overrides if is_launcher_override(text)]
        settings = composer.hydra_settings(self._overrides).launcher
        self.kind: str = settings["_target_"].rpartition(".")[2]
        self._cpus = check_integer("launcher.cpus_per_task", settings.get("cpus_per_task") or 1, 1)
        if self.kind == "SlurmLauncher" and shutil.which("sbatch") is None:
            raise UnavailableError("launcher=slurm needs Slurm's sbatch on PATH. Try launcher=submitit_local.")

    @property
    def is_local(self) -> bool:
        return self.kind == "BasicLauncher"

    def launch(self, cells: list[tuple[Cell, Pending]]) -> None:
        """Run one job for each shard of each cell, and wait for them all."""
        shards = [
            (cell, shard) for cell, pending in cells for shard in sorted({run % cell.job.shards for run in pending})
        ]
        logs = shards[0][0].folder.parent / ".launches" / uuid.uuid4().hex[:12]
        logs.mkdir(parents=True)
        # Jobs read their cell from a file: it is fixed at submission, however long they wait in the queue.
        for number, shard in enumerate(shards):
            joblib.dump(shard, logs / f"job{number}.pickle")
        workers = worker_count(shards[0][0].job.n_jobs)
        overrides = [
            "hydra/hydra_logging=disabled",
            "hydra/job_logging=disabled",
            f"hydra.sweep.dir={_quoted(logs)}",
            *self._parallelism(workers),
            *self._overrides,
            f"+job=range({len(shards)})",
        ]
        task = _ShardTask(logs, self._cpus, os.getpid() if self.kind == "JoblibLauncher" else None)
        try:
            self._composer.hydra.multirun("config", task, overrides, with_log_configuration=False)
        except (CmBenchError, OSError):
            raise
        except Exception as error:
            reason = " ".join(str(error).split("\n-----")[0].split())[:400]
            raise LaunchError(f"A job did not finish ({type(error).__name__}: {reason}) Logs: {logs}") from None

    def _parallelism(self, workers: int) -> list[str]:
        if self.kind == "JoblibLauncher":
            return [f"hydra.launcher.n_jobs={workers}"]
        # submitit's local executor has no queue and would start every job at once.
        # Slurm refuses arrays of more than 1,001 jobs by default.
        batch = max(1, workers // self._cpus) if self.kind == "LocalLauncher" else 1000
        return [f"hydra.sweeper.max_batch_size={batch}"]


class LaunchError(CmBenchError):
    """A launched job was lost. The runs that it had finished are stored."""


@dataclass(frozen=True)
class _ShardTask:
    logs: Path
    cpus: int
    parent: int | None

    def __call__(self, config: Any) -> None:
        if self.parent is not None:
            become_worker(self.parent)
        cell, shard = joblib.load(self.logs / f"job{config.job}.pickle")
        if plan_cell(replace(cell.job, force=False)).key != cell.key:
            raise LaunchError(f"The code, libraries or data of {cell.title} differ from those at submission.")
        # Read afresh, so that a requeued job goes on where it stopped.
        store = Store(cell, print)
        pending = {run: alphas for run, alphas in store.pending().items() if run % cell.job.shards == shard}
        execute(make_tasks([(cell, pending)]), min(self.cpus, worker_count(cell.job.n_jobs)), lambda count: None)
        store.close()


def _quoted(path: Path) -> str:
    return "'" + str(path).replace("'", "\\'") + "'"
