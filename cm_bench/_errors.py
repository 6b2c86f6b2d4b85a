"""Errors and warnings whose message is written for the user."""


class CmBenchError(Exception):
    """An error that the command line prints as one message, without a traceback."""


class InputError(CmBenchError, ValueError):
    """An argument, option or file is wrong."""


class UnavailableError(CmBenchError, RuntimeError):
    """A dataset or an optional component is missing. The message gives the remedy."""


class UnboundedIntervalWarning(UserWarning):
    """There are too few calibration rows for a finite interval at this level."""


class CoverageWarning(UserWarning):
    """The intervals may hold fewer effects than ``1 - alpha``."""


def missing_extra(extra: str, purpose: str) -> UnavailableError:
    """The error for an optional dependency that is not installed."""
    return UnavailableError(
        f"{purpose} needs the extra '{extra}': run pip install \".[{extra}]\" in a clone of cm_bench."
    )
