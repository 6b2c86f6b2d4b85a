"""Limits on what is read, far above real use, so that a wrong file fails at once."""

from pathlib import Path

from cm_bench._errors import InputError

MAX_BYTES = 2 * 2**30
MAX_COLUMNS = 5_000
MAX_CELLS = 200_000_000
MAX_WORKBOOK_BYTES = 2**30
# Real workbooks shrink 5 to 20 times. The ratio applies only to what unpacks to more than the floor.
MAX_PACKING_RATIO, PACKING_FLOOR = 100, 32 * 2**20


def check_bytes(path: Path, size: int, limit: int = MAX_BYTES, verb: str = "is") -> None:
    if size > limit:
        raise InputError(f"{path} {verb} {size / 2**20:,.0f} MiB, over the limit of {limit / 2**20:,.0f} MiB.")


def check_shape(path: Path, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{path} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}.")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{path} has more cells than the limit of {MAX_CELLS:,}.")
