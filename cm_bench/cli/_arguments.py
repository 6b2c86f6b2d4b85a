"""The flags of every command."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cm_bench import __version__
from cm_bench._checks import suggestion
from cm_bench._errors import InputError
from cm_bench._files import shipped

_OVERVIEW = """Prediction intervals for individual treatment effects.

examples:
  cm-bench dataset=ihdp learner=dr
  cm-bench -m dataset=setup_a,setup_b learner=dr,ipw,x 'alpha=[0.05,0.1]'
  cm-bench predict trial.csv --outcome score --treatment arm --propensity 0.5 --output effects.csv

commands, each with its own --help:
{commands}

keys:
{groups}
  also      alpha, runs, seed, n_jobs, output_dir, data_dir, force, shards, and the
            options of each choice, such as learner.score=absolute (--cfg lists them)"""


def _report(add: Callable[..., Any]) -> None:
    add("directory", type=Path, metavar="DIR", help="a folder of results")
    add("--output", type=Path, metavar="DIR", help="where to write (default: report/ inside the results)")


def _compare(add: Callable[..., Any]) -> None:
    add("first", type=Path, metavar="DIR")
    add("second", type=Path, metavar="DIR")
    add("--exact", action="store_true", help="exit with 1 unless every shared cell is identical")


def _doctor(add: Callable[..., Any]) -> None:
    add("--data-dir", metavar="DIR", help="default: CM_BENCH_DATA, else the user's cache folder")


def _study(add: Callable[..., Any]) -> None:
    add("overrides", nargs="*", metavar="key=value", help="model, seed, n_jobs, data_dir, force, shards, launcher")
    add("--quick", action="store_true", help="a few runs, to check that all works; written to a folder of its own")
    add("--output", type=Path, metavar="DIR", help="default: a folder under results/, named after the options")


def _paper(add: Callable[..., Any]) -> None:
    _study(add)
    add("--cfcausal", action="store_true", help="use the R package for the baselines")


def _stress(add: Callable[..., Any]) -> None:
    _study(add)
    add("--paper-datasets", action="store_true", help="run balanced and cct on the paper's five datasets instead")


def _predict(add: Callable[..., Any]) -> None:
    add("file", type=Path, metavar="FILE", help="CSV, TSV, Excel or Parquet, with a row for each person")
    add("--outcome", required=True, metavar="COLUMN")
    add("--treatment", required=True, metavar="COLUMN")
    add("--propensity", required=True, metavar="P", help="the chance of treatment: a number, a column, or 'estimate'")
    add("--output", required=True, type=Path, metavar="FILE", help=".csv, .tsv, .xlsx or .parquet")
    add("--new", type=Path, metavar="FILE", help="score these people instead")
    add("--report", type=Path, metavar="FILE.html", help="also write a page with pictures")
    add("--treated", metavar="LABEL", help="the label of the treated arm")
    columns: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "COLUMN"}
    add("--covariates", **columns, help="use just these columns (default: all others)")
    add("--ignore", **columns, help="leave these columns out")
    add("--categorical", **columns, help="read these columns as categories")
    add("--alpha", type=float, default=0.1, help="0.1, the default, gives 90%% intervals")
    add(
        "--learner",
        default="balanced",
        help="balanced (default), cct, dr, ipw, x, t, wcp_naive, wcp_exact, wcp_inexact",
    )
    add("--strict", action="store_true", help="with balanced: wider intervals with a proven level of 1 - alpha")
    add("--model", default="lightgbm", help="lightgbm (default), stack, gbm, forest or linear")
    add("--seed", type=int, default=0)
    add("--missing", action="append", default=[], metavar="WORD", help="another spelling of a missing value")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--date-order", choices=("dmy", "mdy"), help="how to read 01/02/2024")
    add("--delimiter", metavar="CHARACTER", help="between columns; 'tab' for a tab")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


_COMMANDS = {
    "predict": ("_predict", _predict, "effect intervals for the people in your own file"),
    "report": ("_report", _report, "tables, figures and a page from stored results"),
    "compare": ("_compare", _compare, "whether two folders of results agree; exit status 1 if not"),
    "reproduce-paper": ("_study", _paper, "every experiment of the paper, with a verdict"),
    "stress": ("_study", _stress, "coverage under unequal arms and awkward noise"),
    "doctor": ("_doctor", _doctor, "what is installed, and how to get the rest"),
}


def parse(argv: list[str]) -> argparse.Namespace:
    if argv and argv[0] in _COMMANDS:
        module, declare, description = _COMMANDS[argv[0]]
        parser = argparse.ArgumentParser(f"cm-bench {argv[0]}", description=description, allow_abbrev=False)
        declare(parser.add_argument)
        parser.set_defaults(module=module, command=argv[0])
        return parser.parse_intermixed_args(argv[1:])
    if argv and "=" not in argv[0] and not argv[0].startswith(("-", "~")):
        raise InputError(
            f"{argv[0]!r} is neither a command nor key=value.{suggestion(argv[0], _COMMANDS)} See cm-bench --help."
        )
    return _sweep_parser().parse_intermixed_args(argv)


def _sweep_parser() -> argparse.ArgumentParser:
    commands = "\n".join(f"  {name:17}{description}" for name, (_, _, description) in _COMMANDS.items())
    groups = "\n".join(
        f"  {group:10}{' '.join(sorted(file.stem for file in (shipped('configs') / group).glob('*.yaml')))}"
        for group in ("dataset", "learner", "model", "launcher")
    )
    parser = argparse.ArgumentParser(
        "cm-bench",
        description=_OVERVIEW.format(commands=commands, groups=groups),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over comma-separated values")
    parser.add_argument("-cd", "--config-dir", metavar="DIR", help="a folder with your own learner/ and dataset/")
    parser.add_argument("--cfg", nargs="?", const="job", choices=["job"], help="print the config and stop")
    parser.add_argument("--version", action="version", version=f"cm-bench {__version__}")
    parser.set_defaults(module="_sweep")
    return parser
