"""Covariates as users hold them, turned into what the base models need."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse

from cm_bench._arrays import Flags, Floats, Indices
from cm_bench._errors import InputError

_MAX_LEVELS = 1000
_MAX_INDICATORS = 50
_NUMERIC = {"integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty"}
_TIMES = {"datetime", "datetime64", "date"}


@dataclass(frozen=True)
class Features:
    """Rows of covariates.

    `matrix` holds numbers, category codes, and NaN for what is missing or unseen. `original` holds
    the user's own frame or array, for pipelines and propensity functions, if there is any.
    """

    matrix: Floats
    categorical: tuple[int, ...] = ()
    original: Any = None

    def __len__(self) -> int:
        return len(self.matrix)

    def __getitem__(self, rows: Indices | Flags) -> "Features":
        original = self.original
        if original is not None:
            original = original.iloc[rows] if isinstance(original, pd.DataFrame) else original[rows]
        return Features(self.matrix[rows], self.categorical, original)


class FeatureEncoder:
    """Remembers the columns seen in `fit`, and encodes later rows in the same way."""

    def __init__(self, X: Any, *, keep_original: bool) -> None:
        table = _as_table(X)
        self.keep_original = keep_original
        self.width: int = table.shape[1]
        self.names: list[Any] | None = list(X.columns) if _is_frame(X) else None
        self.levels: dict[int, pd.Index] = {}
        self.times: set[int] = set()
        if isinstance(table, pd.DataFrame):
            for position, (_, column) in enumerate(table.items()):
                kind = types.infer_dtype(column)
                if kind in _TIMES:
                    self.times.add(position)
                elif kind not in _NUMERIC and not types.is_timedelta64_dtype(column):
                    # Ordered by count and then by first appearance, so that spelling cannot affect a fit.
                    counts = _as_labels(column).value_counts(sort=False)
                    self.levels[position] = counts.sort_values(ascending=False, kind="stable").index[:_MAX_LEVELS]
                    _warn_if_numbers(column, self.levels[position])

    def encode(self, X: Any) -> Features:
        table = _as_table(X)
        if self.names is not None and _is_frame(X):
            table = self._by_name(table)
        elif table.shape[1] != self.width:
            raise InputError(f"X has {table.shape[1]} columns, but fit saw {self.width}.")
        elif self.names is not None:
            table = pd.DataFrame(table, columns=pd.Index(self.names))
        if isinstance(table, np.ndarray) and not self.levels and not self.times:
            matrix = np.ascontiguousarray(table, dtype=float)
        else:
            matrix = np.empty(table.shape)
            for position, (name, column) in enumerate(pd.DataFrame(table).items()):
                matrix[:, position] = self._column(position, name, column)
        if np.isinf(matrix).any():
            position = int(np.isinf(matrix).any(axis=0).argmax())
            name = self.names[position] if self.names else position
            raise InputError(f"Column {name!r} of X has infinite values. Use NaN for what is missing.")
        original = table if self.names is not None else np.asarray(X)
        return Features(matrix, tuple(self.levels), original if self.keep_original else None)

    def _by_name(self, frame: pd.DataFrame) -> pd.DataFrame:
        assert self.names is not None
        if list(frame.columns) == self.names:
            return frame
        if absent := [name for name in self.names if name not in frame.columns]:
            raise InputError(f"X lacks columns that fit saw: {', '.join(map(repr, absent))}.")
        if len(set(self.names)) < self.width or frame[self.names].shape[1] != self.width:
            raise InputError("X has repeated column names, so its columns must be exactly those of fit.")
        return frame[self.names]

    def _column(self, position: int, name: Any, column: pd.Series) -> Floats:
        if position in self.levels:
            levels, labels = self.levels[position], _as_labels(column)
            codes = levels.get_indexer(labels)
            if retyped := set(map(_spelling, labels[codes < 0].dropna().unique())) & set(map(_spelling, levels)):
                raise InputError(f"Column {name!r} of X has the label {min(retyped)} with another type than in fit.")
            return np.where(codes < 0, np.nan, codes)
        try:
            if position in self.times:
                column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
            if types.is_timedelta64_dtype(column):
                column = column / pd.Timedelta(days=1)
            return column.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            held = "dates" if position in self.times else "numbers"
            raise InputError(f"Column {name!r} of X held {held} in fit, but not now: {error}") from None


class DenseEncoder:
    """Numbers without gaps, for models that take neither categories nor missing values."""

    def __init__(self, features: Features, *, impute: bool = True) -> None:
        matrix = features.matrix
        self.numeric = [j for j in range(matrix.shape[1]) if j not in features.categorical]
        self.indicators = {
            j: np.arange(min(_MAX_INDICATORS, np.nan_to_num(matrix[:, j]).max() + 1)) for j in features.categorical
        }
        numbers = matrix[:, self.numeric]
        missing = np.isnan(numbers)
        self.gaps = np.flatnonzero(missing.any(axis=0) & impute)
        means = np.where(missing, 0, numbers).sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
        self.fill = means if impute else np.nan
        # For each output column, the column of `features` that it comes from.
        self.sources = [*self.numeric, *(self.numeric[k] for k in self.gaps)]
        self.sources += [j for j, codes in self.indicators.items() for _ in codes]

    def __call__(self, features: Features) -> Floats:
        numbers = features.matrix[:, self.numeric]
        missing = np.isnan(numbers)
        indicators = [features.matrix[:, [j]] == codes for j, codes in self.indicators.items()]
        return np.hstack([np.where(missing, self.fill, numbers), missing[:, self.gaps], *indicators])


def _is_frame(X: Any) -> bool:
    return hasattr(X, "columns")


def _as_table(X: Any) -> Any:
    """A numeric array, or else a pandas frame."""
    if sparse.issparse(X):
        raise InputError("X is a sparse matrix. Pass X.toarray().")
    if isinstance(X, pd.DataFrame):
        table = X
    elif _is_frame(X):
        table = pd.DataFrame({name: np.asarray(X[name]) for name in X.columns})
    else:
        table = np.asarray(X)
        if table.ndim != 2:
            raise InputError(
                f"X must have two dimensions (rows, columns), but has shape {table.shape}. "
                "For one covariate, pass X.reshape(-1, 1)."
            )
        if table.dtype.kind not in "fiub":
            table = pd.DataFrame(np.asarray(X, dtype=object))
    if 0 in table.shape:
        raise InputError(f"X needs at least one row and one column, but has shape {table.shape}.")
    return table


def _as_labels(column: pd.Series) -> pd.Series:
    return column.astype(object)


def _spelling(label: Any) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _warn_if_numbers(column: pd.Series, levels: pd.Index) -> None:
    """One stray word turns a column of measurements into useless categories."""
    if len(levels) > 20 and not isinstance(column.dtype, pd.CategoricalDtype):
        words = levels[pd.isna(pd.to_numeric(levels.astype("str"), errors="coerce"))]
        if len(words) < 0.1 * len(levels):
            cause = f"it holds {words[0]!r}" if len(words) else "its numbers are stored as text"
            warnings.warn(
                f"Column {column.name!r} of X is read as categories, because {cause}. Convert it with "
                "pandas.to_numeric, or with astype('category') if categories are meant.",
                stacklevel=2,
            )
