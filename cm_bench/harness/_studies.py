"""The fixed sweeps behind `reproduce-paper` and `stress`, as lists of overrides."""

from collections.abc import Iterator, Sequence
from itertools import product

from cm_bench._errors import UnavailableError
from cm_bench.datasets._acic import SETTINGS
from cm_bench.datasets._noise import SHAPES
from cm_bench.harness._build import build_dataset
from cm_bench.harness._cell import Cell, plan_cell
from cm_bench.harness._config import Composer

Plan = Iterator[list[str]]

_META = ("dr", "ipw", "x", "t")
_LEVELS = "[0.05,0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,0.95]"
_STRICT = ["learner=balanced", "learner.strict=true"]
_INDEPENDENT = ["learner=balanced", "learner.noise_correlation=0"]


def _acic(quick: bool) -> list[list[str]]:
    return [["dataset=acic2016", f"dataset.setting={k}"] for k in ((1, 2) if quick else range(1, SETTINGS + 1))]


def paper(*, quick: bool, cfcausal: bool) -> Plan:
    ensemble = {name: [f"learner={name}", "learner.scheme=ensemble"] for name in (*_META, "oracle")}
    prefix = "cfcausal" if cfcausal else "wcp"
    learners = [*ensemble.values(), *([f"learner={prefix}_{kind}"] for kind in ("naive", "exact", "inexact"))]
    size = ["runs=3"] if quick else []
    for name in ("setup_a", "setup_b", "ihdp", "nlsm"):
        levels = [f"alpha={'[0.1,0.5,0.9]' if quick else _LEVELS}"] if name.startswith("setup") else []
        for learner in learners:
            yield [f"dataset={name}", *learner, *levels, *size]
        for kind, score in product(_META, ("absolute", "signed")):
            yield [f"dataset={name}", *ensemble[kind], f"learner.score={score}", *size]
    for dataset, learner in product(_acic(quick), learners):
        yield [*dataset, *learner, *size]


def stress(*, quick: bool) -> Plan:
    names = ("dr", "ipw", "x", "wcp_naive", "wcp_exact", "wcp_inexact", "balanced", "cct")
    learners = [*([f"learner={name}"] for name in names), _STRICT, _INDEPENDENT]
    shares = (0.05, 0.5) if quick else (0.05, 0.2, 0.5, 0.95)

    def cell(share: float, correlation: float = -1, ratio: float = 1, shape: str = "gaussian") -> list[str]:
        options = {"propensity": share, "noise_correlation": correlation, "noise_ratio": ratio, "noise": shape}
        fixed = ["dataset=setup_b", "dataset.variant=text", "dataset.n=5000", f"runs={2 if quick else 16}"]
        return fixed + [f"dataset.{key}={value}" for key, value in options.items()]

    grid = product(shares, (-1, 1), (1,), SHAPES[:1]) if quick else product(shares, (-1, 0, 1), (0.1, 1, 3), SHAPES)
    cells = [cell(*point) for point in grid]
    for share in (0.05,) if quick else (0.05, 0.5):
        extras = ("learner.propensity=estimate", "dataset.d=100", "dataset.covariate_correlation=0.8")
        cells += [[*cell(share), extra] for extra in (extras[:1] if quick else extras)]
    # Between the grid's 0.05 and 0.2, to find where the meta-learners start to fail.
    cells += [] if quick else [cell(share, shape=shape) for share in (0.1, 0.15) for shape in ("gaussian", "skewed")]
    for dataset, learner in product(cells, learners):
        yield [*learner, *dataset]


def new_learners(*, quick: bool) -> Plan:
    """`balanced` and `cct` on the paper's datasets. The stack is slow, so the large ones get fewer runs."""
    single = [["learner=dr"], ["learner=oracle"], ["learner=balanced"], _STRICT, _INDEPENDENT, ["learner=cct"]]
    stacked = [[*learner, "model=stack"] for learner in (["learner=balanced"], _INDEPENDENT, ["learner=cct"])]
    datasets = [([f"dataset={name}"], 100) for name in ("setup_a", "setup_b", "ihdp")] + [(["dataset=nlsm"], 20)]
    datasets += [(dataset, 1) for dataset in _acic(quick)]
    for (dataset, runs), learner in product(datasets, single + stacked):
        yield [*dataset, *learner, f"runs={min(runs, 2) if quick else runs}"]


def plan_study(composer: Composer, plan: Plan, overrides: Sequence[str]) -> tuple[list[Cell], dict[str, str]]:
    """The cells that can run, and the reason for each dataset that cannot be had."""
    cells, unavailable, checked = [], {}, set()
    for own in plan:
        (job,) = composer.jobs([*overrides, *own])
        if (label := job.dataset.label) not in checked:
            checked.add(label)
            try:
                getattr(build_dataset(job), "checksums", dict)()
            except UnavailableError as error:
                unavailable[label] = str(error)
        if label not in unavailable:
            cells.append(plan_cell(job))
    return cells, unavailable
