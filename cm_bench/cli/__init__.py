"""Arguments in, messages out. A command's modules are imported only when it runs."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from cm_bench._errors import CmBenchError
from cm_bench.cli._arguments import parse

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else list(argv))
        return int(_load(arguments.module, own_process=argv is None).run(arguments))
    except KeyboardInterrupt:
        print("Interrupted. A sweep's finished runs are stored: the same command does the rest.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (CmBenchError, OSError) as error:
        if os.environ.get("CM_BENCH_TRACEBACK"):
            raise
        print(f"error: {error}", file=sys.stderr)
        return 2


def _load(command: str, *, own_process: bool) -> ModuleType:
    """What imports create lives until the end, so the garbage collector is spared from scanning it."""
    if not own_process:
        return import_module(f"cm_bench.cli.{command}")
    gc.disable()
    try:
        return import_module(f"cm_bench.cli.{command}")
    finally:
        gc.freeze()
        gc.enable()
