"""Excel workbooks, read as a stream so that a stray far cell costs nothing."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cm_bench._errors import CmBenchError, InputError, missing_extra
from cm_bench.tabular import _limits as limits
from cm_bench.tabular._names import header_fit, plain
from cm_bench.tabular._rows import collect
from cm_bench.tabular._source import HEADER_SEARCH_ROWS, Column, ReadOptions, Source

SHEET_ROWS = 1_048_576
_UNCOMPUTED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def import_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("excel", "An Excel file") from None
    return openpyxl


def read_excel(path: Path, wanted: Sequence[str], options: ReadOptions) -> Source:
    openpyxl = import_openpyxl()
    try:
        _check_packing(path)
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            sheet, header_row, header = _find_header(path, book.worksheets, wanted, options.sheet)
            cells, row_numbers, notes = collect(path, header, islice(_rows(path, sheet), header_row, None), object)
    except CmBenchError:
        raise
    except Exception as error:  # A broken archive surfaces as many kinds of error.
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook ({type(error).__name__}: {error}).") from None
    columns = [_column(name, j, values) for j, (name, values) in enumerate(zip(header, cells, strict=True))]
    if _has_uncomputed_formulas(path):
        notes.append(f"{path} has formulas without saved values, which count as missing. Open it and save it again.")
    return Source(path, columns, row_numbers, notes=notes)


def _has_uncomputed_formulas(path: Path) -> bool:
    """openpyxl shows such a cell as empty. A program that writes one writes all so, so a sheet's start tells."""
    with zipfile.ZipFile(path) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml"))
        return any(_UNCOMPUTED.search(archive.open(name).read(2**24)) for name in sheets)


def _check_packing(path: Path) -> None:
    """zipfile never unpacks more than an entry declares, so the declared sizes can be trusted."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
    plausible = max(limits.PACKING_FLOOR, limits.MAX_PACKING_RATIO * path.stat().st_size)
    limits.check_bytes(path, unpacked, min(limits.MAX_WORKBOOK_BYTES, plausible), "unpacks to")


def _rows(path: Path, sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Some writers state a wrong size, and openpyxl would believe it.
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        row = [_value(cell) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        limits.check_shape(path, number, len(row))
        if number > SHEET_ROWS:
            raise InputError(f"{path} has more rows than a sheet's limit of {SHEET_ROWS:,}.")
        yield number, row


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # An identifier shown as 00123.
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    return "" if value is None else value


def _find_header(path: Path, sheets: list[Any], wanted: Sequence[str], given: str | None) -> tuple[Any, int, list[str]]:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if given is not None and not (sheets := [sheet for sheet in sheets if plain(sheet.title) == plain(given)]):
        raise InputError(f"{path} has no sheet {given!r} (--sheet). Its sheets: {titles}.")
    found = []
    for sheet in sheets:
        rows = [(n, [str(cell) for cell in row]) for n, row in islice(_rows(path, sheet), HEADER_SEARCH_ROWS) if row]
        if rows:
            number, header = max(rows, key=lambda item: header_fit(item[1], wanted))
            width = max(len(row) for n, row in rows if n >= number)
            found.append((header_fit(header, wanted)[0], sheet, number, header + [""] * (width - len(header))))
    if not found:
        raise InputError(f"{path} is empty.")
    best = [entry for entry in found if entry[0] == max(names for names, *_ in found)]
    if len(best) > 1 and best[0][0]:
        fitting = ", ".join(repr(entry[1].title) for entry in best)
        raise InputError(f"Several sheets of {path} have these columns: {fitting}. Choose one with --sheet.")
    return best[0][1:]


def _column(header: str, position: int, cells: pd.Series) -> Column:
    is_number = np.array([type(cell) in (int, float) for cell in cells])
    numbers = cells.where(is_number, np.nan).to_numpy(dtype=float)
    text = pd.Series([str(cell) for cell in cells.mask(is_number, "")], dtype="str")
    return Column(header, position, cells.mask(cells == "", None), text, numbers)
