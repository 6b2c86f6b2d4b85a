"""`compare`."""

import argparse
from collections import Counter

from cm_bench.cli._console import say
from cm_bench.report._compare import DIFFERENT, IDENTICAL, compare


def run(arguments: argparse.Namespace) -> int:
    comparisons, unmatched = compare(arguments.first, arguments.second)
    for comparison in comparisons:
        say(f"{comparison.title}: {comparison.verdict}")
        for line in (*comparison.faults, *comparison.notes):
            say(f"    {line}")
    for line in unmatched:
        say(line)
    provenance = Counter(line for comparison in comparisons for line in comparison.provenance)
    say("Provenance differs in:" if provenance else "Provenance is the same.")
    for line, count in provenance.items():
        say(f"    {line} ({count} cell(s))")
    verdicts = {comparison.verdict for comparison in comparisons}
    return int(verdicts != {IDENTICAL} if arguments.exact else DIFFERENT in verdicts)
