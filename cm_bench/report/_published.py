"""Table 3 of Alaa, Ahmad and van der Laan (2023), set against our figures."""

from decimal import Decimal

import numpy as np
import pandas as pd

from cm_bench.harness._tables import METRICS
from cm_bench.report._table import Table, with_error

# Coverage, length and RMSE as printed, each followed by the figure in brackets.
_TABLE_3 = {
    "ihdp": {
        "naive": "0.89 0.02 18.9 4.04 4.73 1.00",
        "exact": "0.99 0.00 29.8 7.60 4.50 0.97",
        "inexact": "0.61 0.04 8.49 1.36 4.61 0.99",
        "x": "0.65 0.04 11.0 3.04 3.34 0.56",
        "ipw": "0.99 0.00 112 23.0 19.9 3.44",
        "dr": "0.96 0.01 16.7 3.30 3.32 0.53",
    },
    "nlsm": {
        "naive": "0.99 0.00 4.82 0.02 0.15 0.00",
        "exact": "0.99 0.00 4.92 0.07 0.19 0.01",
        "inexact": "0.96 0.00 2.38 0.01 0.18 0.00",
        "x": "0.27 0.00 0.38 0.00 0.14 0.00",
        "ipw": "0.99 0.00 6.48 0.07 0.61 0.02",
        "dr": "0.99 0.00 6.24 0.07 0.37 0.01",
    },
}
_Z = 1.96
_NOTE = (
    "Both sides are mean ± 95% half-width; the paper does not name its brackets, but their size fits that reading. "
    "A figure reproduces if the difference is within the two half-widths combined in quadrature, plus half a unit "
    "of the last printed digit. On IHDP both sides use the same realizations, so the rule is lenient there. "
    "The printed X row is set against x and against t, which is what the released code computes. A cause is a "
    "known difference that acts on that figure; its size has not been isolated."
)


_DISCREPANCIES = {
    "Its X-learner regresses the difference of the two outcome models, not the formula of Table 1": "Both: t and x",
    "Its RMSE subtracts a row from a column, and so averages over all pairs of test rows": "The plain RMSE",
    "On IHDP it divides the true effects by their SD, but not the outcomes": "Nothing is rescaled",
    "Its conformal rank is one too high": "The exact rank, which gives slightly shorter intervals",
    "It averages five cross-fitted final models, which is not Algorithm 1": "The same, as scheme=ensemble",
    "Its Setups A and B have other means and noise than section 5.1": "The same, as variant=released",
    "It has no baselines, NLSM or ACIC": "Protocols reconstructed from the text",
}


def discrepancies_table() -> Table:
    note = "The code is AlaaLab/conformal-metalearners at commit 8666ae1."
    rows = [list(pair) for pair in _DISCREPANCIES.items()]
    return Table("Where the paper and its released code differ", note, ["The released code", "What is run here"], rows)


def role(learner: str) -> str:
    """A learner's name without the implementation: naive, for wcp_naive and cfcausal_naive."""
    return learner.rpartition("_")[2]


def published_table(rows: pd.DataFrame) -> Table:
    ours = {(row["dataset"], role(row["learner"])): row for row in rows.to_dict("records") if row["runs_ok"]}
    records, shown = [], []
    for dataset, learners in _TABLE_3.items():
        for learner, line in learners.items():
            printed = dict(zip(METRICS, zip(line.split()[::2], line.split()[1::2], strict=True), strict=True))
            for method in (learner, "t") if learner == "x" else (learner,):
                row = ours.get((dataset, method), {})
                for metric, (value, bracket) in printed.items():
                    mean, width = row.get(metric, np.nan), _Z * row.get(f"{metric}_se", np.nan)
                    verdict = judge(value, bracket, mean, width)
                    cause = _cause(dataset, method, metric) if verdict == "does not reproduce" else ""
                    if cause and value == "0.99" and mean >= 0.99:
                        cause = "Unknown. It would agree if the paper cut its digits off instead of rounding."
                    names = [dataset, learner, row.get("method", method), metric]
                    records.append([*names, float(value), float(bracket), mean, width, verdict, cause])
                    shown.append([*names, f"{value} ± {bracket}", with_error(mean, width), verdict, cause])
    columns = ["dataset", "printed_row", "method", "metric", "published", "published_half_width"]
    columns += ["ours", "ours_half_width", "verdict", "cause"]
    header = ["Dataset", "Printed row", "Our method", "Metric", "Paper", "Ours", "Verdict", "Cause"]
    return Table("Table 3 against the paper", _NOTE, header, shown, pd.DataFrame(records, columns=columns))


def judge(printed: str, bracket: str, mean: float, half_width: float) -> str:
    if np.isnan(mean):
        return "not run"
    rounding = 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)
    allowed = np.hypot(float(bracket), np.nan_to_num(half_width)) + rounding
    return "reproduces" if abs(mean - float(printed)) <= allowed else "does not reproduce"


def _cause(dataset: str, method: str, metric: str) -> str:
    causes = ["The released code's X-learner is our t."] if method == "x" else []
    # The released code holds the meta-learners on IHDP, but no baselines and no NLSM.
    if dataset == "ihdp" and method in ("dr", "ipw", "x", "t") and metric != "length":
        causes.append("The released code rescales IHDP's true effects but not its outcomes.")
        if metric == "rmse":
            causes.append("Its RMSE averages over all pairs of test rows.")
    return " ".join(causes) or "Unknown."
