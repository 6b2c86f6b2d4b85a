"""Write a file's rows back, with new columns beside them."""

import datetime
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cm_bench._arrays import Floats
from cm_bench._errors import InputError
from cm_bench._files import atomic
from cm_bench._spreadsheet import guard_frame
from cm_bench.tabular._excel import SHEET_ROWS, import_openpyxl
from cm_bench.tabular._names import plain_name
from cm_bench.tabular._parquet import import_pyarrow
from cm_bench.tabular._source import Source

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_CELL_CHARACTERS = 32_767
_BLOCK_ROWS = 50_000
# Numbers that read back as they were typed: no leading zeros, and no more digits than a spreadsheet keeps.
_SAFE_NUMBER = r"(?:-?(?:0|[1-9][0-9]{0,14})(?:[.][0-9]+)?)?"


def check_destination(path: Path, others: Sequence[Path]) -> None:
    """Stop before any work if `path` cannot be written, or is one of the other files."""
    for other in others:
        if path.resolve() == other.resolve() or (path.exists() and other.exists() and path.samefile(other)):
            raise InputError(f"Writing {path} would overwrite {other}. Choose another name.")
    if path.is_dir() or not path.absolute().parent.is_dir():
        raise InputError(
            f"Cannot write {path}: " + ("it is a folder." if path.is_dir() else "its folder does not exist.")
        )


def check_format(path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"--output must end in one of {', '.join(_SUFFIXES)}; got {path.name!r}.")
    if importer := {".xlsx": import_openpyxl, ".parquet": import_pyarrow}.get(suffix):
        importer()


def free_names(source: Source, names: Sequence[str]) -> list[str]:
    """The names, all with a prefix if the file has any of them already."""
    taken = {plain_name(column.name) for column in source.columns}
    while any(plain_name(name) in taken for name in names):
        names = [f"cm_{name}" for name in names]
    return list(names)


def write_table(path: Path, source: Source, added: Mapping[str, Floats], decimal_mark: str) -> None:
    suffix = path.suffix.lower()
    cells = [column.cells for column in source.columns]
    if suffix in (".xlsx", ".parquet") and source.delimiter and decimal_mark == ".":
        cells = [_numbers_if_safe(column) for column in cells]
    frame = pd.concat([*cells, *map(pd.Series, added.values())], axis=1)
    frame.columns = pd.Index([*(column.header for column in source.columns), *added])
    with atomic(path) as temporary:
        if suffix == ".xlsx":
            _write_excel(temporary, frame)
        elif suffix == ".parquet":
            _write_parquet(temporary, frame)
        else:
            # The input's own dialect, since the program that wrote it will most likely open the result.
            own = source.delimiter if source.delimiter != "\t" or suffix == ".txt" else None
            delimiter = "\t" if suffix == ".tsv" else own or ","
            _write_text(temporary, frame, delimiter, decimal_mark if source.delimiter else ".", source.plain_utf8)


def _numbers_if_safe(text: pd.Series) -> pd.Series:
    return pd.to_numeric(text.mask(text == "")) if text.str.fullmatch(_SAFE_NUMBER).all() else text


def _write_text(path: Path, frame: pd.DataFrame, delimiter: str, decimal_mark: str, plain_utf8: bool) -> None:
    # Excel takes UTF-8 without a byte-order mark for a code page.
    with path.open("w", encoding="utf-8" if plain_utf8 else "utf-8-sig", newline="") as stream:
        for start in range(0, len(frame), _BLOCK_ROWS):
            block = guard_frame(frame.iloc[start : start + _BLOCK_ROWS])
            # With this line end, the writer quotes a lone carriage return in a value too.
            block.to_csv(
                stream, sep=delimiter, decimal=decimal_mark, index=False, header=not start, lineterminator="\r\n"
            )


def _write_parquet(path: Path, frame: pd.DataFrame) -> None:
    arrow = import_pyarrow()
    arrays = []
    for _, column in frame.items():
        try:
            arrays.append(arrow.array(column))
        except (arrow.ArrowException, OverflowError):  # A sheet's column may mix numbers and text.
            arrays.append(arrow.array(column.astype("str")))
    with path.open("wb") as stream:
        arrow.parquet.write_table(arrow.Table.from_arrays(arrays, names=list(frame.columns)), stream)


def _write_excel(path: Path, frame: pd.DataFrame) -> None:
    if len(frame) >= SHEET_ROWS:
        raise InputError(f"{len(frame):,} rows do not fit in a sheet. Write .csv or .parquet.")
    book = import_openpyxl().Workbook(write_only=True)
    sheet = book.create_sheet("effects")
    sheet.append([_excel_cell(sheet, name) for name in frame.columns])
    for row in frame.itertuples(index=False, name=None):
        sheet.append([_excel_cell(sheet, value) for value in row])
    book.save(path)


def _excel_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if pd.isna(value) is True or (isinstance(value, str) and not value):
        return None
    is_exact = (isinstance(value, int) and abs(value) < 10**15) or (isinstance(value, float) and math.isfinite(value))
    if is_exact or (isinstance(value, datetime.date | datetime.time) and getattr(value, "tzinfo", None) is None):
        return value
    text = ILLEGAL_CHARACTERS_RE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value))
    if len(text) > _CELL_CHARACTERS:
        raise InputError(f"A value of {len(text):,} characters does not fit in a cell. Write .csv or .parquet.")
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # openpyxl would store text that starts with "=" as a formula.
    return cell
