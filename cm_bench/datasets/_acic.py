"""ACIC 2016 (Dorie et al. 2019), read from a cache that the R package aciccomp2016 fills."""

import zipfile
import zlib
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock

from cm_bench import _r
from cm_bench._checks import check_integer, check_number
from cm_bench._errors import UnavailableError
from cm_bench._files import atomic, sha256, write_text
from cm_bench.datasets._download import data_folder
from cm_bench.datasets._sample import Sample

SETTINGS = 77
_REALIZATIONS, _ROWS = 10, 4802
_TABLES = {"x.csv": "input_2016", "settings.csv": "parameters_2016"}
_TYPES = {"z": "int8"} | dict.fromkeys(("y0", "y1", "mu0", "mu1", "e"), "float32")
_CATEGORICAL = ["x_2", "x_21", "x_24"]


class Acic2016:
    """Run k is realization k of one setting, on the 55 numeric covariates."""

    max_runs = _REALIZATIONS

    def __init__(self, setting: int = 1, propensity_clip: float = 0.01, data_dir: str | Path | None = None) -> None:
        self.setting = check_integer("dataset.setting", setting, 1, SETTINGS)
        self.clip = check_number("dataset.propensity_clip", propensity_clip, 0, 0.5)
        self.folder = data_folder(data_dir) / "acic2016"
        self.covariates, self.outcomes = self.folder / "x.csv", self.folder / f"setting_{setting:02}.npz"

    def is_cached(self) -> bool:
        return self.covariates.exists() and self.outcomes.exists()

    def checksums(self) -> dict[str, str]:
        """Make sure of the files, and return their checksums."""
        if not self.is_cached():
            self._generate()
        self._read()
        return {f"acic2016/{path.name}": sha256(path) for path in (self.covariates, self.outcomes)}

    def sample(self, run: int, rng: np.random.Generator) -> Sample:
        X, realizations = self._read()
        draw = {name: values[run].astype(float) for name, values in realizations.items()}
        propensity = np.clip(draw["e"], self.clip, 1 - self.clip)
        # All settings share their covariates; each gets its own test rows so that their errors are independent.
        order = rng.spawn(SETTINGS)[self.setting - 1].permutation(_ROWS)
        return Sample(
            X=X,
            treatment=draw["z"],
            y0=draw["y0"],
            y1=draw["y1"],
            cate=draw["mu1"] - draw["mu0"],
            propensity=propensity,
            test=order < _ROWS // 10,
            clipped_share=float(np.mean(propensity != draw["e"])),
        )

    def _read(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        parts = []
        for path, read in ((self.covariates, _covariates), (self.outcomes, _outcomes)):
            try:
                parts.append(read(path, path.stat().st_mtime_ns))
            except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
                raise UnavailableError(f"{path} is damaged ({error}). Delete it to have it made again.") from None
        return parts[0], parts[1]  # type: ignore[return-value]

    def _generate(self) -> None:
        missing = f"ACIC setting {self.setting} is not cached: {self.outcomes} or x.csv beside it is missing"
        try:
            _r.versions(("aciccomp2016",))
        except UnavailableError as error:
            raise UnavailableError(
                f"{missing}, and R cannot make it. {error} Or point data_dir at a filled cache."
            ) from None
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.outcomes.with_name(f".{self.outcomes.stem}.lock")):
                self._write_missing()
        except OSError as error:
            raise UnavailableError(
                f"{missing}, and it cannot be written ({error.strerror}). Choose a writable data_dir."
            ) from None

    def _write_missing(self) -> None:
        for file, table in _TABLES.items():
            if not (self.folder / file).exists():
                write_text(self.folder / file, "\n".join(_r.call("acic_table", table)["lines"]) + "\n")
        if not self.outcomes.exists():
            draws = [_r.call("acic_realization", self.setting, k + 1) for k in range(_REALIZATIONS)]
            arrays = {name: np.array([draw[name] for draw in draws], dtype=kind) for name, kind in _TYPES.items()}
            with atomic(self.outcomes) as temporary, temporary.open("wb") as stream:
                np.savez_compressed(stream, allow_pickle=False, **arrays)


@lru_cache(maxsize=1)
def _covariates(path: Path, modified: int) -> np.ndarray:
    X = pd.read_csv(path).drop(columns=_CATEGORICAL).to_numpy(dtype=float)
    if X.shape != (_ROWS, 55) or np.isnan(X).any():
        raise ValueError(f"expected {_ROWS} complete rows of 58 columns")
    return np.ascontiguousarray(X)


@lru_cache(maxsize=2)
def _outcomes(path: Path, modified: int) -> dict[str, np.ndarray]:
    with path.open("rb") as stream, np.load(stream) as arrays:
        outcomes = {name: arrays[name] for name in _TYPES}
    if any(values.shape != (_REALIZATIONS, _ROWS) for values in outcomes.values()):
        raise ValueError(f"expected arrays of shape ({_REALIZATIONS}, {_ROWS})")
    return outcomes
