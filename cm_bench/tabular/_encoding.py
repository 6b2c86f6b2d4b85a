"""Find the encoding of a text file."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from cm_bench._errors import InputError
from cm_bench.tabular._names import plain_name

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 mac_roman cp850 cp932 gb18030 cp949 cp950"
_SAMPLE_LINES = 2000


def find_encoding(path: Path, given: str | None, wanted: Sequence[str]) -> tuple[str, str]:
    """The encoding and, if it is a guess, a note that says so. A byte-order mark outranks `given`."""
    with path.open("rb") as stream:
        start = stream.read(2**16)
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked, ""
    if given:
        try:
            "".encode(given).decode(given)
            return codecs.lookup(given).name, ""
        except LookupError:
            raise InputError(f"--encoding {given} is not known. Examples: utf-8, cp1252, cp1251.") from None
    if start.count(0) > len(start) / 8:
        return ("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"), ""
    foreign = _lines_not_in_utf8(path)
    if not foreign:
        return "utf-8", ""
    encoding = _guess(b"".join(foreign), start, wanted)
    example = re.findall(r"\w*[^\x00-\x7f]\w*", foreign[0].decode(encoding, "replace"))[0]
    return encoding, (
        f"{path} is not UTF-8 and was read as {encoding}, a guess. If {example!r} is misspelt, pass --encoding."
    )


def _lines_not_in_utf8(path: Path) -> list[bytes]:
    foreign: list[bytes] = []
    proper = first = 0
    with path.open("rb") as stream:
        for number, line in enumerate(stream, start=1):
            if line.isascii():
                continue
            try:
                line.decode()
                proper += 1
            except UnicodeDecodeError:
                first = first or number
                foreign.append(line[: 2**16])
                if len(foreign) == _SAMPLE_LINES:
                    break
    # A few lines of a code page can be valid UTF-8 by chance; more means that two files were joined.
    if foreign and proper > len(foreign) / 10:
        raise InputError(
            f"{path} mixes encodings: row {first} is not UTF-8, but others are. Save it again as UTF-8, "
            "or pass --encoding."
        )
    return foreign


def _guess(sample: bytes, start: bytes, wanted: Sequence[str]) -> str:
    import charset_normalizer

    pages = _CODE_PAGES.split()
    likely = [match.encoding for match in charset_normalizer.from_bytes(sample, cp_isolation=pages)]
    # Detectors confuse the Latin pages on tables. Lone accents are taken as Western, by far the commonest.
    lone = len(re.findall(rb"[\x80-\xff]{3}", sample)) * 10 < len(re.findall(rb"[\x80-\xff]", sample))
    western = lone and not re.search(rb"[\x81-\x84\x86-\x90\x98-\x9f]", sample)
    candidates = [page for page in ["cp1252"] * western + likely + pages if _decodes(sample, page)]

    def names_found(page: str) -> int:
        text = plain_name(start.decode(page, "replace"))
        return sum(plain_name(name) in text for name in wanted)

    return max(candidates, key=names_found)


def _decodes(sample: bytes, encoding: str) -> bool:
    try:
        sample.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
