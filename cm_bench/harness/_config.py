"""Hydra overrides in, jobs out."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, OverrideType, ValueType
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from cm_bench._checks import check_choice, suggestion
from cm_bench._errors import InputError, missing_extra
from cm_bench._files import shipped
from cm_bench.harness._job import GROUPS, Job, make_job

_PATH_KEYS = ("output_dir", "data_dir")


@contextmanager
def composer(config_dir: str | None = None) -> Iterator["Composer"]:
    """Open Hydra on the shipped configs and the user's own, and turn its errors into plain ones."""
    if config_dir is not None and not Path(config_dir).is_dir():
        raise InputError(f"--config-dir {config_dir} is not a folder.")
    folder = None if config_dir is None else Path(config_dir).resolve()
    with initialize_config_dir(str(shipped("configs")), job_name="cm_bench", version_base="1.3"):
        try:
            yield Composer(folder)
        except MissingConfigException as error:
            if "hydra/launcher" in str(error.missing_cfg_file):
                raise missing_extra("cluster", "This launcher") from None
            raise InputError(_first_lines(error)) from None
        except (HydraException, OmegaConfBaseException, YAMLError) as error:
            raise InputError(_first_lines(error)) from None


class Composer:
    """Composes each choice of YAML files once, and sets plain values on copies: a sweep has hundreds of cells."""

    def __init__(self, folder: Path | None) -> None:
        self.hydra: Any = GlobalHydra.instance().hydra
        self._loader = GlobalHydra.instance().config_loader()
        self._import_paths: tuple[str, ...] = (str(Path.cwd()),)
        if folder is not None:
            self._loader.get_search_path().prepend("command-line", f"file://{folder}", SearchPathQuery("schema"))
            self._loader.repository.initialize_sources(self._loader.get_search_path())  # type: ignore[attr-defined]
            self._import_paths += (str(folder), *(str(folder / group) for group in GROUPS))
            _refuse_shadowed(folder)
        self._parser = OverridesParser.create(self._loader)
        self._choices = {group: self._loader.get_group_options(group) for group in (*GROUPS, "launcher")}
        self._composed: dict[tuple[str, ...], DictConfig] = {}

    def jobs(self, overrides: Sequence[str], *, multirun: bool = False) -> list[Job]:
        """One job for each combination of the swept values."""
        paths, rest = _take_paths(overrides)
        parsed = [self._parse(text) for text in rest]
        for override in parsed:
            if override.is_sweep_override() and is_launcher_override(override.input_line or ""):
                raise InputError(f"{override.input_line}: a launcher's settings cannot be swept.")
            if override.is_sweep_override() and not multirun:
                raise InputError(
                    f"{override.input_line} gives several values. Add -m to sweep over them; "
                    "a list is written in brackets, as in 'alpha=[0.05,0.1]'."
                )
        combinations = BasicSweeper.split_arguments(parsed, max_batch_size=None)[0]
        return [self._job([self._parse(text) for text in texts], paths) for texts in combinations]

    def hydra_settings(self, overrides: Sequence[str]) -> DictConfig:
        return compose("config", list(overrides), return_hydra_config=True).hydra

    def _parse(self, text: str) -> Override:
        try:
            return self._parser.parse_overrides([text])[0]
        except HydraException as error:
            raise InputError(f"Cannot read {text!r} as key=value: {_first_lines(error)}") from None

    def _job(self, overrides: list[Override], paths: dict[str, str]) -> Job:
        selections, values, others = [], [], []
        for override in overrides:
            key, text = override.key_or_group, str(override.input_line)
            if key in self._choices:
                check_choice(key, override.value(), self._choices[key])
                selections.append(text)
            elif _is_plain_value(override):
                values.append(override)
            else:
                others.append(text)
        config = copy.deepcopy(self._compose(*selections, *others))
        for override in values:
            _require_key(config, override.key_or_group)
            OmegaConf.update(config, override.key_or_group, override.value(), merge=False)
        for key, path in paths.items():
            config[key] = path
        return make_job(_resolved(config), _resolved(self._compose(*selections)), self._import_paths)

    def _compose(self, *overrides: str) -> DictConfig:
        if overrides not in self._composed:
            config = compose("config", list(overrides), return_hydra_config=True)
            with open_dict(config):
                for group in GROUPS:
                    config[group].setdefault("name", config.hydra.runtime.choices[group])
                del config["hydra"]
            self._composed[overrides] = config
        return self._composed[overrides]


def is_launcher_override(text: str) -> bool:
    """Whether an override is about where jobs run, and not about what they compute."""
    return text.lstrip("+~").startswith(("launcher=", "launcher.", "hydra.", "hydra/"))


def _is_plain_value(override: Override) -> bool:
    return (
        override.type == OverrideType.CHANGE
        and override.value_type == ValueType.ELEMENT
        and not override.key_or_group.startswith("hydra")
        and not isinstance(override.value(), dict)
    )


def _take_paths(overrides: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Keep folder names from Hydra's grammar, which rejects many and reads 2024_01 as a number."""
    paths, rest = {}, []
    for text in overrides:
        key, _, value = text.partition("=")
        if key in _PATH_KEYS and value != "null":
            quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
            paths[key] = value[1:-1] if quoted else value
        else:
            rest.append(text)
    return paths, rest


def _require_key(config: DictConfig, dotted: str) -> None:
    node: Any = config
    parts = dotted.split(".")
    for depth, part in enumerate(parts):
        known = [str(key) for key in node if key != "_target_"] if isinstance(node, DictConfig) else []
        if part not in known and part != "_target_":
            owner = f"{'.'.join(parts[:depth])} takes" if depth else "The keys are"
            raise InputError(
                f"Unknown key {dotted!r}.{suggestion(part, known)} {owner}: {', '.join(known) or 'no keys'}."
            )
        node = node[part] if depth < len(parts) - 1 else None


def _refuse_shadowed(folder: Path) -> None:
    for group in GROUPS:
        for file in (folder / group).glob("*.yaml"):
            built_in = shipped("configs") / group / file.name
            if built_in.exists() and not built_in.samefile(file):
                raise InputError(f"{file} has the name of a built-in {group}, which would hide it. Rename it.")


def _resolved(config: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def _first_lines(error: Exception) -> str:
    text = str(error).split("Config search path:")[0].split("\nSee https")[0].split("\n    full_key")[0]
    cause = error.__cause__
    return " ".join(text.split()) + (f": {_first_lines(cause)}" if isinstance(cause, OmegaConfBaseException) else "")
