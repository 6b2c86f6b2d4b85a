"""A job, checked and tied to the folder that its options, data and code key."""

import hashlib
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cm_bench._checks import check_choice
from cm_bench._errors import CmBenchError, InputError
from cm_bench.datasets._sample import digest
from cm_bench.harness._build import accepts, build_dataset, build_learner, is_built_in, takes_alpha, uses_model
from cm_bench.harness._evaluate import draw_sample
from cm_bench.harness._fingerprint import code_checksums, environment, library_versions, option_files
from cm_bench.harness._job import GROUPS, Component, Job
from cm_bench.harness._records import FORMAT_VERSION

_DEFAULT_RUNS = 100


@dataclass(frozen=True)
class Cell:
    job: Job
    runs: int
    key: str
    folder: Path
    provenance: dict[str, Any]
    # A user's dataset can change in ways that no file shows, so each of its samples is checked on resuming.
    checks_samples: bool

    @property
    def title(self) -> str:
        return " | ".join(self.provenance["labels"].values())

    @property
    def names(self) -> dict[str, str]:
        return {group: getattr(self.job, group).name for group in GROUPS}


def plan_cell(job: Job) -> Cell:
    """Check all that can be checked before the first run, and get the data ready."""
    r_versions = _check_learner(job)
    if not uses_model(job):
        job = replace(job, model=Component("own"))
    dataset = build_dataset(job)
    available = getattr(dataset, "max_runs", None)
    runs = job.runs or available or _DEFAULT_RUNS
    if available and runs > available:
        raise InputError(f"runs={runs} is too many: {job.dataset.name} has {available} realizations.")
    job = replace(job, runs=runs)

    affecting = {
        "data_checksums": _data_checksums(job, dataset) | option_files(job),
        "code_checksums": code_checksums(job),
        "versions": library_versions(job) | r_versions,
    }
    options = [getattr(job, group).config() for group in GROUPS]
    content = json.dumps([FORMAT_VERSION, options, job.seed, affecting], sort_keys=True)
    key = hashlib.sha256(content.encode()).hexdigest()
    labels = {group: getattr(job, group).label for group in GROUPS}
    provenance = {"format_version": FORMAT_VERSION, "key": key, "labels": labels, **environment(), **affecting}
    provenance["versions"] = environment()["versions"] | affecting["versions"]
    folder = Path(job.output_dir).expanduser().absolute() / f"{_folder_name(job)}__{key[:12]}"
    return Cell(job, runs, key, folder, provenance, checks_samples=not is_built_in(dataset))


def _check_learner(job: Job) -> dict[str, str]:
    """Return the versions of the R components that the learner runs on."""
    learner = build_learner(job, job.alphas[0], 0)
    if not accepts(type(learner), "propensity"):
        check_choice("learner.propensity", job.learner.options.get("propensity", "known"), ("known", "estimate"))
    if len(job.alphas) > 1 and not takes_alpha(learner):
        raise InputError(f"{job.learner.name} takes no alpha, so it cannot be run at several levels.")
    if not is_built_in(learner):
        return {}
    learner._check_params()
    if getattr(learner, "calibration_size", None) == 0:
        raise InputError("learner.calibration_size cannot be 0 in a benchmark: there are no other rows to use.")
    return learner.r_versions() if hasattr(learner, "r_versions") else {}


def _data_checksums(job: Job, dataset: Any) -> dict[str, str]:
    if is_built_in(dataset):
        return dataset.checksums() if hasattr(dataset, "checksums") else {}
    try:
        return {"first sample": digest(draw_sample(job, dataset, 0))}
    except Exception as error:
        kind = "" if isinstance(error, CmBenchError) else f"{type(error).__name__}: "
        raise InputError(f"Dataset {job.dataset.name} gives no valid sample: {kind}{error}") from None


def _folder_name(job: Job) -> str:
    parts = [getattr(job, group).label for group in GROUPS] + ([f"seed={job.seed}"] if job.seed else [])
    return "__".join(map(_safe_name, parts))


def _safe_name(label: str) -> str:
    """Plain characters only. A long label is cut, and ends in a checksum that keeps it distinct."""
    name = re.sub(r"[^\w.=-]+", "-", label, flags=re.ASCII).strip(".-")
    return name if 0 < len(name) <= 70 else f"{name[:63]}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"
