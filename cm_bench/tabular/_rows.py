"""From the rows of a text file or a sheet to columns: blank rows, footers and ragged ends."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cm_bench._arrays import Indices
from cm_bench._errors import InputError
from cm_bench.tabular._limits import check_shape

_BLOCK_CELLS = 500_000
_FOOTER_ROWS = 5
_TOTAL = re.compile(r"\s*(grand total|totals?|sum|mean|average)\s*:?\s*", re.IGNORECASE)
_BLANK = " \t\xa0\x1a"


def collect(
    path: Path, header: list[str], rows: Iterable[tuple[int, list[Any]]], dtype: Any
) -> tuple[list[pd.Series], Indices, list[str]]:
    """The columns under the header, each row's number, and notes on what was passed over."""
    width = len(header)
    check_shape(path, 0, width)
    blocks: list[pd.DataFrame] = []
    block: list[list[Any]] = []
    numbers, short, after_gap = [], [], set()
    gap = False
    for number, row in rows:
        if _is_blank(row):
            gap = True
            continue
        if len(row) > width and not _is_blank(row[width:]):
            raise InputError(
                f"{path}, row {number} has {len(row)} cells, but the header has {width}. Name every column, "
                "and put quotes around values that contain the delimiter."
            )
        if len(row) < width:
            short.append(number)
        if gap:
            after_gap.add(number)
        gap = False
        numbers.append(number)
        block.append(row if len(row) == width else (row + [""] * width)[:width])
        if len(block) * width > _BLOCK_CELLS and len(block) > 2 * _FOOTER_ROWS:
            check_shape(path, len(numbers), width)
            blocks.append(pd.DataFrame(block[:-_FOOTER_ROWS], dtype=dtype))
            del block[:-_FOOTER_ROWS]

    notes = []
    if footer := _footer_length(block, numbers, after_gap.union(short)):
        notes.append(f"{path}: from row {numbers[-footer]} on there are only totals or notes, which were skipped.")
        del block[-footer:], numbers[-footer:]
    if not numbers:
        raise InputError(f"{path} has a header but no rows of data.")
    if dtype is not object and (short := [number for number in short if number <= numbers[-1]]):
        notes.append(
            f"{path}: {len(short)} row(s), the first being row {short[0]}, have fewer cells than the header. "
            "Their last cells were taken as missing."
        )
    blocks += [pd.DataFrame(block, dtype=dtype)] if block else []
    columns = [pd.concat([part.pop(j) for part in blocks], ignore_index=True) for j in range(width)]
    return columns, np.array(numbers), notes


def _is_blank(row: Sequence[Any]) -> bool:
    return all(isinstance(cell, str) and not cell.strip(_BLANK) for cell in row)


def _footer_length(rows: list[list[Any]], numbers: list[int], set_apart: set[int]) -> int:
    """The last rows, if they are a total, or lone phrases that stand apart from the table."""
    length = 0
    for back in range(1, min(_FOOTER_ROWS, len(rows) - 1) + 1):
        filled = [cell for cell in rows[-back] if not _is_blank([cell])]
        is_total = bool(_TOTAL.fullmatch(str(filled[0]))) and (len(filled) < len(rows[-back]) or back == 1)
        is_total = is_total and not any(filled[0] in row for row in rows[:-back])
        is_phrase = len(filled) == 1 < len(rows[-back]) and " " in str(filled[0]).strip()
        if not (is_total or is_phrase):
            break
        if is_total or numbers[-back] in set_apart:
            length = back
    return length
