"""The report on any folder of results."""

from pathlib import Path

import pandas as pd

from cm_bench._files import atomic
from cm_bench.harness._results import distinguish_labels, read_cell, read_results
from cm_bench.report import _figures as figures
from cm_bench.report._document import Document
from cm_bench.report._dominance import dominance, dominance_table
from cm_bench.report._overview import main_alpha, overview, summary_table
from cm_bench.report._paired import paired_table
from cm_bench.report._style import house_style, render

_PANELS = 6
BOXES = "Boxes span the quartiles and whiskers the range; markers are means. † misses the target coverage."
BANDS = "Mean distribution functions over runs, with bands from the lowest to the highest run."
LEVELS = "Means over runs, with bars of two standard errors."


@house_style()
def write_report(directory: Path, output: Path) -> tuple[Path, list[str]]:
    """Return the page's path, and what a reader should be warned of."""
    cells, superseded = read_results(directory)
    distinguish_labels(cells)
    document = Document(output, f"Results in {directory.resolve().name}")
    document.page.paragraphs.append("Prediction intervals for individual treatment effects, Y(1) − Y(0).")
    document.note_gaps(cells, {})
    if superseded:
        names = ", ".join(cell.folder.name for cell in superseded)
        document.page.alerts.append(f"Left out, because the same options have newer results: {names}.")
    if not (rows := overview(cells)).empty:
        document.table("summary", summary_table(rows, "Summary"))
        _add_details(document, rows[rows["runs_ok"] > 0])
    return document.finish(cells), document.page.alerts


def _add_details(document: Document, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    main = rows[rows["alpha"] == rows.groupby("family")["alpha"].transform(main_alpha)]
    for number, (family, group) in enumerate(main.groupby("family", sort=False), start=1):
        title = f"{family}, target {1 - group['alpha'].iloc[0]:g}"
        if group["dataset"].nunique() > _PANELS:
            figure = figures.spread_over_datasets_figure(group, str(family))
            document.figure(f"metrics_{number}", figure, title, f"Over the variants of the dataset. {BOXES}")
            figure = figures.by_dataset_figure(group, f"Variant of {family}, in the order of the summary table")
            document.figure(f"variants_{number}", figure, f"{family}, each variant", "Means over runs.")
            continue
        document.figure(f"metrics_{number}", figures.metrics_figure(group), title, f"Over runs. {BOXES}")
        scores = figures.ecdf_figure(group[group["learner"] != "oracle"])
        document.figure(f"ecdf_{number}", scores, f"{family}, conformity scores", BANDS)
        if (levels := rows[rows["family"] == family])["alpha"].nunique() > 1:
            document.figure(f"levels_{number}", figures.levels_figure(levels), f"{family}, all targets", LEVELS)
    document.table("paired", paired_table(rows))
    document.table("orders", dominance_table(dominance(main), "Stochastic orders"))


@house_style()
def write_cell_figure(folder: Path) -> None:
    """Draw ecdf.png in a cell's folder, if its learner has scores."""
    if (rows := overview([read_cell(folder)])).empty:
        return
    if figure := figures.ecdf_figure(rows[rows["alpha"] == main_alpha(rows["alpha"])]):
        figure.suptitle(f"α = {main_alpha(rows['alpha']):g}; bands span the lowest to the highest run", fontsize=8)
        with atomic(folder / "ecdf.png") as temporary:
            temporary.write_bytes(render(figure, "png"))
