"""Parquet files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cm_bench._errors import CmBenchError, InputError, missing_extra
from cm_bench.tabular._limits import MAX_BYTES, check_bytes, check_shape
from cm_bench.tabular._source import Column, Source


def import_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", "A Parquet file") from None
    return pyarrow


def read_parquet(path: Path) -> Source:
    arrow = import_pyarrow()
    try:
        with path.open("rb") as stream:
            file = arrow.parquet.ParquetFile(stream)
            about = file.metadata
            check_shape(path, about.num_rows, about.num_columns)
            unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
            check_bytes(path, unpacked, 2 * MAX_BYTES, "unpacks to")
            table = file.read()
    except CmBenchError:
        raise
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}).") from None
    if table.num_rows == 0:
        raise InputError(f"{path} has a header but no rows of data.")
    columns = [_column(arrow, name, j, table.column(j)) for j, name in enumerate(table.column_names)]
    return Source(path, columns, np.arange(1, table.num_rows + 1))


def _column(arrow: Any, header: str, position: int, values: Any) -> Column:
    cells = pd.Series(pd.arrays.ArrowExtensionArray(values))
    if arrow.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if any(test(values.type) for test in (arrow.types.is_integer, arrow.types.is_floating, arrow.types.is_decimal)):
        numbers = values.cast(arrow.float64(), safe=False).to_numpy()
        return Column(header, position, cells, pd.Series("", index=cells.index, dtype="str"), numbers)
    try:
        text = values.cast(arrow.string()).to_pandas()
    except arrow.ArrowException:
        text = pd.Series([None if value is None else str(value) for value in values.to_pylist()])
    return Column(header, position, cells, text.astype("str").fillna(""))
