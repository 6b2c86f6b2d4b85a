"""Numbers as people write them."""

import numpy as np
import pandas as pd

from cm_bench._arrays import Floats

MARKS = (".", ",")
_SPACES = "[\u00a0\u202f\u2009’']"
_CURRENCY = "[$€£¥₹]"
_EXPONENT = "(?:[eE][+-]?[0-9]+)?"


def _pattern(decimal: str, group: str) -> str:
    # Groups of three, or India's groups of two before the last three.
    whole = f"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} ][0-9]{{3}})+|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    return f"[+-]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}"


def readings(values: pd.Series) -> dict[str, Floats]:
    """The values under each decimal mark, with NaN for what is not a number under it."""
    bare = values.str.fullmatch(f"[+-]?[0-9]+(?:[.][0-9]+)?{_EXPONENT}").all()
    if bare and values.iloc[:1000].str.fullmatch(r"[+-]?(?:0[.][0-9]+|[0-9]+[.](?:[0-9]{1,2}|[0-9]{4,}))").any():
        # The common case, in one pass: plain decimals, of which one at least cannot be a grouped number.
        return {".": values.astype(float).to_numpy(), ",": np.full(len(values), np.nan)}
    text, factor = (values, np.ones(len(values))) if bare else _without_units(values)
    result = {}
    for decimal, group in (MARKS, MARKS[::-1]):
        fits = text.str.fullmatch(_pattern(decimal, group)).to_numpy(dtype=bool)
        digits = text[fits].str.replace(f"[{group} ]", "", regex=True).str.replace(decimal, ".")
        result[decimal] = np.full(len(values), np.nan)
        result[decimal][fits] = digits.astype(float).to_numpy() / factor[fits]
    return result


def _without_units(values: pd.Series) -> tuple[pd.Series, Floats]:
    """Strip signs of currency and per cent, and give the divisor; NaN where the units disagree."""
    text = values.str.replace(_SPACES, " ", regex=True).str.replace("[−–]", "-", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^([0-9][0-9., ]*)-$", r"-\1", regex=True)
    divisor = np.ones(len(values))
    if (percent := text.str.endswith("%").to_numpy(dtype=bool)).any():
        odd = ~percent & ~text.str.fullmatch("[0.,]+").to_numpy(dtype=bool)
        divisor[percent] = 100
        divisor[odd if odd.sum() <= percent.sum() else percent] = np.nan
    if text.str.contains(_CURRENCY).any():
        symbols = text.str.extract(f"({_CURRENCY})", expand=False)
        divisor[(symbols.notna() & (symbols != symbols.mode()[0])).to_numpy()] = np.nan
    return text.str.replace(f" ?{_CURRENCY} ?| ?%$", "", regex=True), divisor
