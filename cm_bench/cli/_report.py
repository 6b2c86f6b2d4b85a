"""`report`."""

import argparse

from cm_bench.cli._console import say
from cm_bench.report._general import write_report


def run(arguments: argparse.Namespace) -> int:
    page, alerts = write_report(arguments.directory, arguments.output or arguments.directory / "report")
    for alert in alerts:
        say(alert, to_stderr=True)
    say(f"Report: {page}")
    return 0
