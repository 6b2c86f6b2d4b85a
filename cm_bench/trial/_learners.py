"""The learners that an analyst can choose, and what each promises."""

from typing import Any

from cm_bench._checks import check_choice
from cm_bench._errors import InputError
from cm_bench.learners._balanced import BalancedConformal
from cm_bench.learners._base import EffectEstimator
from cm_bench.learners._convolution import ConformalConvolution
from cm_bench.learners._meta import ConformalMetaLearner
from cm_bench.learners._weighted import WeightedConformal

_PROVEN = "At least {level} of the intervals hold the person's true effect."
_UNKNOWN_LIMIT = "{level} holds only for alpha below a limit that is not known, and fails when one arm is rare."
_NONE = "There is none, and this learner often holds fewer than {level} of the true effects."
_PROMISES = {
    "balanced": (
        "About {level} or more of the intervals hold the person's true effect in simulations. "
        "At least {floor} is proven, and --strict proves {level}."
    ),
    "cct": "None is proven. About {level} is expected if a person's two outcomes have independent noise.",
    "dr": _UNKNOWN_LIMIT,
    "ipw": _UNKNOWN_LIMIT,
    "x": _NONE,
    "t": _NONE,
    "wcp_naive": _PROVEN,
    "wcp_exact": _PROVEN,
    "wcp_inexact": _NONE,
}


def make_learner(name: str, *, strict: bool, **options: Any) -> EffectEstimator:
    check_choice("--learner", name, _PROMISES)
    if strict and name != "balanced":
        raise InputError("--strict applies to --learner balanced only.")
    learner: EffectEstimator
    if name == "balanced":
        learner = BalancedConformal(strict=strict, **options)
    elif name == "cct":
        learner = ConformalConvolution(**options)
    elif name.startswith("wcp_"):
        learner = WeightedConformal(name.removeprefix("wcp_"), **options)
    else:
        learner = ConformalMetaLearner(name, **options)
    learner._check_params()
    return learner


def promise(name: str, alpha: float, strict: bool) -> str:
    return (_PROVEN if strict else _PROMISES[name]).format(
        level=percent(1 - alpha), floor=percent(max(0, 1 - 2 * alpha))
    )


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"
