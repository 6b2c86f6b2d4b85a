"""Give a column's cells their meaning: numbers, dates or labels. Nothing ambiguous is guessed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cm_bench._arrays import Flags, Floats
from cm_bench._errors import InputError
from cm_bench.tabular import _dates, _numbers
from cm_bench.tabular._names import plain
from cm_bench.tabular._source import Column, ReadOptions, Source

NUMBER, DATE, CATEGORY = "number", "date", "category"
_MISSING = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "nat", "null", "(null)", "\\n"}
_MISSING |= {"none", "nil", "missing", "(blank)", ".", "..", "?", "-", "--", "---", "–", "—"}
_BOOLEANS = {"yes": 1.0, "no": 0.0, "true": 1.0, "false": 0.0, "y": 1.0, "n": 0.0}
_SETTLED_BY = {
    NUMBER: "--decimal . or --decimal , to say which sign is the decimal mark",
    DATE: "--date-order dmy or --date-order mdy",
}


@dataclass
class Cells:
    """A column's distinct texts; each is parsed once, however many rows hold it."""

    source: Source
    column: Column
    options: ReadOptions

    def __post_init__(self) -> None:
        self._codes, distinct = pd.factorize(self.column.text.str.strip())
        self._texts = pd.Series(distinct, dtype="str")
        words = _MISSING | {plain(word) for word in self.options.missing}
        self._absent = self._texts.str.lower().isin(words).to_numpy()
        self._stored = np.full(len(self._codes), np.nan)
        if self.column.numbers is not None:
            codes = pd.to_numeric(pd.Series(self.options.missing, dtype=object), errors="coerce")
            self._stored = np.where(np.isin(self.column.numbers, codes), np.nan, self.column.numbers)

    @cached_property
    def present(self) -> Flags:
        return ~self._absent[self._codes] | ~np.isnan(self._stored)

    @cached_property
    def kind(self) -> str:
        """What most of the column is, by rows or by distinct values. A stray word does not change it."""
        for kind in (NUMBER, DATE):
            parsed = np.any([~np.isnan(values) for values in self._readings(kind).values()], axis=0)
            by_rows = (parsed[self._codes] | ~np.isnan(self._stored))[self.present].sum() / max(1, self.present.sum())
            if by_rows >= 0.5 or parsed.sum() > max(5, 0.8 * (~self._absent).sum()):
                return kind
        return CATEGORY

    def conventions(self, kind: str) -> list[str]:
        """The decimal marks, or date orders, under which the most cells can be read."""
        counts = {name: (~np.isnan(values))[self._codes].sum() for name, values in self._readings(kind).items()}
        return [name for name, count in counts.items() if count == max(counts.values())]

    def values(self, kind: str, known: str | None, *, is_covariate: bool = True) -> Floats:
        """Numbers or days. `known` is the convention that the rest of the file shows, if it shows one."""
        readings, fitting = self._readings(kind), self.conventions(kind)
        flag = self.options.decimal if kind == NUMBER else self.options.date_order
        if flag is None and known is None and len(fitting) > 1:
            first, second = (np.nan_to_num(readings[name]) for name in fitting)
            if (unclear := (first != second)[self._codes]).any():
                raise InputError(f"{self._place(unclear)} can be read in two ways. Pass {_SETTLED_BY[kind]}.")
        convention = flag or (known if known in fitting else fitting[0])
        values = readings[convention][self._codes]
        values = np.where(np.isnan(self._stored), values, self._stored) if kind == NUMBER else values
        if (stray := self.present & ~np.isfinite(values)).any():
            if self.kind == CATEGORY and not is_covariate:
                counts = (labels := self.labels()).value_counts()
                raise InputError(
                    f"{self._place((labels == counts.index[-1]).to_numpy())} does not fit: the column must hold "
                    f"numbers, or just yes/no or true/false, but has {', '.join(map(repr, counts.index[:5]))}."
                )
            others = ", or pass --categorical or --ignore for the column" if is_covariate else ""
            chosen = f" with {flag!r} as set by its flag" if flag else ""
            raise InputError(
                f"{self._place(stray)} is not a {kind}{chosen}, in a column of {kind}s. Correct it, or pass it to "
                f"--missing if it means 'no value'{others}."
            )
        return values

    def labels(self, *, keep: str = "") -> pd.Series:
        """Plain labels, NaN where missing; 1, 1.0 and 1,0 are one label. The word `keep` is no missing value."""
        texts = self._texts.map(plain).str.replace(r"^([+-]?[0-9]+)[.,]0{1,2}$", r"\1", regex=True)
        absent = self._absent & (texts != keep).to_numpy() if keep else self._absent
        labels = texts.mask(absent).to_numpy(dtype=object)[self._codes]
        stored = ~np.isnan(self._stored)
        codes, distinct = pd.factorize(self._stored[stored])
        labels[stored] = np.array([f"{number:.15g}" for number in distinct], dtype=object)[codes]
        return pd.Series(labels, dtype=object)

    def _place(self, rows: Flags) -> str:
        return self.source.place(self.column, rows)

    def _readings(self, kind: str) -> dict[str, Floats]:
        return self._number_readings if kind == NUMBER else self._date_readings

    @cached_property
    def _number_readings(self) -> dict[str, Floats]:
        readings = self._spread(_numbers.readings(self._texts[~self._absent]))
        if len(self._texts) < 100:
            words = self._texts.str.lower().map(_BOOLEANS).mask(self._absent).to_numpy(dtype=float)
            # Yes and no are 1 and 0, unless the column has other numbers, or is mostly other words.
            digits = readings["."][~np.isnan(readings["."])]
            others = np.isnan(words) & np.isnan(readings["."]) & ~self._absent
            if np.isin(digits, (0, 1)).all() and not others.any():
                return {mark: np.fmax(values, words) for mark, values in readings.items()}
        return readings

    @cached_property
    def _date_readings(self) -> dict[str, Floats]:
        return self._spread(_dates.readings(self._texts[~self._absent]))

    def _spread(self, readings: dict[str, Floats]) -> dict[str, Floats]:
        full = {name: np.full(len(self._texts), np.nan) for name in readings}
        for name, values in readings.items():
            full[name][~self._absent] = values
        return full


