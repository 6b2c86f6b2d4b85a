"""Prediction intervals for individual treatment effects, Y(1) − Y(0)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cm_bench._errors import CoverageWarning, UnboundedIntervalWarning

if TYPE_CHECKING:
    from cm_bench.learners._balanced import BalancedConformal
    from cm_bench.learners._convolution import ConformalConvolution
    from cm_bench.learners._meta import ConformalMetaLearner
    from cm_bench.learners._weighted import WeightedConformal

__version__ = "0.1.0"
__all__ = [
    "BalancedConformal",
    "ConformalConvolution",
    "ConformalMetaLearner",
    "CoverageWarning",
    "UnboundedIntervalWarning",
    "WeightedConformal",
]

# Imported on first use, so that `cm-bench --help` does not wait for scikit-learn.
_MODULES = {
    "BalancedConformal": "_balanced",
    "ConformalConvolution": "_convolution",
    "ConformalMetaLearner": "_meta",
    "WeightedConformal": "_weighted",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'cm_bench' has no attribute {name!r}")
    return getattr(import_module(f"cm_bench.learners.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
