"""`predict`."""

import argparse
import shutil
import sys
import textwrap
from dataclasses import fields
from typing import Any

from cm_bench._checks import check_integer
from cm_bench._errors import InputError
from cm_bench._files import write_text
from cm_bench.cli._console import say
from cm_bench.tabular._source import ReadOptions
from cm_bench.tabular._trial import Roles, read_people, read_trial
from cm_bench.tabular._write import check_destination, check_format, free_names, write_table
from cm_bench.trial._analysis import analyse
from cm_bench.trial._learners import make_learner
from cm_bench.trial._summary import summarize


def run(arguments: argparse.Namespace) -> int:
    _check_files(arguments)
    alpha, strict, seed = arguments.alpha, arguments.strict, check_integer("--seed", arguments.seed, 0)
    learner = make_learner(arguments.learner, strict=strict, alpha=alpha, model=arguments.model, random_state=seed)
    options = _from_flags(ReadOptions, arguments)
    trial = read_trial(arguments.file, _from_flags(Roles, arguments), options)
    new = read_people(arguments.new, trial, options) if arguments.new else None
    analysis = analyse(trial, new, learner)
    summary = summarize(trial, new, analysis, arguments.learner, alpha, strict)

    scored, ours = new or trial, list(analysis.intervals.columns)
    names = free_names(scored.source, ours)
    added = dict(zip(names, analysis.intervals.to_numpy().T, strict=True))
    write_table(arguments.output, scored.source, added, scored.decimal_mark)
    clash = " The file has such a name already, and keeps it." if names != ours else ""
    summary.lines["Written"] = f"{arguments.output.name}, with the new columns {', '.join(names)}.{clash}"
    if arguments.report:
        from cm_bench.report._trial import trial_page

        level = 1 - alpha / (1 + strict)
        write_text(arguments.report, trial_page(arguments.file.name, summary, analysis, level))
        summary.lines["Report"] = str(arguments.report)

    width = max(60, min(shutil.get_terminal_size().columns, 110)) if sys.stdout.isatty() else sys.maxsize
    for title, text in [*summary.lines.items(), *(("Warning", text) for text in summary.warnings)]:
        say(textwrap.fill(text, width, initial_indent=f"{title + ':':16}", subsequent_indent=" " * 16))
    return 0


def _check_files(arguments: argparse.Namespace) -> None:
    inputs = [path for path in (arguments.file, arguments.new) if path]
    check_destination(arguments.output, inputs)
    check_format(arguments.output)
    if arguments.report:
        check_destination(arguments.report, [*inputs, arguments.output])
        if arguments.report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report must end in .html; got {arguments.report.name!r}.")
    if arguments.new and all(path.exists() for path in inputs) and arguments.new.samefile(arguments.file):
        raise InputError("--new is the trial's own file. Leave --new out to score the trial's people.")


def _from_flags(kind: Any, arguments: argparse.Namespace) -> Any:
    return kind(**{field.name: getattr(arguments, field.name) for field in fields(kind)})
