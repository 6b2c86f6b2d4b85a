"""The file of one run at one alpha. These files are the truth from which a cell's tables are built."""

import io
import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cm_bench._errors import CmBenchError, InputError
from cm_bench._files import atomic

FORMAT_VERSION = 1


class DamagedFileError(CmBenchError):
    """A stored file cannot be read."""


@dataclass
class Record:
    """A row of runs.csv, and the score arrays of learners that have them."""

    row: dict[str, Any]
    scores: dict[str, np.ndarray] = field(default_factory=dict)


def failure(run: int, alpha: float, error: BaseException) -> Record:
    return Record({"run": run, "alpha": alpha, "status": "failed", "error": f"{type(error).__name__}: {error}"})


def record_path(folder: Path, run: int, alpha: float) -> Path:
    return folder / "runs" / f"run{run:05}_alpha{float(alpha)!r}.npz"


def require_known_format(version: Any, path: Path) -> None:
    if not isinstance(version, int) or version < 1:
        raise DamagedFileError(f"{path} is damaged: its format version is {version!r}.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than this cm_bench reads "
            f"({FORMAT_VERSION}). Upgrade cm_bench, or use another output_dir."
        )


def write_record(folder: Path, key: str, record: Record) -> None:
    """Store a record atomically. A failure never replaces another process's good run."""
    path = record_path(folder, record.row["run"], record.row["alpha"])
    if record.row["status"] != "ok" and path.exists() and read_record(path, key).row["status"] == "ok":
        return
    header = json.dumps({"format_version": FORMAT_VERSION, "key": key, "row": record.row})
    content = io.BytesIO()
    np.savez(content, allow_pickle=False, header=np.array(header.encode()), **record.scores)
    with atomic(path) as temporary:
        temporary.write_bytes(content.getvalue())


def read_record(path: Path, key: str) -> Record:
    """Read a whole record; the zip format's checksums expose any damage."""
    content = path.read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            arrays = {name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}
        header = json.loads(arrays.pop("header").item())
        version, row = header["format_version"], header["row"]
        in_place = header["key"] == key and path == record_path(path.parents[1], row["run"], row["alpha"])
    except Exception as error:  # Broken bytes surface as many kinds of error.
        raise DamagedFileError(f"{path} is damaged ({type(error).__name__}).") from None
    require_known_format(version, path)
    if not in_place:
        raise DamagedFileError(f"{path} belongs to another cell or run.")
    return Record(row, arrays)
