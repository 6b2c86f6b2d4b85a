"""Make the datasets and learners that a job names."""

import inspect
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from cm_bench._checks import suggestion
from cm_bench._errors import CmBenchError, InputError
from cm_bench.harness._job import Component, Job


def locate(job: Job, target: str) -> Any:
    """Import a class, looking in the user's folders too."""
    sys.path.extend(path for path in job.import_paths if path not in sys.path)
    module, _, name = str(target).rpartition(".")
    try:
        return getattr(import_module(module), name)
    except Exception as error:
        raise InputError(
            f"Cannot import {target}: {type(error).__name__}: {error}. "
            "Its module must be in the current folder or the config folder, or be installed."
        ) from None


def accepts(function: Callable[..., Any], name: str, *, or_any: bool = False) -> bool:
    """Whether a function names this parameter; with `or_any`, whether it would take it at all."""
    names, takes_any = _parameters(getattr(function, "__func__", function))
    return name in names or (or_any and takes_any)


@cache
def _parameters(function: Callable[..., Any]) -> tuple[list[str], bool]:
    parameters = inspect.signature(function).parameters
    return list(parameters), any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())


def is_built_in(instance: Any) -> bool:
    """False for a user's subclass of one of ours, which may override anything."""
    return type(instance).__module__.startswith("cm_bench.")


def takes_alpha(learner: Any) -> bool:
    return accepts(type(learner), "alpha", or_any=True) or accepts(learner.effect_interval, "alpha")


def build_dataset(job: Job) -> Any:
    return _instantiate(job, job.dataset, {"data_dir": job.data_dir}, ("sample",))


def build_learner(job: Job, alpha: float, seed: int) -> Any:
    supplied: dict[str, Any] = {"alpha": alpha, "random_state": seed}
    if uses_model(job):
        model = job.model
        supplied["model"] = _instantiate(job, model, {}, ()) if model.target else model.config()
    learner = job.learner.without("propensity") if _is_switch(job) else job.learner
    return _instantiate(job, learner, supplied, ("fit", "effect", "effect_interval"))


def uses_model(job: Job) -> bool:
    """Whether the `model` group reaches this learner."""
    return "model" not in job.learner.options and accepts(locate(job, str(job.learner.target)), "model")


def hides_propensity(job: Job) -> bool:
    return job.learner.options.get("propensity") == "estimate"


def _is_switch(job: Job) -> bool:
    """`learner.propensity` is the harness's switch, unless the class has a parameter of that name."""
    return not accepts(locate(job, str(job.learner.target)), "propensity")


def _instantiate(job: Job, component: Component, supplied: dict[str, Any], methods: tuple[str, ...]) -> Any:
    kind = locate(job, str(component.target))
    for key in component.options:
        if not accepts(kind, key, or_any=True):
            known = _parameters(kind)[0]
            raise InputError(f"{component.name} has no option {key!r}.{suggestion(key, known)}")
    arguments = {key: value for key, value in supplied.items() if accepts(kind, key, or_any=key != "data_dir")}
    try:
        instance = kind(**arguments | {key: _value(job, value) for key, value in component.options.items()})
    except CmBenchError:
        raise
    except Exception as error:
        raise InputError(f"Cannot create {component.name}: {type(error).__name__}: {error}") from None
    if absent := [method for method in methods if not callable(getattr(instance, method, None))]:
        raise InputError(f"{component.target} lacks the method(s) {', '.join(absent)}.")
    return instance


def _value(job: Job, value: Any) -> Any:
    """A fresh copy of an option, with each nested `_target_` made into its object."""
    if isinstance(value, list):
        return [_value(job, item) for item in value]
    if not isinstance(value, dict):
        return value
    items = {key: _value(job, item) for key, item in value.items()}
    return locate(job, items.pop("_target_"))(**items) if "_target_" in items else items
