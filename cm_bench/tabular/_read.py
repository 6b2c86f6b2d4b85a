"""Read a table of any supported kind, which its first bytes tell better than its name."""

from collections.abc import Sequence
from pathlib import Path

from cm_bench._errors import InputError
from cm_bench.tabular._excel import read_excel
from cm_bench.tabular._limits import check_bytes
from cm_bench.tabular._parquet import read_parquet
from cm_bench.tabular._source import ReadOptions, Source
from cm_bench.tabular._text import read_text

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}


def read_source(path: Path, wanted: Sequence[str], options: ReadOptions) -> Source:
    """`wanted` are column names that the file should have; they show which row is the header."""
    if not path.is_file():
        raise InputError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    check_bytes(path, path.stat().st_size)
    with path.open("rb") as stream:
        start = stream.read(5)
    for signature, what in _UNSUPPORTED.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {what}.")
    if start.startswith(b"PK\x03\x04"):
        source = read_excel(path, wanted, options)
    elif start.startswith(b"PAR1") and (start[4:] < b" " or path.suffix.lower() == ".parquet"):
        source = read_parquet(path)
    else:
        source = read_text(path, wanted, options)
    # A delimiter at the end of each line leaves a column with neither name nor content.
    source.columns = [c for c in source.columns if c.header.strip() or (c.cells.fillna("") != "").any()]
    return source
