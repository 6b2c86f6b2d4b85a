"""Bring a set of cells to completion."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import pandas as pd

from cm_bench.harness._cell import Cell
from cm_bench.harness._execute import Pending, count_stored, execute, make_tasks, worker_count
from cm_bench.harness._launch import Launcher, LaunchError
from cm_bench.harness._store import Store


class Progress(Protocol):
    def note(self, message: str) -> None: ...
    def start(self, pending: int, stored: int) -> None: ...
    def advance(self, count: int) -> None: ...


@dataclass
class Outcome:
    """The runs of a cell that its job asked for."""

    cell: Cell
    runs: pd.DataFrame

    @property
    def is_complete(self) -> bool:
        return (self.runs["status"] == "ok").sum() == self.cell.runs * len(self.cell.job.alphas)


def run_cells(cells: Sequence[Cell], launcher: Launcher, progress: Progress) -> list[Outcome]:
    """Compute what is missing. The tables are brought up to date even after an interruption."""
    stores = [Store(cell, progress.note) for cell in _merged(cells)]
    _mention_older_results([store.cell.folder for store in stores], progress)
    for store in stores:
        store.open()
    work = [(store.cell, pending) for store in stores if (pending := store.pending())]
    total = sum(len(alphas) for _, pending in work for alphas in pending.values())
    progress.start(total, sum(store.cell.runs * len(store.cell.job.alphas) for store in stores) - total)
    try:
        if work and launcher.is_local:
            execute(make_tasks(work), worker_count(work[0][0].job.n_jobs), progress.advance)
        elif work:
            with _watching(work, progress):
                launcher.launch(work)
    except LaunchError as error:
        progress.note(str(error))
    except BaseException:
        with suppress(OSError):
            for store in stores:
                store.close()
        raise
    return [Outcome(store.cell, store.close()) for store in stores]


def _mention_older_results(folders: list[Path], progress: Progress) -> None:
    """Say why a cell that seems to be there starts afresh."""
    new = {folder.with_name(folder.name.rpartition("__")[0]) for folder in folders if not folder.exists()}
    present = (folder for parent in {name.parent for name in new} for folder in parent.glob("?*__*"))
    if older := sorted(f.name for f in present if f.with_name(f.name.rpartition("__")[0]) in new):
        progress.note(
            f"{len(older)} stored cell(s), such as {older[0]}, were made with other options, data or code. "
            "They are kept, and not reused."
        )


def _merged(cells: Sequence[Cell]) -> list[Cell]:
    """Jobs that differ only in alpha or runs are one cell."""
    merged: dict[object, Cell] = {}
    for cell in cells:
        first = merged.get(cell.folder, cell)
        alphas, runs = tuple(sorted({*first.job.alphas, *cell.job.alphas})), max(first.runs, cell.runs)
        merged[cell.folder] = replace(first, job=replace(first.job, alphas=alphas, runs=runs), runs=runs)
    return list(merged.values())


@contextmanager
def _watching(work: list[tuple[Cell, Pending]], progress: Progress) -> Iterator[None]:
    """Follow the files that jobs elsewhere write."""
    finished = threading.Event()

    def watch() -> None:
        seen, last = 0, False
        while not last:
            last = finished.wait(2)
            stored = count_stored(work)
            progress.advance(stored - seen)
            seen = stored

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
