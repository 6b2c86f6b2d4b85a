"""Which rows were treated."""

import numpy as np

from cm_bench._arrays import Floats
from cm_bench._errors import InputError
from cm_bench.tabular._names import plain
from cm_bench.tabular._values import Cells

_TREATED = {"1", "yes", "y", "true", "t", "treated", "treatment", "treat", "intervention", "active", "exposed"}
_CONTROL = {"0", "no", "n", "false", "f", "c", "control", "ctrl", "untreated", "not treated", "placebo", "none"}


def read_treatment(cells: Cells, treated: str | None) -> tuple[Floats, str, str]:
    """1, 0 or NaN for each row, with the treated and the control label as the file first writes them."""
    labels = cells.labels()
    if labels.nunique() == 1:  # "None" is then the name of the other arm.
        labels = cells.labels(keep="none")
    counts, column = labels.value_counts(), cells.column
    listed = ", ".join(f"{label!r} ({count})" for label, count in counts.head(6).items())
    if len(counts) > 2:
        raise InputError(
            f"{cells.source.place(column, (labels == counts.index[-1]).to_numpy())} makes {len(counts)} treatment "
            f"labels: {listed}. There must be two. Correct the others, or leave their rows out with --missing."
        )
    if len(counts) < 2:
        raise InputError(f"Column {column.name!r} must have two arms, but has {listed or 'no values'}.")
    arms = set(counts.index)
    if treated is not None:
        chosen = arms & {plain(treated)}
        if not chosen:
            raise InputError(f"--treated {treated} is not a label of column {column.name!r}, which has {listed}.")
    else:
        chosen = arms & _TREATED if arms & _CONTROL else set()
        chosen = chosen or (arms - {"control", "placebo"})
        if len(chosen) != 1:
            raise InputError(f"Column {column.name!r} has the labels {listed}. Say which is treated with --treated.")
    is_treated, known = labels.isin(chosen).to_numpy(), labels.notna().to_numpy()
    names = [str(column.cells.iloc[int(np.argmax(rows))]).strip() for rows in (is_treated, known & ~is_treated)]
    return np.where(known, is_treated, np.nan), names[0], names[1]
