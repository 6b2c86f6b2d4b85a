"""Checks of the outcome, the treatment and their agreement with X."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cm_bench._arrays import Flags, Floats, Indices
from cm_bench._errors import InputError
from cm_bench.learners._features import Features


@dataclass(frozen=True)
class Observations:
    """Checked rows. `propensity` is NaN for methods that do not use it."""

    features: Features
    outcome: Floats
    treated: Flags
    propensity: Floats

    def __len__(self) -> int:
        return len(self.outcome)

    def __getitem__(self, rows: Indices | Flags) -> "Observations":
        return Observations(self.features[rows], self.outcome[rows], self.treated[rows], self.propensity[rows])

    def arm(self, arm: int) -> "Observations":
        return self[self.treated == arm]


def arm_probability(propensity: Floats, arm: int | Flags) -> Floats:
    """The probability of being in `arm`."""
    return np.where(arm, propensity, 1 - propensity)


def as_vector(name: str, values: Any, X: Any) -> np.ndarray:
    """One value for each row of X, matched by position."""
    vector = np.asarray(values)
    if vector.ndim == 2 and vector.shape[1] == 1:
        vector = vector[:, 0]
    if vector.ndim != 1:
        raise InputError(f"{name} must hold one value for each row of X, but has shape {vector.shape}.")
    if len(vector) != len(X):
        raise InputError(f"Unequal lengths: X has {len(X)} rows, but {name} has {len(vector)}.")
    if isinstance(values, pd.Series | pd.DataFrame) and isinstance(X, pd.DataFrame):
        _refuse_shuffled(name, values.index, X.index)
    return vector


def _refuse_shuffled(name: str, index: pd.Index, reference: pd.Index) -> None:
    """Matching by position and by label disagree here, and nothing says which was meant."""
    if not index.equals(reference) and index.isin(reference).all() and reference.isin(index).all():
        raise InputError(
            f"{name} has the index of X in another order. Pass {name}.loc[X.index] to match rows "
            f"by label, or {name}.to_numpy() to match them by position."
        )


def as_numbers(name: str, values: Any, X: Any) -> Floats:
    """One finite number for each row of X."""
    vector = as_vector(name, values, X)
    _refuse(name, pd.isna(vector), "missing")
    try:
        numbers = vector.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numeric: {error}") from None
    _refuse(name, ~np.isfinite(numbers), "infinite")
    return numbers


def as_treatment(values: Any, X: Any) -> Flags:
    """True for the treated rows."""
    vector = as_vector("treatment", values, X)
    _refuse("treatment", pd.isna(vector), "missing")
    labels = pd.unique(vector).tolist()
    shown = ", ".join(map(repr, labels[:5])) + (", ..." if len(labels) > 5 else "")
    if len(labels) > 2:
        raise InputError(f"treatment must have two values, 0 and 1, but has {len(labels)}: {shown}.")
    if any(label not in (0, 1) for label in labels):
        raise InputError(
            f"treatment must be 0/1 or False/True, but holds {shown}. "
            "Say which label is treated: pass treatment == label."
        )
    return vector.astype(bool)


def require_arms(treated: Flags, minimum: int = 1, purpose: str = "") -> None:
    """Stop unless each arm has `minimum` rows."""
    for name, count in (("treated", int(treated.sum())), ("control", int((~treated).sum()))):
        if count == 0:
            raise InputError(f"There are no {name} rows: both arms are needed.")
        if count < minimum:
            raise InputError(
                f"The {name} arm is too small: it has {count} rows, and {purpose} needs at least {minimum}."
            )


def _refuse(name: str, bad: Flags, what: str) -> None:
    if bad.any():
        raise InputError(
            f"{name} has {bad.sum()} {what} value(s), the first at position {bad.argmax()}. Drop or fill those rows."
        )
