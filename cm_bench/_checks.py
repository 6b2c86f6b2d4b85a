"""Checks of single options, shared by estimators, datasets and the harness."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

from cm_bench._errors import InputError


def check_number(name: str, value: Any, low: float, high: float, *, closed: str = "") -> float:
    """Return a number between `low` and `high`; `closed` holds '[' or ']' for each end that is allowed."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        above = number >= low if "[" in closed else number > low
        below = number <= high if "]" in closed else number < high
        if above and below:
            return number
    left, right = "[" if "[" in closed else "(", "]" if "]" in closed else ")"
    raise InputError(f"{name} must be a number in {left}{low:g}, {high:g}{right}, got {value!r}.")


def check_alpha(alpha: Any) -> float:
    """Return the miscoverage level."""
    return check_number("alpha (0.1 gives 90% intervals)", alpha, 0, 1)


def check_integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    span = f"of at least {low}" if high == math.inf else f"from {low} to {high:.0f}"
    raise InputError(f"{name} must be a whole number {span}, got {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    """Return a boolean; strings such as 'no' would otherwise count as true."""
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{name} must be true or false, got {value!r}.")
    return bool(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.{suggestion(value, choices)}")
    return value


def suggestion(typed: Any, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or nothing."""
    nearest = difflib.get_close_matches(str(typed), list(choices), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
