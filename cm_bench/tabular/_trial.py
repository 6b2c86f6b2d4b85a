"""A trial, or the people to score, as a checked table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd

from cm_bench._arrays import Flags, Floats
from cm_bench._checks import check_number
from cm_bench._errors import InputError
from cm_bench.tabular._read import read_source
from cm_bench.tabular._screening import is_named_as_identifier, looks_like_identifier, resemblance
from cm_bench.tabular._source import Column, ReadOptions, Source
from cm_bench.tabular._treatment import read_treatment
from cm_bench.tabular._values import CATEGORY, NUMBER, Cells, Interpreter

ESTIMATE = "estimate"
_COPY, _NEAR_COPY = 0.9999, 0.98
_SENTINELS = (-9999, -999, -99, 999, 9999, 99999)


@dataclass(frozen=True)
class Roles:
    """What the user says of the columns."""

    outcome: str
    treatment: str
    propensity: str
    treated: str | None = None
    covariates: Sequence[str] = ()
    ignore: Sequence[str] = ()
    categorical: Sequence[str] = ()


@dataclass
class People:
    """Every row of a file. `propensity` is None if it is to be estimated, and NaN where it is not given."""

    source: Source
    X: pd.DataFrame
    propensity: Floats | None
    decimal_mark: str
    warnings: list[str]


@dataclass
class Trial(People):
    """`outcome` and `treatment` are NaN where missing. `covariates` pairs each column's name with its kind."""

    outcome: Floats
    treatment: Floats
    labels: tuple[str, str]
    propensity_column: str | None
    covariates: list[tuple[str, str]] = field(default_factory=list)
    unused_columns: dict[str, str] = field(default_factory=dict)

    def gaps(self) -> dict[str, Flags]:
        """The rows that cannot be learnt from, under the first reason that applies."""
        gaps, taken = {}, np.zeros(len(self.outcome), dtype=bool)
        for name in ("outcome", "treatment", "propensity"):
            if (values := getattr(self, name)) is not None:
                gaps[name] = np.isnan(values) & ~taken
                taken |= gaps[name]
        return gaps

    @property
    def usable(self) -> Flags:
        return ~np.logical_or.reduce(list(self.gaps().values()))


def read_trial(path: Path, roles: Roles, options: ReadOptions) -> Trial:
    source = read_source(path, [roles.outcome, roles.treatment, *roles.covariates], options)
    reader = Interpreter(source, options)
    special = {
        "outcome": source.find(roles.outcome, "--outcome"),
        "treatment": source.find(roles.treatment, "--treatment"),
    }
    propensity = None
    if (constant := _constant(roles.propensity)) is not None:
        propensity = np.full(len(source), constant)
    elif roles.propensity.casefold() != ESTIMATE:
        special["propensity"] = source.find(roles.propensity, "--propensity: a number, a column or 'estimate'")
    if len(set(special.values())) < len(special):
        raise InputError("--outcome, --treatment and --propensity must name different columns.")
    if "propensity" in special:
        propensity = _probabilities(reader, special["propensity"])

    treatment, *labels = read_treatment(reader.cells(special["treatment"]), roles.treated)
    outcome = reader.values(reader.cells(special["outcome"]), NUMBER, is_covariate=False)
    if pd.Series(outcome).nunique() < 2:
        raise InputError(f"The outcome {special['outcome'].name!r} does not vary, so there is no effect to estimate.")
    column = special["propensity"].name if "propensity" in special else None
    trial = Trial(
        source, pd.DataFrame(), propensity, ".", [*source.notes], outcome, treatment, (labels[0], labels[1]), column
    )
    _warn_of_sentinel(trial, special["outcome"].name, outcome)
    _add_covariates(trial, reader, roles, special)
    trial.decimal_mark = reader.decimal_mark()
    return trial


def read_people(path: Path, trial: Trial, options: ReadOptions) -> People:
    """Read the trial's covariates from another file, each as the kind that it was in the trial."""
    source = read_source(path, [name for name, _ in trial.covariates], options)
    reader, warnings, values = Interpreter(source, options), [*source.notes], {}
    for position, (name, kind) in enumerate(trial.covariates):
        cells = reader.cells(source.find(name, "a covariate of the trial; --ignore leaves it out"))
        values[position] = cells.labels() if kind == CATEGORY else reader.values(cells, kind)
        if not cells.present.any():
            warnings.append(f"Column {name!r} of {path} is empty.")
        elif kind == CATEGORY and (unseen := cells.present & ~cells.labels().isin(trial.X[position])).any():
            place = source.place(cells.column, unseen.to_numpy())
            warnings.append(f"{place} is a category that the trial does not have. It is treated as missing.")
    propensity = trial.propensity
    if propensity is not None:
        propensity = np.full(len(source), np.nan if trial.propensity_column else propensity[0])
    if trial.propensity_column and source.matches(trial.propensity_column):
        propensity = _probabilities(reader, source.find(trial.propensity_column, "--propensity"))
    return People(source, _frame(values, len(source)), propensity, reader.decimal_mark(), warnings)