class Interpreter:
    """Reads the columns of one file. Those that are clear about a convention settle it for the others."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self._options = source, options
        self._shown: dict[str, set[str]] = {NUMBER: set(), DATE: set()}

    def cells(self, column: Column) -> Cells:
        return Cells(self.source, column, self._options)

    def values(self, cells: Cells, kind: str, *, is_covariate: bool = True) -> Floats:
        if len(fitting := cells.conventions(kind)) == 1:
            self._shown[kind].update(fitting)
        try:
            return cells.values(kind, None, is_covariate=is_covariate)
        except InputError:
            return cells.values(kind, self._convention(kind), is_covariate=is_covariate)

    def decimal_mark(self) -> str:
        """The mark to write numbers with."""
        return self._options.decimal or ("," if self._shown[NUMBER] == {","} else ".")

    def _convention(self, kind: str) -> str | None:
        """Asked only for an unclear column, since it reads the whole file."""
        shown = self._whole_file[kind]
        if kind == NUMBER and not shown and self.source.delimiter == ",":
            # 1.234 is a decimal in a comma-separated file, but a quoted "1,234" stays unclear.
            commas = any(column.text.str.fullmatch("[^0-9]?[0-9]+,[0-9]+").any() for column in self.source.columns)
            return None if commas else "."
        return next(iter(shown)) if len(shown) == 1 else None

    @cached_property
    def _whole_file(self) -> dict[str, set[str]]:
        for cells in map(self.cells, self.source.columns):
            if cells.kind != CATEGORY and len(fitting := cells.conventions(cells.kind)) == 1:
                self._shown[cells.kind].update(fitting)
        return self._shown
