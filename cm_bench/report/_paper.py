"""The paper's tables and figures from our results, with the verdict on each."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from cm_bench.harness._results import StoredCell
from cm_bench.report import _figures as figures
from cm_bench.report._claims import claims_table
from cm_bench.report._document import Document
from cm_bench.report._dominance import dominance, dominance_table
from cm_bench.report._general import BANDS, BOXES, LEVELS
from cm_bench.report._overview import overview, pooled, summary_table
from cm_bench.report._paired import paired_table
from cm_bench.report._published import discrepancies_table, published_table
from cm_bench.report._table import Table


def write_paper(document: Document, cells: Sequence[StoredCell]) -> None:
    everything = overview(cells, plain_names=True)
    score = everything["cell"].map(lambda cell: cell.config["learner"].get("score", "cqr"))
    rows = everything[score == "cqr"]
    main = rows[rows["alpha"] == 0.1]
    orders = dominance(everything[everything["alpha"] == 0.1])
    table_3, claims = (
        published_table(main),
        claims_table(rows, everything[score == "absolute"], orders[orders["score"] == "cqr"]),
    )

    models = ", ".join(sorted(set(rows["model"]) - {"own"}))
    baselines = "cfcausal" if rows["learner"].str.startswith("cfcausal").any() else "native"
    document.page.paragraphs += [
        "Alaa, Ahmad and van der Laan (2023), arXiv 2308.14895, run again with "
        f"model={models}, scheme=ensemble and the {baselines} baselines. The paper used gradient boosting with 100 "
        "trees, and cfcausal. Its code for the baselines, NLSM and ACIC was not released, so those protocols are "
        "reconstructed from its text.",
        f"Comparisons with Table 3: {_tally(table_3, 6)}. Claims: {_tally(claims, 2)}.",
    ]
    document.table("verdict_table_3", table_3)
    document.table("verdict_claims", claims)
    document.table("verdict_code", discrepancies := discrepancies_table())
    document.markdown("verdict.md", [table_3, claims, discrepancies])

    drawn = rows[rows["runs_ok"] > 0]
    _synthetic(document, drawn[drawn["family"].str.startswith("setup")])
    _semi_synthetic(document, main[main["family"].isin(["ihdp", "nlsm"])])
    _acic(document, main[main["family"] == "acic2016"])
    on_acic = orders["dataset"].str.startswith("acic2016")
    ordered = orders[~on_acic].sort_values(["dataset", "score"], kind="stable")
    document.table("table_2", dominance_table(ordered, "Table 2, checked empirically"))
    document.table("table_2_acic", dominance_table(orders[on_acic], "Table 2 on ACIC"), csv_only=True)
    document.table("paired", paired_table(main[main["family"] != "acic2016"]))


def _tally(table: Table, column: int) -> str:
    return ", ".join(
        f"{verdict} {count}" for verdict, count in Counter(row[column] for row in table.rows).most_common()
    )


def _scored(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["learner"].isin(["dr", "ipw", "x", "t"])]


def _synthetic(document: Document, rows: pd.DataFrame) -> None:
    if (main := rows[rows["alpha"] == 0.1]).empty:
        return
    document.figure("figure_4a", figures.ecdf_figure(_scored(main)), "Figure 4a", BANDS)
    document.figure("figure_4b", figures.metrics_figure(main), "Figure 4b", f"Over runs. {BOXES}")
    document.table("figure_4b", summary_table(main, "Setups A and B"))
    document.figure("figure_4c", figures.levels_figure(rows), "Figure 4c", LEVELS)
    document.table("figure_4c", summary_table(rows, "Setups A and B at every target"), csv_only=True)


def _semi_synthetic(document: Document, rows: pd.DataFrame) -> None:
    if not rows.empty:
        document.table("table_3", summary_table(rows, "Table 3"))
        document.figure("figure_5", figures.ecdf_figure(_scored(rows)), "Figure 5", BANDS)


def _acic(document: Document, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    rows = rows.assign(number=rows["cell"].map(lambda cell: cell.config["dataset"]["setting"]))
    name = f"acic2016, {rows['dataset'].nunique()} settings"
    document.figure("figure_c1", figures.by_dataset_figure(rows, "ACIC 2016 setting"), "Figure C.1", "Means over runs.")
    spread = figures.spread_over_datasets_figure(rows, name)
    document.figure("figure_c1_spread", spread, "Figure C.1, over settings", f"Over the settings' means. {BOXES}")
    document.table("figure_c1", summary_table(rows, "ACIC 2016, each setting"), csv_only=True)
    clipped = f"{rows['clipped_share'].mean():.1%} of the propensities were clipped to [0.01, 0.99]."
    document.table("table_acic", summary_table(pooled(rows, name), "ACIC 2016", clipped))
