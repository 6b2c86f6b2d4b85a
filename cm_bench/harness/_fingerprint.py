"""Checksums and versions of all the code and data that a cell's numbers depend on."""

import ast
import hashlib
import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cm_bench import __version__
from cm_bench._files import PACKAGE, sha256, shipped
from cm_bench.harness._job import GROUPS, Job

_LIBRARIES = {"numpy": "numpy", "scipy": "scipy", "pandas": "pandas", "sklearn": "scikit-learn", "lightgbm": "lightgbm"}
_COMPUTING = ("conformal", "learners", "datasets")
_COMPUTING_FILES = ("_r.py", "harness/_build.py", "harness/_evaluate.py", "harness/_metrics.py")


def code_checksums(job: Job) -> dict[str, str]:
    """Our own computing code, and the user's with all that it imports."""
    found = {"cm_bench": _own_code()}
    for value, is_target in _strings([getattr(job, group).config() for group in GROUPS]):
        if is_target:
            _add_module(value.partition(".")[0], found, is_target=True)
    return found


def option_files(job: Job) -> dict[str, str]:
    """Checksums of the files that options name, such as a dataset's CSV or a learner's weights."""
    options = [getattr(job, group).options for group in GROUPS]
    return {text: sha256(Path(text)) for text, _ in _strings(options) if "." in text and os.path.isfile(text)}


def library_versions(job: Job) -> dict[str, str]:
    names = [*_LIBRARIES.values(), *(["quantile-forest"] if job.model.name == "forest" else [])]
    return {name: _version(name) for name in names}


@cache
def environment() -> dict[str, Any]:
    """Where results were made. It is recorded, but is no part of a cell's key."""
    versions = {"cm_bench": __version__, "python": platform.python_version()}
    return {"versions": versions, "commit": _commit(), "platform": f"{platform.system()} {platform.machine()}"}


@cache
def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ""


@cache
def _own_code() -> str:
    files = [file for folder in _COMPUTING for file in sorted((PACKAGE / folder).rglob("*.py"))]
    files += [PACKAGE / name for name in _COMPUTING_FILES] + sorted(shipped("baselines_r").glob("*.R"))
    return _checksum(files)


def _checksum(files: Iterable[Path]) -> str:
    return hashlib.sha256("".join(sha256(file) for file in files).encode()).hexdigest()


def _strings(value: Any, key: str = "") -> Iterator[tuple[str, bool]]:
    """Every string in a config, and whether it is a `_target_`."""
    if isinstance(value, str):
        yield value, key == "_target_"
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _strings(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from _strings(item)


def _add_module(name: str, found: dict[str, str], *, is_target: bool = False) -> None:
    """Follow imports through the user's own code. Installed libraries count by version and first file."""
    if name in found or name in _LIBRARIES or name in sys.stdlib_module_names:
        return
    spec = find_spec(name)
    if spec is None:
        return
    origin = [Path(spec.origin)] if spec.origin and spec.has_location else []
    folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
    installed = any({"site-packages", "dist-packages"} & set(path.parts) for path in origin + folders)
    files = origin
    if folders and (is_target or not installed):
        files = sorted(file for folder in folders for file in folder.rglob("*.py"))
    found[name] = f"{_version(name) if installed else ''} {_checksum(files)}".strip()
    if not installed:
        for imported in sorted({module for file in files for module in _imports(file)}):
            _add_module(imported, found)


def _imports(file: Path) -> Iterator[str]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _commit() -> str | None:
    try:
        if (PACKAGE.parent / ".git").exists():
            command = ["git", "-C", str(PACKAGE.parent), "describe", "--always", "--abbrev=40", "--exclude=*"]
            commit = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
            status = [*command[:3], "status", "--porcelain", "cm_bench", "configs", "baselines_r"]
            return commit + ("-dirty" if subprocess.run(status, capture_output=True, check=True).stdout else "")
        origin = json.loads(metadata.distribution("cm-bench").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError):
        return None
