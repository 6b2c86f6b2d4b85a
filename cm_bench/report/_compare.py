"""Whether two folders of results agree."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path

from scipy import special

from cm_bench._errors import InputError
from cm_bench.harness._results import StoredCell, read_results
from cm_bench.harness._tables import METRICS, mean_and_error
from cm_bench.report._document import flat_provenance
from cm_bench.report._paired import differences
from cm_bench.report._table import with_error

IDENTICAL, WITHIN_ERROR, DIFFERENT = "identical", "within Monte Carlo error", "different"
# The chance that a whole comparison of equal methods calls any cell different.
_FALSE_ALARM = 0.01


@dataclass
class CellComparison:
    title: str
    provenance: list[str]
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    p_values: list[float] = field(default_factory=list)
    verdict: str = IDENTICAL


def compare(first: Path, second: Path) -> tuple[list[CellComparison], list[str]]:
    """A verdict for each shared cell, and a line for each cell that only one side has."""
    left, right = read_results(first)[0], read_results(second)[0]
    pairs = _match(left, right)
    if not pairs:
        raise InputError(f"{first} and {second} share no cell: there is nothing to compare.")
    comparisons = [_compare_cells(*pair) for pair in pairs]
    tests = sum(len(comparison.p_values) for comparison in comparisons)
    for comparison in comparisons:
        if comparison.faults or any(p * tests < _FALSE_ALARM for p in comparison.p_values):
            comparison.verdict = DIFFERENT
        elif comparison.p_values:
            comparison.verdict = WITHIN_ERROR
    matched = {cell for pair in pairs for cell in pair}
    sides = ((first, left), (second, right))
    return comparisons, [f"Only in {side}: {c.title}" for side, cells in sides for c in cells if c not in matched]


def _match(left: list[StoredCell], right: list[StoredCell]) -> list[tuple[StoredCell, StoredCell]]:
    """Equal options first. Then equal labels, which lets the seed or a YAML file's defaults differ."""
    pairs, left, right = [], list(left), list(right)
    for facet in ("options", "labels"):
        for cell in list(left):
            if twin := next((other for other in right if _text(other, facet) == _text(cell, facet)), None):
                pairs.append((cell, twin))
                left.remove(cell)
                right.remove(twin)
    return pairs


def _text(cell: StoredCell, facet: str) -> str:
    return json.dumps(getattr(cell, facet), sort_keys=True)


def _facts(cell: StoredCell) -> dict[str, object]:
    options = {f"{group}.{key}": value for group, chosen in cell.options.items() for key, value in chosen.items()}
    del options["dataset.(seed)"]
    return flat_provenance(cell) | options


def _compare_cells(first: StoredCell, second: StoredCell) -> CellComparison:
    ours, theirs = _facts(first), _facts(second)
    changed = [name for name in ours | theirs if repr(ours.get(name)) != repr(theirs.get(name))]
    result = CellComparison(first.title, [f"{name}: {ours.get(name)} -> {theirs.get(name)}" for name in changed])
    both = first.runs.merge(second.runs, on=["alpha", "run"])
    if one_sided := len(first.runs) + len(second.runs) - 2 * len(both):
        result.notes.append(f"{one_sided} run(s) are on one side only, and are not compared")
    if disagreeing := int((both["status_x"] != both["status_y"]).sum()):
        result.faults.append(f"{disagreeing} run(s) failed on one side only")
    if not ((both["status_x"] == "ok") & (both["status_y"] == "ok")).any():
        result.faults.append("no run is good on both sides")
    if first.missing_runs or second.missing_runs:
        result.faults.append("planned runs are unfinished")
    for alpha in both["alpha"].unique():
        paired = differences(first.good_runs(alpha), second.good_runs(alpha))
        for metric in METRICS:
            if paired[metric].any():
                mean, error = mean_and_error(-paired[metric])
                result.p_values.append(_p_value(mean, error, len(paired)))
                result.notes.append(f"α={alpha:g}: {metric} {with_error(mean, error, signed=True)}")
    return result


def _p_value(mean: float, error: float, runs: int) -> float:
    """Of the paired t-test. A difference with no error to set against it counts as real."""
    if not math.isfinite(mean) or not error > 0:
        return 0.0
    return float(2 * special.stdtr(runs - 1, -abs(mean) / error))
