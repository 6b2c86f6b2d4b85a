"""Writing a cell's folder, safely beside other processes that write it too."""

import json
import uuid
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from filelock import FileLock

from cm_bench._files import write_text
from cm_bench._spreadsheet import guard_frame
from cm_bench.datasets._sample import digest
from cm_bench.harness._build import build_dataset
from cm_bench.harness._cell import Cell
from cm_bench.harness._evaluate import draw_sample
from cm_bench.harness._records import DamagedFileError, read_record
from cm_bench.harness._results import read_provenance
from cm_bench.harness._tables import runs_table, summarize

_TABLES = ("runs.csv", "summary.csv")


class Store:
    """Nothing stored is deleted: what can no longer be used moves to `superseded/`."""

    def __init__(self, cell: Cell, note: Callable[[str], None]) -> None:
        self.cell, self._note = cell, note
        self._rows: dict[Path, dict[str, Any]] = {}
        self._aside = cell.folder / "superseded" / f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:6]}"
        self._was_complete = False

    def open(self) -> None:
        """Create the folder or take it up again, and record what is planned."""
        cell = self.cell
        (cell.folder / "runs").mkdir(parents=True, exist_ok=True)
        with self._lock():
            provenance = self._provenance()
            if cell.job.force:
                self._set_all_aside()
                provenance = self._new_provenance()
            for alpha in map(repr, cell.job.alphas):
                provenance["planned"][alpha] = max(provenance["planned"].get(alpha, 0), cell.runs)
            # Of several versions of one cell, reports take the one that was run last, not made last.
            provenance["last_used"] = datetime.now(UTC).isoformat()
            self._update("config.yaml", yaml.safe_dump(cell.job.config(), sort_keys=False, allow_unicode=True))
            self._update("provenance.json", json.dumps(provenance, indent=2) + "\n")
            if cell.checks_samples:
                self._set_aside_changed_samples()
            self._was_complete = not self.pending()

    def pending(self) -> dict[int, list[float]]:
        """The alphas that each run still lacks, failed ones included."""
        done = {(row["run"], row["alpha"]) for row in self._read().values() if row["status"] == "ok"}
        missing = {run: [a for a in self.cell.job.alphas if (run, a) not in done] for run in range(self.cell.runs)}
        return {run: alphas for run, alphas in missing.items() if alphas}

    def close(self) -> pd.DataFrame:
        """Build the tables from every stored run, and return the runs that the job asked for."""
        with self._lock():
            runs = runs_table(self.cell.names, self._read().values())
            for name, table in zip(_TABLES, (runs, summarize(runs)), strict=True):
                rebuilt = self._update(name, guard_frame(table).to_csv(index=False, lineterminator="\n"))
                if rebuilt and self._was_complete:
                    self._note(f"{self.cell.folder / name} was damaged or out of date, and has been rebuilt.")
        return runs[runs["alpha"].isin(self.cell.job.alphas) & (runs["run"] < self.cell.runs)]

    def _lock(self) -> FileLock:
        return FileLock(self.cell.folder / ".lock")

    def _update(self, name: str, text: str) -> bool:
        path = self.cell.folder / name
        changed = not path.exists() or path.read_bytes() != text.encode(errors="backslashreplace")
        if changed:
            write_text(path, text)
        return changed

    def _new_provenance(self) -> dict[str, Any]:
        return self.cell.provenance | {"created": datetime.now(UTC).isoformat(), "planned": {}}

    def _provenance(self) -> dict[str, Any]:
        path = self.cell.folder / "provenance.json"
        try:
            return read_provenance(path) if path.exists() else self._new_provenance()
        except DamagedFileError as error:
            self._note(f"{error} It is written again.")
            self._set_aside(path)
            return self._new_provenance()

    def _read(self) -> dict[Path, dict[str, Any]]:
        rows = {}
        for path in (self.cell.folder / "runs").glob("run*.npz"):
            known = self._rows.get(path)
            try:
                rows[path] = known if known and known["status"] == "ok" else read_record(path, self.cell.key).row
            except DamagedFileError as error:
                self._note(f"{error} That run is computed again.")
                self._set_aside(path)
            except FileNotFoundError:  # Another process has just set it aside.
                continue
        self._rows = rows
        return rows

    def _set_aside(self, path: Path) -> None:
        target = self._aside / path.relative_to(self.cell.folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)

    def _set_all_aside(self) -> None:
        if records := list(self._read()):
            for path in records + [file for file in self.cell.folder.glob("[!.]*.*") if file.is_file()]:
                self._set_aside(path)
            self._note(f"The earlier runs are kept in {self._aside}.")

    def _set_aside_changed_samples(self) -> None:
        dataset = build_dataset(self.cell.job)
        good = {path: row for path, row in self._read().items() if row["status"] == "ok"}
        current = {run: self._sample_digest(dataset, run) for run in {row["run"] for row in good.values()}}
        if changed := [path for path, row in good.items() if row.get("sample") != current[row["run"]]]:
            for path in changed:
                self._set_aside(path)
            self._note(f"The data of {len(changed)} stored run(s) have changed. They are kept in {self._aside}.")

    def _sample_digest(self, dataset: Any, run: int) -> str:
        try:
            return digest(draw_sample(self.cell.job, dataset, run))
        except Exception:  # Running it again gives the error its row.
            return ""
