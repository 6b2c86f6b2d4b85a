"""Spot columns that should not be covariates: identifiers, and copies of the outcome or the treatment."""

import re

import numpy as np
import pandas as pd

from cm_bench._arrays import Floats
from cm_bench.tabular._names import plain_name
from cm_bench.tabular._values import CATEGORY, NUMBER, Cells

_ID_NAME = re.compile(r"\b(id|uuid|guid|identifier|mrn|usubjid)\b|(user|subj|subject|patient|record)id$|^[psu]id$")
_ROW_NAME = re.compile(r"\b(index|row|key|number|no|nr|code|unnamed|subject|patient|participant|record|user)\b")
_SAMPLE = 50_000


def is_named_as_identifier(cells: Cells) -> bool:
    return bool(_ID_NAME.search(_words(cells)))


def looks_like_identifier(cells: Cells) -> bool:
    """Nearly every row has a value of its own, and that value is no measurement."""
    filled = cells.column.cells[cells.present]
    distinct = filled.nunique() / max(1, len(filled)) if cells.kind == CATEGORY or _is_whole(filled) else 0
    if is_named_as_identifier(cells):
        return filled.astype("str").nunique() > 0.2 * len(filled)
    if distinct < 0.95 or len(filled) < 10:
        return False
    if cells.kind != NUMBER:
        return cells.kind == CATEGORY
    text = filled.astype("str").str.strip()
    numbers = pd.to_numeric(text, errors="coerce").dropna()
    is_counter = numbers.max() - numbers.min() < 2 * len(numbers) and distinct == 1
    is_code = text.str.len().nunique() == 1 and (len(text.iloc[0]) > 7 or text.str.startswith("0").any())
    return bool(is_counter or is_code or (distinct == 1 and _ROW_NAME.search(_words(cells))))


def _words(cells: Cells) -> str:
    return plain_name(re.sub(r"(?<=[a-z])(?=[A-Z])|[.-]", " ", cells.column.name))


def _is_whole(filled: pd.Series) -> bool:
    return bool(filled.iloc[:1000].astype("str").str.fullmatch(r"\s*[0-9]+(?:[.,]0)?\s*").mean() > 0.9)


def resemblance(values: Floats | pd.Series, target: Floats) -> float:
    """The absolute correlation with the target, linear or by rank; for labels, the correlation ratio."""
    step = len(target) // _SAMPLE + 1
    pair = pd.DataFrame({"value": np.asarray(values)[::step], "target": target[::step]}).dropna()
    if len(pair) < 10 or pair["value"].nunique() < 2 or pair["target"].nunique() < 2:
        return 0.0
    if isinstance(values, pd.Series):
        if pair["value"].nunique() > len(pair) / 4:
            return 0.0
        pair["value"] = pair.groupby("value")["target"].transform("mean")
    return float(np.nan_to_num(max(abs(pair.corr(method=method).iloc[0, 1]) for method in ("pearson", "spearman"))))
