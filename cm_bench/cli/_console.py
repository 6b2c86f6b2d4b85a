"""Progress and tables in the terminal. Nothing that is printed is read as markup."""

import re
import sys
import time
from collections.abc import Iterable, Sequence
from types import TracebackType
from typing import Self

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str, *, to_stderr: bool = False) -> None:
    """Print, without the control characters by which a file's text could steer the terminal."""
    print(_CONTROL.sub("?", message), file=sys.stderr if to_stderr else sys.stdout, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=0)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*(Text(_CONTROL.sub("?", cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 240).print(table)


class ProgressDisplay:
    """A bar on a terminal; in a log, a line for each tenth of the work."""

    def __init__(self) -> None:
        columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
        self._live = sys.stderr.isatty()
        self._bar = progress.Progress("runs", *columns, console=Console(stderr=True), transient=True)
        self._done = self._total = 0
        self._started = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._live:
            self._bar.stop()

    def note(self, message: str) -> None:
        say(message, to_stderr=True)

    def start(self, pending: int, stored: int) -> None:
        self.note(f"{pending} run(s) to compute, {stored} already stored.")
        self._total, self._task = pending, self._bar.add_task("", total=pending)
        if self._live and pending:
            self._bar.start()

    def advance(self, count: int) -> None:
        before, self._done = self._done, self._done + count
        self._bar.advance(self._task, count)
        if not self._live and self._done * 10 // self._total > before * 10 // self._total:
            self.note(f"{self._done}/{self._total} runs, {time.monotonic() - self._started:.0f} s")
