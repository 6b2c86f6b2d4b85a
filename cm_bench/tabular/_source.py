"""A file's cells, before any is given a meaning."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cm_bench._arrays import Floats, Indices
from cm_bench._checks import suggestion
from cm_bench._errors import InputError
from cm_bench.tabular._names import plain_name

HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True)
class ReadOptions:
    """The flags that settle what a file leaves open."""

    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()


@dataclass(eq=False)
class Column:
    """`cells` are as the file has them. Where it stores a cell as a number, `numbers` has it and `text` is empty."""

    header: str
    position: int
    cells: pd.Series
    text: pd.Series
    numbers: Floats | None = None

    @property
    def name(self) -> str:
        return " ".join(self.header.split()) or f"column {self.position + 1}"


@dataclass
class Source:
    """`row_numbers` are those that an editor or spreadsheet shows. `delimiter` is None for typed formats."""

    path: Path
    columns: list[Column]
    row_numbers: Indices
    delimiter: str | None = None
    plain_utf8: bool = True
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def matches(self, name: str) -> list[Column]:
        exact = [column for column in self.columns if column.name == name]
        return exact or [column for column in self.columns if plain_name(column.name) == plain_name(name)]

    def find(self, name: str, purpose: str) -> Column:
        found, names = self.matches(name), [column.name for column in self.columns]
        if len(found) > 1:
            raise InputError(f"{self.path} has {len(found)} columns named {name!r} ({purpose}). Rename all but one.")
        if not found:
            listed = ", ".join(name[:40] for name in names[:30]) + (", ..." if len(names) > 30 else "")
            hint = " If they are not split properly, pass --delimiter." if self.delimiter and len(names) < 3 else ""
            raise InputError(
                f"{self.path} has no column {name!r} ({purpose}).{suggestion(name, names)} Its columns: {listed}.{hint}"
            )
        return found[0]

    def place(self, column: Column, rows: np.ndarray) -> str:
        """Where the first of the marked cells is, and what it holds."""
        first, count = int(np.argmax(rows)), int(np.sum(rows))
        value, others = str(column.cells.iloc[first])[:60], f" (and {count - 1} more)" * (count > 1)
        return f"{self.path}, row {self.row_numbers[first]}, column {column.name!r}: {value!r}{others}"
