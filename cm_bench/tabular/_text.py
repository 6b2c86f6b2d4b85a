"""CSV and its relatives."""

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from cm_bench._errors import InputError
from cm_bench.tabular._encoding import find_encoding
from cm_bench.tabular._limits import check_shape
from cm_bench.tabular._names import header_fit
from cm_bench.tabular._rows import collect
from cm_bench.tabular._source import HEADER_SEARCH_ROWS, Column, ReadOptions, Source

_DELIMITERS = ",;\t|"
_SAMPLE_CHARACTERS = 2**21


def read_text(path: Path, wanted: Sequence[str], options: ReadOptions) -> Source:
    encoding, guess = find_encoding(path, options.encoding, wanted)
    csv.field_size_limit(_SAMPLE_CHARACTERS)
    try:
        with path.open(encoding=encoding, newline="") as stream:
            delimiter, header_line, header = _find_header(path, stream.read(_SAMPLE_CHARACTERS), wanted, options)
            stream.seek(0)
            # Only a file that pads its header has padding; elsewhere a leading space belongs to the value.
            padded = delimiter != "\t" and all(name.startswith(" ") for name in header[1:])
            lines = islice(stream, header_line, None)
            reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=padded)
            rows = _numbered(path, reader, header_line)
            header = next(rows)[1]
            cells, row_numbers, notes = collect(path, header, rows, "str")
    except UnicodeError as error:
        raise InputError(f"{path} is not valid {encoding} text ({error}). Pass the right --encoding.") from None
    columns = [Column(name, j, text, text) for j, (name, text) in enumerate(zip(header, cells, strict=True))]
    return Source(path, columns, row_numbers, delimiter, encoding == "utf-8", [guess] * bool(guess) + notes)


def _numbered(path: Path, reader: Any, offset: int) -> Iterator[tuple[int, list[str]]]:
    number = offset + 1
    try:
        for row in reader:
            yield number, row
            number = offset + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: a quotation mark is stray or never closed ({error}).") from None


def _find_header(path: Path, sample: str, wanted: Sequence[str], options: ReadOptions) -> tuple[str, int, list[str]]:
    """The delimiter, and the header with the count of lines before it. The wanted names give both away."""
    if "\0" in sample:
        raise InputError(f"{path} holds NUL bytes, so it is not CSV or TSV text. For UTF-16, pass --encoding.")
    if not sample.strip():
        raise InputError(f"{path} is empty.")
    given = {"tab": "\t", "\\t": "\t", "space": " "}.get(options.delimiter or "", options.delimiter)
    if given is not None and (len(given) != 1 or given in '"\r\n'):
        raise InputError(f"--delimiter must be one character or 'tab', got {given!r}.")
    candidates = []
    for delimiter in given or _DELIMITERS:
        reader, line, rows = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter), 0, []
        for row in islice(reader, HEADER_SEARCH_ROWS):
            rows.append((line, row))
            line = reader.line_num
        check_shape(path, 0, max(len(row) for _, row in rows))
        usual = Counter(len(row) for _, row in rows if row).most_common(1)[0][0]
        for line, row in rows:
            found, filled = header_fit([cell.strip().strip('"') for cell in row], wanted)
            # With no name to go by, the first full row gives the most helpful message.
            rank = (found, filled) if found else (0, usual * (len(row) == usual and filled > 1))
            candidates.append((rank, -line, delimiter, row))
    _, line, delimiter, header = max(candidates, key=lambda candidate: candidate[:2])
    return delimiter, -line, header