def _constant(text: str) -> float | None:
    """0.5, 0,5, 1/2 and 50% are the same."""
    try:
        number = Fraction(text.strip().removesuffix("%").replace(",", ".")) / (100 if "%" in text else 1)
    except (ValueError, ZeroDivisionError):
        return None
    return check_number("--propensity", float(number), 0, 1)


def _probabilities(reader: Interpreter, column: Column) -> Floats:
    values = reader.values(reader.cells(column), NUMBER, is_covariate=False)
    if (outside := (values <= 0) | (values >= 1)).any():
        raise InputError(
            f"{reader.source.place(column, outside)} is not a probability strictly between 0 and 1. "
            "--propensity takes each person's chance of being treated, not whether they were."
        )
    return values


def _named(source: Source, names: Sequence[str], flag: str) -> list[Column]:
    """Names may also come as one comma-separated list."""
    split = [part for name in names for part in ([name] if source.matches(name) else name.split(","))]
    return [column for name in split if name.strip() for column in source.matches(name) or [source.find(name, flag)]]


def _add_covariates(trial: Trial, reader: Interpreter, roles: Roles, special: dict[str, Column]) -> None:
    source = trial.source
    values: dict[int, Floats | pd.Series] = {}
    asked, ignored = _named(source, roles.covariates, "--covariates"), _named(source, roles.ignore, "--ignore")
    categorical = _named(source, roles.categorical, "--categorical")
    for role in ("outcome", "treatment"):
        if special[role] in asked:
            raise InputError(f"{special[role].name!r} is the {role}, so it cannot be one of the --covariates.")
    for column in source.columns:
        if column in special.values() and column not in asked:
            continue
        if column in ignored or (asked and column not in asked):
            trial.unused_columns[column.name] = "as asked"
            continue
        cells = reader.cells(column)
        if not cells.present.any():
            trial.unused_columns[column.name] = "empty"
        elif not (looks_like_identifier(cells) and _left_out(trial, column, "an identifier", bool(asked))):
            kind = CATEGORY if column in categorical or is_named_as_identifier(cells) else cells.kind
            parsed = cells.labels() if kind == CATEGORY else reader.values(cells, kind)
            if _passes_screening(trial, cells, parsed, bool(asked)):
                values[len(values)] = parsed
                trial.covariates.append((column.name, kind))
    if not values:
        trial.warnings.append("No column is left to tell people apart, so all get much the same interval.")
    # Trees break ties by column order. An order by content gives the same numbers however columns are arranged.
    usable = trial.usable
    order = sorted(values, key=lambda position: _signature(values[position][usable]))
    trial.X = _frame({position: values[position] for position in order}, len(source))


def _signature(values: Floats | pd.Series) -> tuple[float, ...]:
    numbers = pd.factorize(values)[0] if isinstance(values, pd.Series) else np.nan_to_num(values)
    return float(numbers.sum()), float(numbers @ np.arange(len(numbers)))


def _frame(values: dict[int, Floats | pd.Series], rows: int) -> pd.DataFrame:
    return pd.DataFrame(values or {0: np.zeros(rows)})


def _passes_screening(trial: Trial, cells: Cells, parsed: Floats | pd.Series, asked: bool) -> bool:
    column = cells.column
    if cells.present.all() and (parsed == parsed[0]).all() and not asked:
        trial.unused_columns[column.name] = "constant"
        return False
    for role, target in (("outcome", trial.outcome), ("treatment", trial.treatment)):
        likeness = resemblance(parsed, target)
        if likeness > _COPY and _left_out(trial, column, f"a copy of the {role}", asked):
            return False
        if _NEAR_COPY < likeness <= _COPY:
            trial.warnings.append(
                f"Column {column.name!r} is nearly a copy of the {role} (correlation {likeness:.3f}). "
                "Unless it was measured before treatment, leave it out with --ignore."
            )
    if not isinstance(parsed, pd.Series):
        _warn_of_sentinel(trial, column.name, parsed)
    return True


def _left_out(trial: Trial, column: Column, what: str, asked: bool) -> bool:
    action = "It is used because --covariates names it" if asked else "It is left out; --covariates can name it"
    trial.warnings.append(f"Column {column.name!r} looks like {what}. {action}.")
    if not asked:
        trial.unused_columns[column.name] = what
    return not asked


def _warn_of_sentinel(trial: Trial, name: str, values: Floats) -> None:
    for code in _SENTINELS:
        rest = values[(values != code) & ~np.isnan(values)]
        if (
            (values == code).any()
            and len(rest)
            and not 2 * rest.min() - rest.max() <= code <= 2 * rest.max() - rest.min()
        ):
            trial.warnings.append(
                f"Column {name!r} holds {code}, far from its other values. If that means 'no value', "
                f"pass --missing={code}."
            )
