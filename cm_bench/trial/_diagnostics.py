"""What the data say against the assumptions."""

import numpy as np
from scipy import special

from cm_bench._arrays import Flags, Floats
from cm_bench.learners._features import DenseEncoder, FeatureEncoder
from cm_bench.tabular._trial import Trial
from cm_bench.trial._analysis import Analysis

OVERLAP = 0.05
_TINY_ARM = 100
_SIGNIFICANCE = 1e-3
_TEST_ROWS = 100_000


def design_warnings(trial: Trial, analysis: Analysis) -> list[str]:
    treated, propensity = (analysis.held_out[name].to_numpy() for name in ("treated", "propensity"))
    found = [
        f"The {name} arm is tiny: {count} rows. Its intervals will be wide and will vary with --seed."
        for name, count in (("treated", treated.sum()), ("control", (~treated).sum()))
        if count < _TINY_ARM
    ]
    if (lopsided := np.mean(np.minimum(propensity, 1 - propensity) < OVERLAP - 1e-12)) > 0.02:
        found.append(
            f"Poor overlap: {lopsided:.0%} of the people had under a {OVERLAP:.0%} chance of one of the arms. "
            "The data say little about their outcome in that arm."
        )
    if analysis.unbounded_share:
        found.append(
            f"{analysis.unbounded_share:.1%} of the intervals are unbounded: there are too few comparable rows "
            "for this level. Add rows, or raise --alpha."
        )
    return found


def contradiction(trial: Trial) -> str:
    """How the data contradict the stated propensity, or nothing."""
    if trial.propensity is None:
        return ""
    usable = trial.usable
    treated, stated = trial.treatment[usable] == 1, trial.propensity[usable]
    lead = "The data contradict the stated propensity:"
    if _score_test(np.ones((len(stated), 1)), treated, stated) < _SIGNIFICANCE:
        return (
            f"{lead} it expects {stated.mean():.1%} of the rows used to be treated, but {treated.mean():.1%} are. "
            "Check --propensity and --treated."
        )
    some = slice(None, None, len(stated) // _TEST_ROWS + 1)
    X = trial.X[usable].iloc[some]
    features = FeatureEncoder(X, keep_original=False).encode(X)
    dense, treated, stated = DenseEncoder(features), treated[some], stated[some]
    groups = _above_median(np.column_stack([dense(features), stated]), stated)
    ones = np.ones(len(groups))
    if _score_test(np.column_stack([ones, groups]), treated, stated) >= _SIGNIFICANCE:
        return ""
    names = [name for name, _ in trial.covariates] or [""]
    names = [*(names[X.columns[j]] for j in dense.sources), trial.propensity_column or ""]
    imbalance = np.abs((treated - stated) @ (groups - groups.mean(axis=0))) / np.maximum(groups.std(axis=0), 1e-12)
    return (
        f"{lead} who is treated depends on the covariates in another way, most of all on "
        f"{names[imbalance.argmax()]!r}. If the treatment itself set that column, pass it to --ignore; "
        "if not, consider --propensity estimate."
    )


def _above_median(design: Floats, propensity: Floats) -> Floats:
    """Two-group versions of the columns; zeros where a group is too small for a chi-squared law."""
    median = np.median(design, axis=0)
    groups = np.where(median == design.max(axis=0), design < median, design > median).astype(float)
    variance = propensity * (1 - propensity)
    return groups * (np.minimum(variance @ groups, variance @ (1 - groups)) >= 5)


def _score_test(design: Floats, treated: Flags, propensity: Floats) -> float:
    """The p-value for 'treatment minus propensity is unrelated to these columns'."""
    spread = np.sqrt(propensity * (1 - propensity))
    weighted, residuals = design * spread[:, None], (treated - propensity) / spread
    coefficients, _, rank, _ = np.linalg.lstsq(weighted, residuals)
    return float(special.chdtrc(rank, np.sum((weighted @ coefficients) ** 2)))
