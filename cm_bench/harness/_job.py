"""A checked config, as plain data that can travel to a worker."""

import json
from dataclasses import dataclass, field, replace
from typing import Any

from cm_bench._checks import check_alpha, check_flag, check_integer
from cm_bench._errors import InputError

GROUPS = ("dataset", "learner", "model")


@dataclass(frozen=True)
class Component:
    """A dataset, learner or model. `changed` names the options that differ from its YAML file."""

    name: str
    target: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    changed: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return " ".join([self.name, *(option_text(key, self.options[key]) for key in self.changed)])

    def config(self) -> dict[str, Any]:
        return {"name": self.name, **({"_target_": self.target} if self.target else {}), **self.options}

    def without(self, *keys: str) -> "Component":
        options = {key: value for key, value in self.options.items() if key not in keys}
        return replace(self, options=options, changed=tuple(key for key in self.changed if key in options))


@dataclass(frozen=True)
class Job:
    """One cell of a sweep, and how much of it to run."""

    dataset: Component
    learner: Component
    model: Component
    alphas: tuple[float, ...]
    runs: int | None
    seed: int
    n_jobs: int
    output_dir: str
    data_dir: str | None
    force: bool
    shards: int
    import_paths: tuple[str, ...] = ()

    def config(self) -> dict[str, Any]:
        """The resolved config, as it is stored."""
        groups = {group: getattr(self, group).config() for group in GROUPS}
        alpha = self.alphas[0] if len(self.alphas) == 1 else list(self.alphas)
        rest = {key: getattr(self, key) for key in ("runs", "seed", "n_jobs", "output_dir", "data_dir")}
        return groups | {"alpha": alpha} | rest


def option_text(key: str, value: Any) -> str:
    """An option as it is typed on the command line."""
    return f"{key}={value if isinstance(value, str) else json.dumps(value, separators=(',', ':'))}"


def _whole(value: Any) -> Any:
    if isinstance(value, list):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def make_job(config: dict[str, Any], defaults: dict[str, Any], import_paths: tuple[str, ...]) -> Job:
    """Check a resolved config. `defaults` is the same config before any option was overridden."""
    listed = config["alpha"] if isinstance(config["alpha"], list) else [config["alpha"]]
    if not listed:
        raise InputError("alpha is an empty list.")
    dataset, learner, model = (_component(group, config[group], defaults[group]) for group in GROUPS)
    if learner.options.get("alpha", config["alpha"]) != config["alpha"]:
        raise InputError("Set the level with alpha=..., not with learner.alpha: results are filed under it.")
    if isinstance(config["n_jobs"], bool) or not isinstance(config["n_jobs"], int) or config["n_jobs"] == 0:
        raise InputError(f"n_jobs must be a positive whole number, or -1 for all CPUs; got {config['n_jobs']!r}.")
    if not config["output_dir"]:
        raise InputError("output_dir must name a folder.")
    return Job(
        dataset=dataset.without("data_dir"),
        learner=learner.without("alpha"),
        model=model,
        alphas=tuple(sorted({check_alpha(alpha) for alpha in listed})),
        runs=None if config["runs"] is None else check_integer("runs", config["runs"], 1),
        seed=check_integer("seed", config["seed"], 0),
        n_jobs=config["n_jobs"],
        output_dir=str(config["output_dir"]),
        data_dir=dataset.options.get("data_dir") or config["data_dir"],
        force=check_flag("force", config["force"]),
        shards=check_integer("shards", config["shards"], 1),
        import_paths=import_paths,
    )


def _component(group: str, config: dict[str, Any], defaults: dict[str, Any]) -> Component:
    options = dict(config)
    name, target = str(options.pop("name")), options.pop("_target_", None)
    if target is None and group != "model":
        raise InputError(f"The YAML file of {group} {name!r} needs a line '_target_: your_module.YourClass'.")
    if target is None or str(target).startswith("cm_bench."):
        # To our own classes 1.0 is 1, so both name one cell. To others, such as a forest's max_features, it is not.
        options, defaults = ({key: _whole(value) for key, value in one.items()} for one in (options, defaults))
    changed = tuple(key for key in options if key not in defaults or repr(options[key]) != repr(defaults[key]))
    return Component(name, target, options, changed)
