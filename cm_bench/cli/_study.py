"""`reproduce-paper` and `stress`."""

import argparse
import re
from pathlib import Path

from cm_bench._errors import InputError
from cm_bench.cli._console import ProgressDisplay, say
from cm_bench.cli._sweep import exit_status
from cm_bench.harness import _studies as studies
from cm_bench.harness._config import composer, is_launcher_override
from cm_bench.harness._launch import Launcher
from cm_bench.harness._results import read_cell
from cm_bench.harness._sweep import run_cells
from cm_bench.report._document import Document
from cm_bench.report._paper import write_paper
from cm_bench.report._stress import write_new_learners, write_stress
from cm_bench.report._style import house_style

_NEUTRAL = ("n_jobs=", "data_dir=", "force=", "shards=")
_CHANGING = ("model=", "model.", "seed=")
_QUICK = "QUICK RUN: too few runs for any conclusion."


def run(arguments: argparse.Namespace) -> int:
    variant = _variant(arguments)
    if arguments.command == "reproduce-paper":
        plan, write = studies.paper(quick=arguments.quick, cfcausal=arguments.cfcausal), write_paper
        folder, title = f"paper{variant}", "Reproduction of the conformal meta-learners paper"
    elif arguments.paper_datasets:
        plan, write = studies.new_learners(quick=arguments.quick), write_new_learners
        folder, title = f"stress{variant}/paper-datasets", "The new learners on the paper's datasets"
    else:
        plan, write, folder, title = (
            studies.stress(quick=arguments.quick),
            write_stress,
            f"stress{variant}",
            "Stress suite",
        )
    output = arguments.output or Path("results", folder)
    _protect_full_results(output, arguments.quick)

    with composer() as configs, ProgressDisplay() as progress:
        launcher = Launcher(configs, arguments.overrides)
        progress.note("Checking the datasets and learners.")
        cells, unavailable = studies.plan_study(configs, plan, [*arguments.overrides, f"output_dir={output / 'runs'}"])
        outcomes = run_cells(cells, launcher, progress)
    if not any((outcome.runs["status"] == "ok").any() for outcome in outcomes):
        return exit_status(outcomes)

    say("Writing the tables and figures.", to_stderr=True)
    stored = [read_cell(outcome.cell.folder) for outcome in outcomes]
    with house_style():
        document = Document(output, title, _QUICK if arguments.quick else "")
        document.note_gaps(stored, unavailable)
        write(document, stored)
        page = document.finish(stored)
    for line in (*document.page.paragraphs, *document.page.alerts, f"Report: {page}"):
        say(line)
    return exit_status(outcomes) or (3 if unavailable else 0)


def _variant(arguments: argparse.Namespace) -> str:
    """A suffix for the folder, so that only the default full run writes where the committed results are."""
    for text in arguments.overrides:
        if not (text.startswith(_NEUTRAL + _CHANGING) or is_launcher_override(text)):
            raise InputError(
                f"{arguments.command} does not take {text!r}. It takes model, seed, n_jobs, data_dir, force, "
                "shards and launcher; its folder is set with --output."
            )
    parts = [text.removeprefix("model=") for text in sorted(arguments.overrides) if text.startswith(_CHANGING)]
    parts += [flag for flag in ("cfcausal", "quick") if getattr(arguments, flag, False)]
    return "".join("-" + re.sub(r"[^\w.=]", "_", part) for part in parts)


def _protect_full_results(output: Path, quick: bool) -> None:
    page = output / "report.html"
    if quick and page.exists() and _QUICK not in page.read_text(encoding="utf-8"):
        raise InputError(f"{output} holds the results of a full run. Give the quick run another --output.")
