"""Compute the missing runs, in this process or in a pool of workers."""

import json
import os
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError
from threadpoolctl import threadpool_limits

from cm_bench._errors import UnavailableError
from cm_bench.datasets._sample import digest
from cm_bench.harness._build import build_dataset
from cm_bench.harness._cell import Cell
from cm_bench.harness._evaluate import draw_sample, evaluate
from cm_bench.harness._records import failure, record_path, write_record
from cm_bench.learners._models._lightgbm import import_lightgbm
from cm_bench.learners._models._sharing import SharedFits

Pending = dict[int, list[float]]


@dataclass
class Task:
    """One run of the cells that see the same sample. They draw it once and share their fits."""

    run: int
    work: list[tuple[Cell, list[float]]]

    @property
    def size(self) -> int:
        return sum(len(alphas) for _, alphas in self.work)


def make_tasks(cells: Iterable[tuple[Cell, Pending]]) -> list[Task]:
    by_sample: dict[str, dict[int, Task]] = defaultdict(dict)
    for cell, pending in cells:
        tasks = by_sample[json.dumps([cell.job.dataset.config(), cell.job.seed, cell.job.data_dir])]
        for run, alphas in pending.items():
            tasks.setdefault(run, Task(run, [])).work.append((cell, alphas))
    return [tasks[run] for tasks in by_sample.values() for run in sorted(tasks)]


def worker_count(n_jobs: int) -> int:
    """Negative values count back from the CPUs that this process was given, which also cap a Slurm job."""
    cpus = joblib.cpu_count()
    if allotted := os.environ.get("SLURM_CPUS_PER_TASK"):
        cpus = min(cpus, int(allotted))
        n_jobs = min(n_jobs, cpus)
    return n_jobs if n_jobs > 0 else max(1, cpus + 1 + n_jobs)


def execute(tasks: list[Task], workers: int, advance: Callable[[int], None]) -> None:
    """Run the tasks. Each stores its own records, so an interruption loses only the runs in progress."""
    if workers == 1:
        with threadpool_limits(1):
            for task in tasks:
                _run(task)
                advance(task.size)
        return
    left = dict(enumerate(tasks))
    while left:
        with suppress(TerminatedWorkerError):
            for number in _in_pool(dict(left), workers):
                advance(left.pop(number).size)
        # After a worker's death, the tasks that were under way run alone to find the one that kills.
        for number in list(left)[: 2 * workers]:
            _run_isolated(left[number], workers)
            advance(left.pop(number).size)


def _in_pool(tasks: dict[int, Task], workers: int) -> Iterator[int]:
    calls = (joblib.delayed(_run_in_worker)(number, task, os.getpid()) for number, task in tasks.items())
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        yield from joblib.Parallel(workers, batch_size=1, return_as="generator_unordered")(calls)


def _run_isolated(task: Task, workers: int) -> None:
    for cell, alphas in task.work:
        try:
            list(_in_pool({0: Task(task.run, [(cell, alphas)])}, workers))
        except TerminatedWorkerError:
            error = ChildProcessError("the worker died during this run: a crash, or a kill for lack of memory")
            _store_failure(cell, task.run, alphas, error)


def _run_in_worker(number: int, task: Task, parent: int) -> int:
    become_worker(parent)
    _run(task)
    return number


@cache
def become_worker(parent: int) -> None:
    """Keep to one CPU, leave Ctrl-C to the parent, and end with it even if it is killed outright."""
    if os.getpid() == parent:
        return
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run(task: Task) -> None:
    first = task.work[0][0]
    with suppress(UnavailableError):
        import_lightgbm()  # Here, so that no run is timed with the import in it.
    try:
        sample = draw_sample(first.job, build_dataset(first.job), task.run)
    except (Exception, SystemExit) as error:
        for cell, alphas in task.work:
            _store_failure(cell, task.run, alphas, error)
        return
    identity = {"sample": digest(sample)} if first.checks_samples else {}
    fits = SharedFits()
    for cell, alphas in task.work:
        with fits.learner(share=len(task.work) > 1):
            for record in evaluate(cell.job, sample, task.run, alphas, fits.clock):
                record.row |= identity
                write_record(cell.folder, cell.key, record)


def _store_failure(cell: Cell, run: int, alphas: list[float], error: BaseException) -> None:
    for alpha in alphas:
        write_record(cell.folder, cell.key, failure(run, alpha, error))


def count_stored(cells: Iterable[tuple[Cell, Pending]]) -> int:
    """How many of the pending records exist by now."""
    return sum(
        record_path(cell.folder, run, alpha).exists()
        for cell, pending in cells
        for run, alphas in pending.items()
        for alpha in alphas
    )
