"""Comparing names and labels as people mean them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\xad\x1a]")


def plain(text: str) -> str:
    """Without differences of letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).casefold().split())


def plain_name(text: str) -> str:
    return plain(text.replace("_", " "))


def header_fit(row: Sequence[str], wanted: Iterable[str]) -> tuple[int, int]:
    """How well a row does as the header: the wanted names that it holds, then its filled cells."""
    names = {plain_name(cell) for cell in row}
    return sum(plain_name(name) in names for name in wanted), sum(bool(cell.strip()) for cell in row)
