"""Dates as people write them, as days since 1970."""

import numpy as np
import pandas as pd

from cm_bench._arrays import Floats

ORDERS = ("dmy", "mdy")
_TIME = r"(?:,?[ T]+[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[AaPp][Mm])?(?: ?(?:Z|UTC|[+-][0-9:]{2,5}))?)?"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*[.]?"
_DAY, _YEAR = "[0-9]{1,2}(?:st|nd|rd|th)?", "(?:[0-9]{4}|[0-9]{2})"
_YEAR_FIRST = "[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}"
_CLEAR = f"(?:{_YEAR_FIRST}|{_DAY}[.]?[- /]?{_MONTH},?[- /]?{_YEAR}|{_MONTH} {_DAY},? {_YEAR})"
_NUMERIC = "([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})"


def readings(values: pd.Series) -> dict[str, Floats]:
    """The values under each order of day and month, with NaN for what is not a date under it."""
    days = np.full(len(values), np.nan)
    clear = values.str.fullmatch(_CLEAR + _TIME).to_numpy(dtype=bool)
    days[clear] = _days(values[clear])
    result = {order: days.copy() for order in ORDERS}
    numeric = values.str.fullmatch(_NUMERIC + _TIME).to_numpy(dtype=bool)
    if numeric.any():
        first, second, year, time = (part for _, part in values[numeric].str.extract(f"{_NUMERIC}(.*)").items())
        # Two-digit years run from 1930 to 2029, as in Excel.
        year = year.where(year.str.len() == 4, np.where(year < "30", "20", "19") + year)
        for order, (day, month) in zip(ORDERS, ((first, second), (second, first)), strict=True):
            iso = (year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + time).where(month.astype(int) <= 12)
            result[order][numeric] = _days(iso)
    return result


def _days(text: pd.Series) -> Floats:
    moments = pd.to_datetime(text, format="mixed", errors="coerce", utc=True)
    return ((moments - pd.Timestamp(0, tz="UTC").as_unit("s")) / pd.Timedelta(days=1)).to_numpy(dtype=float)
