"""The main command: run one cell, or a sweep."""

import argparse
from collections import Counter
from collections.abc import Sequence

import yaml

from cm_bench.cli._console import ProgressDisplay, print_table, say
from cm_bench.harness._cell import plan_cell
from cm_bench.harness._config import composer
from cm_bench.harness._launch import Launcher
from cm_bench.harness._records import read_record, record_path
from cm_bench.harness._sweep import Outcome, run_cells
from cm_bench.harness._tables import METRICS, summarize
from cm_bench.report._table import with_error

_SHOWN_MESSAGES = 8


def run(arguments: argparse.Namespace) -> int:
    with composer(arguments.config_dir) as configs, ProgressDisplay() as progress:
        jobs = configs.jobs(arguments.overrides, multirun=arguments.multirun)
        if arguments.cfg:
            say(yaml.safe_dump_all((job.config() for job in jobs), sort_keys=False))
            return 0
        launcher = Launcher(configs, arguments.overrides)
        outcomes = run_cells([plan_cell(job) for job in jobs], launcher, progress)
    _print_summary(outcomes)
    for outcome in outcomes:
        _draw(outcome)
    folders = [outcome.cell.folder for outcome in outcomes]
    say(f"Results: {folders[0] if len(folders) == 1 else folders[0].parent}")
    _tell(outcomes, "warning")
    return exit_status(outcomes)


def exit_status(outcomes: Sequence[Outcome]) -> int:
    """Name the errors of failed runs; 1 unless every run is good."""
    _tell(outcomes, "error")
    if incomplete := sum(not outcome.is_complete for outcome in outcomes):
        say(f"{incomplete} cell(s) have failed or missing runs. The same command tries them again.", to_stderr=True)
    return int(incomplete > 0)


def _print_summary(outcomes: Sequence[Outcome]) -> None:
    rows, notes = [], []
    for outcome in outcomes:
        for row in summarize(outcome.runs).to_dict("records"):
            figures = [with_error(row[metric], row[f"{metric}_se"]) for metric in METRICS]
            runs = f"{row['runs_ok']}" + (f" + {row['runs_failed']} failed" if row["runs_failed"] else "")
            rows.append([*outcome.cell.provenance["labels"].values(), f"{row['alpha']:g}", *figures, runs])
            shares = {"had no finite cutoff": "unbounded_share", "had their propensity clipped": "clipped_share"}
            if affected := [f"{row[name]:.1%} of rows {what}" for what, name in shares.items() if row[name] > 0]:
                notes.append(f"{outcome.cell.title}, alpha={row['alpha']:g}: {'; '.join(affected)}.")
    print_table(["dataset", "learner", "model", "alpha", "coverage", "length", "RMSE", "runs"], rows)
    say("Means over runs ± Monte Carlo standard errors.")
    _say_some(notes, "summary.csv", to_stderr=False)


def _tell(outcomes: Sequence[Outcome], column: str) -> None:
    """One line for each cell. Messages often differ only in their figures, so the commonest stands for all."""
    lines = []
    for outcome in outcomes:
        if messages := Counter(text for text in outcome.runs[column].dropna() if text):
            example = messages.most_common(1)[0][0]
            lines.append(f"{column} in {messages.total()} run(s) of {outcome.cell.title}: {example}")
    _say_some(lines, "runs.csv", to_stderr=True)


def _say_some(lines: list[str], source: str, *, to_stderr: bool) -> None:
    more = [f"... and {len(lines) - _SHOWN_MESSAGES} more: see each cell's {source}."]
    for line in lines[:_SHOWN_MESSAGES] + more * (len(lines) > _SHOWN_MESSAGES):
        say(line, to_stderr=to_stderr)


def _draw(outcome: Outcome) -> None:
    """Matplotlib is slow to import, so it is left alone where there is nothing new to draw."""
    folder, good = outcome.cell.folder, outcome.runs[outcome.runs["status"] == "ok"]
    figure = folder / "ecdf.png"
    if good.empty or (figure.exists() and figure.stat().st_mtime >= (folder / "runs.csv").stat().st_mtime):
        return
    first = record_path(folder, good["run"].iloc[0], float(good["alpha"].iloc[0]))
    if read_record(first, outcome.cell.key).scores:
        from cm_bench.report._general import write_cell_figure

        write_cell_figure(folder)
