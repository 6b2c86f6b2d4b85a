"""Reading stored results. This needs no learner, dataset or config of the code that made them."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cm_bench._errors import InputError
from cm_bench.harness._job import GROUPS, option_text
from cm_bench.harness._records import DamagedFileError, read_record, record_path, require_known_format
from cm_bench.harness._tables import METRICS, runs_table, summarize

_REPAIR = "Run the cell's command again to repair it."


@dataclass(eq=False)
class StoredCell:
    folder: Path
    config: dict[str, Any]
    provenance: dict[str, Any]
    runs: pd.DataFrame
    labels: dict[str, str]
    _good: dict[float, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @property
    def title(self) -> str:
        return " | ".join(self.labels.values())

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarize(self.runs)

    @cached_property
    def options(self) -> dict[str, dict[str, Any]]:
        """What the user chose. The seed counts as an option of the dataset."""
        chosen = {group: dict(self.config[group]) for group in GROUPS}
        chosen["dataset"]["(seed)"] = self.config["seed"]
        return chosen

    @property
    def missing_runs(self) -> int:
        """How many planned runs were never finished."""
        stored = set(zip(self.runs["alpha"], self.runs["run"], strict=True))
        planned = self.provenance["planned"].items()
        return sum((float(alpha), run) not in stored for alpha, count in planned for run in range(count))

    def good_runs(self, alpha: float) -> pd.DataFrame:
        if alpha not in self._good:
            chosen = (self.runs["alpha"] == alpha) & (self.runs["status"] == "ok")
            self._good[alpha] = self.runs[chosen].set_index("run")
        return self._good[alpha]

    def scores(self, alpha: float) -> list[tuple[np.ndarray, np.ndarray]]:
        """Conformity and oracle scores of each good run; empty for a learner that has none."""
        pairs = []
        for run in self.good_runs(alpha).index if (self.folder / "runs").is_dir() else ():
            try:
                arrays = read_record(record_path(self.folder, run, alpha), self.provenance["key"]).scores
            except (DamagedFileError, FileNotFoundError) as error:
                raise DamagedFileError(f"{error} {_REPAIR}") from None
            if not arrays:
                break
            pairs.append((arrays["scores"], arrays["oracle_scores"]))
        return pairs


def read_provenance(path: Path) -> dict[str, Any]:
    try:
        provenance = json.loads(path.read_bytes())
        version = provenance["format_version"]
    except (ValueError, KeyError, TypeError):
        raise DamagedFileError(f"{path} is damaged.") from None
    require_known_format(version, path)
    if not {"key", "labels", "planned", "created", "last_used"} <= provenance.keys():
        raise DamagedFileError(f"{path} is damaged.")
    return provenance


def read_cell(folder: Path) -> StoredCell:
    try:
        provenance = read_provenance(folder / "provenance.json")
        config = _read_config(folder / "config.yaml")
        rows = _read_rows(folder, provenance["key"])
    except DamagedFileError as error:
        raise DamagedFileError(f"{error} {_REPAIR}") from None
    runs = runs_table({group: config[group]["name"] for group in GROUPS}, rows)
    return StoredCell(folder, config, provenance, runs, dict(provenance["labels"]))


def read_results(directory: Path) -> tuple[list[StoredCell], list[StoredCell]]:
    """The cells under a folder, and those that newer code or data have superseded."""
    if not directory.is_dir():
        raise InputError(f"{directory} is not a folder.")
    cells = sorted(map(read_cell, _cell_folders(directory)), key=lambda cell: cell.provenance["last_used"])
    if not cells:
        raise InputError(f"{directory} holds no results: there is no provenance.json under it.")
    newest = {json.dumps(cell.options, sort_keys=True): cell for cell in cells}
    current = list(newest.values())
    return current, [cell for cell in cells if cell not in current]


def distinguish_labels(cells: list[StoredCell]) -> None:
    """Where one label stands for different options, as after editing a YAML file, add those options."""
    for group in GROUPS:
        alike = defaultdict(list)
        for cell in cells:
            alike[cell.labels[group]].append(cell)
        for members in alike.values():
            options = [cell.options[group] for cell in members]
            keys = sorted(
                {key for one in options for key in one if any(repr(one[key]) != repr(o.get(key)) for o in options)}
            )
            for cell, own in zip(members, options, strict=True):
                extra = [option_text(key.strip("()"), own.get(key)) for key in keys]
                cell.labels[group] = " ".join([cell.labels[group], *extra])


def _cell_folders(directory: Path) -> Iterator[Path]:
    for root, folders, files in os.walk(directory):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if "provenance.json" in files:
            folders.clear()
            yield Path(root)


def _read_config(path: Path) -> dict[str, Any]:
    try:
        config = yaml.safe_load(path.read_bytes())
        if "seed" in config and all("name" in config[group] for group in GROUPS):
            return config
    except (yaml.YAMLError, FileNotFoundError, KeyError, TypeError):
        pass
    raise DamagedFileError(f"{path} is damaged.")


def _read_rows(folder: Path, key: str) -> list[dict[str, Any]]:
    """The rows of runs.csv, and any runs that were stored after it, as a killed sweep leaves them."""
    table = folder / "runs.csv"
    listed = _read_table(table) if table.exists() else []
    rows = {record_path(folder, row["run"], row["alpha"]): row for row in listed}
    for path in folder.glob("runs/run*.npz"):
        if path not in rows or rows[path]["status"] != "ok":
            rows[path] = read_record(path, key).row
    return list(rows.values())


def _read_table(path: Path) -> list[dict[str, Any]]:
    numbers = {"run": int, "alpha": float} | dict.fromkeys(METRICS, float)
    try:
        table = pd.read_csv(path, dtype=object).astype(numbers)  # Python reads every digit of a float.
        whole = table["status"].isin(["ok", "failed"]).all() and not table.duplicated(["run", "alpha"]).any()
        whole &= table.loc[table["status"] == "ok", list(METRICS)].notna().all(axis=None)
    except (ValueError, KeyError):
        whole = False
    if not whole or not path.read_bytes().endswith(b"\n"):
        raise DamagedFileError(f"{path} is damaged.")
    return table.to_dict("records")
