"""One run's data, with its ground truth."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cm_bench._errors import InputError
from cm_bench.learners._features import FeatureEncoder
from cm_bench.learners._inputs import as_numbers, as_treatment, as_vector
from cm_bench.learners._propensity import as_probabilities


@dataclass(kw_only=True)
class Sample:
    """Rows with both potential outcomes. Learners see only X, the treatment, y and the propensity.

    Parameters
    ----------
    X : array or DataFrame of shape (n, d)
    treatment : array of 0 and 1
    y0, y1 : arrays
        The potential outcomes; y1 − y0 is the individual effect.
    cate : array
        E[y1 − y0 | X], which RMSE is measured against.
    propensity : number, array or None
        None makes each learner estimate it.
    test : array of booleans or None
        Marks the test rows. None lets the harness draw 10% of the rows.
    optimal_length : function or None
        From alpha to the length of each row's shortest valid interval under the true distribution.
    clipped_share : float
        The share of propensities that the dataset has clipped.
    """

    X: Any
    treatment: Any
    y0: Any
    y1: Any
    cate: Any
    propensity: Any = None
    test: Any = None
    optimal_length: Callable[[float], Any] | None = None
    clipped_share: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.X, pd.DataFrame):
            self.X = np.asarray(self.X)
        if self.X.ndim != 2:
            raise InputError(f"Sample.X must have two dimensions, but has shape {self.X.shape}.")
        self.treatment = as_treatment(self.treatment, self.X).astype(int)
        for name in ("y0", "y1", "cate"):
            setattr(self, name, as_numbers(f"Sample.{name}", getattr(self, name), self.X))
        if self.propensity is not None:
            given = np.full(len(self.X), self.propensity) if np.ndim(self.propensity) == 0 else self.propensity
            self.propensity = as_probabilities(given, self.X)
        if self.test is not None:
            self.test = as_vector("Sample.test", self.test, self.X)
            if self.test.dtype != bool or self.test.all() or not self.test.any():
                raise InputError("Sample.test must be booleans that mark some rows, but not all.")

    @property
    def y(self) -> np.ndarray:
        """The observed outcome."""
        return np.where(self.treatment, self.y1, self.y0)

    @property
    def effect(self) -> np.ndarray:
        """The individual effect."""
        return self.y1 - self.y0


def digest(sample: Sample) -> str:
    """A checksum of all that a run depends on."""
    encoder = FeatureEncoder(sample.X, keep_original=False)
    checksum = hashlib.sha256(repr([encoder.names, [list(x) for x in encoder.levels.values()]]).encode())
    parts = sample.treatment, sample.y0, sample.y1, sample.cate, sample.propensity, sample.test
    for part in (encoder.encode(sample.X).matrix, *parts):
        checksum.update(b"none" if part is None else np.ascontiguousarray(part).data)
    return checksum.hexdigest()
