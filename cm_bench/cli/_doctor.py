"""`doctor`: what is installed, and the remedy for what is not. It downloads and changes nothing."""

import argparse
import platform
from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path

from cm_bench import _r
from cm_bench._errors import CmBenchError, UnavailableError, missing_extra
from cm_bench.cli._console import say
from cm_bench.datasets._acic import SETTINGS, Acic2016
from cm_bench.datasets._download import RemoteFile, data_folder
from cm_bench.datasets._ihdp import Ihdp
from cm_bench.datasets._nlsm import Nlsm
from cm_bench.learners._models._lightgbm import import_lightgbm

_EXTRAS = {
    "cluster": ("hydra-submitit-launcher", "A launcher"),
    "forest": ("quantile-forest", "Fitting quantiles with model=forest"),
    "parquet": ("pyarrow", "Parquet"),
    "excel": ("openpyxl", "Excel"),
}


def run(arguments: argparse.Namespace) -> int:
    folder = data_folder(arguments.data_dir)
    checks: dict[str, Callable[[], str]] = {
        "Python": platform.python_version,
        "LightGBM": lambda: import_lightgbm().__version__,
        **{f"extra {extra}": partial(_extra, extra) for extra in _EXTRAS},
        "R": _r_itself,
        "rpy2": _rpy2,
        **{f"R package {name}": partial(_r_package, name) for name in ("gbm", "cfcausal", "aciccomp2016")},
        "setup_a, setup_b": lambda: "generated",
        "ihdp": partial(_files, Ihdp.files, folder),
        "nlsm": partial(_files, Nlsm.files, folder),
        "acic2016": partial(_acic, folder),
    }
    missing = set()
    for name, check in checks.items():
        try:
            say(f"ok       {name}: {check()}")
        except CmBenchError as error:
            missing.add(name)
            say(f"missing  {name}: {error}")
    say("Only Python and LightGBM are needed for the default experiment and for predict.")
    return int("LightGBM" in missing)


def _extra(extra: str) -> str:
    distribution, purpose = _EXTRAS[extra]
    try:
        return f"{distribution} {metadata.version(distribution)}"
    except metadata.PackageNotFoundError:
        raise missing_extra(extra, purpose) from None


def _r_itself() -> str:
    if not _r.r_is_installed():
        raise UnavailableError(_r.REMEDIES["R"])
    try:
        return _r.versions()["R"]
    except UnavailableError:
        return "found"


def _rpy2() -> str:
    if not _r.r_is_installed():
        raise UnavailableError(f"It needs R. {_r.REMEDIES['rpy2']}")
    _r.versions()
    return metadata.version("rpy2")


def _r_package(name: str) -> str:
    try:
        _r.versions()
    except UnavailableError:
        raise UnavailableError(f"It cannot be checked without R and rpy2. {_r.REMEDIES[name]}") from None
    return _r.versions([name])[name]


def _files(files: tuple[RemoteFile, ...], folder: Path) -> str:
    if absent := [file for file in files if not file.is_present(folder)]:
        remedies = " ".join(file.remedy(folder) for file in absent)
        raise UnavailableError(f"The first run downloads it. By hand: {remedies}")
    return f"in {folder}, checksums match"


def _acic(folder: Path) -> str:
    settings = [Acic2016(setting, data_dir=folder) for setting in range(1, SETTINGS + 1)]
    cached = [setting.checksums() for setting in settings if setting.is_cached()]
    state = f"{len(cached)} of {SETTINGS} settings are cached in {folder}"
    if len(cached) < SETTINGS:
        raise UnavailableError(f"{state}. The first run makes the others, if R, rpy2 and aciccomp2016 are installed.")
    return state
