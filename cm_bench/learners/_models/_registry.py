"""From the `model` argument to a base model."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from cm_bench._checks import check_choice, suggestion
from cm_bench._errors import InputError
from cm_bench.learners._models._interface import Model
from cm_bench.learners._models._lightgbm import LightGBM
from cm_bench.learners._models._sklearn import Forest, GradientBoosting, Linear, Regressor
from cm_bench.learners._models._stack import Stack

MODEL_NAMES: dict[str, Any] = {
    "lightgbm": LightGBM,
    "gbm": GradientBoosting,
    "forest": Forest,
    "linear": Linear,
    "stack": Stack,
}


def resolve_model(model: Any) -> Model:
    """Accept a built-in name, a mapping with a name and options, or a scikit-learn regressor."""
    if isinstance(model, str | Mapping):
        options = {"name": model} if isinstance(model, str) else dict(model)
        name = check_choice("model", options.pop("name", None), MODEL_NAMES)
        known = [field.name for field in fields(MODEL_NAMES[name])]
        for option in options:
            if option not in known:
                raise InputError(
                    f"Model {name!r} has no option {option!r}.{suggestion(option, known)} "
                    f"Its options: {', '.join(known) or 'none'}."
                )
        return MODEL_NAMES[name](**options)
    is_estimator = all(hasattr(model, method) for method in ("fit", "predict", "get_params"))
    if not is_estimator or isinstance(model, type) or hasattr(model, "predict_proba"):
        raise InputError(
            f"model must be one of {', '.join(MODEL_NAMES)}, or an instance of a scikit-learn "
            f"regressor or pipeline; got {model!r}."
        )
    return Regressor(model)
