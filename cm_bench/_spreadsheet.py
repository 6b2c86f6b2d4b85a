"""Keep text as text in a CSV file that someone opens in a spreadsheet."""

import pandas as pd

_FORMULA = r"[\t\r]|\s*[=+\-@]"
# A signed number or a lone dash cannot call anything, and quoting it would change the data.
_HARMLESS = "\\s*(?:[+-][$€£]?[0-9.,' \u00a0\u202f]*(?:[eE][+-]?[0-9]+)?[%$€£]?|-+|[+-]inf)\\s*"


def guard_text(text: pd.Series) -> pd.Series:
    """Put an apostrophe before each value that a spreadsheet would evaluate."""
    risky = text.str.match(_FORMULA, na=False).to_numpy(dtype=bool, copy=True)
    if risky.any():
        risky[risky] = ~text[risky].str.fullmatch(_HARMLESS).to_numpy(dtype=bool)
    return text.mask(risky, "'" + text) if risky.any() else text


def guard_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Apply `guard_text` to the header and to every text column."""
    guarded = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_string_dtype(dtype) or isinstance(dtype, pd.CategoricalDtype):
            guarded.isetitem(position, guard_text(frame.iloc[:, position].astype("str")))
    guarded.columns = pd.Index(guard_text(pd.Series(frame.columns, dtype="str")))
    return guarded
