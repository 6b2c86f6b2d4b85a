import ast

from helpers import ROOT

import cm_bench
import cm_bench.conformal
import cm_bench.datasets

LAYERS = ["cli", "report", "harness", "trial", "tabular", "datasets", "learners", "conformal"]


def imported(layer):
    for file in (ROOT / "cm_bench" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_one_way():
    for position, layer in enumerate(LAYERS):
        used = {parts[1] for parts in imported(layer) if parts[0] == "cm_bench" and len(parts) > 1}
        assert not used & set(LAYERS[:position]), layer


def test_estimators_know_nothing_of_configs_or_plots():
    libraries = {parts[0] for layer in ("learners", "conformal") for parts in imported(layer)}
    assert not libraries & {"hydra", "omegaconf", "matplotlib", "pathlib"}


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for module in (cm_bench, cm_bench.conformal, cm_bench.datasets):
        for name in module.__all__:
            public = getattr(module, name)
            assert name in reference
            if hasattr(public, "get_params"):
                own = {attribute for kind in public.__mro__[:2] for attribute in vars(kind) if attribute[0] != "_"}
                own -= {attribute for attribute in own if attribute.endswith("_request")}  # scikit-learn adds these
                assert not [word for word in own | public().get_params().keys() if f"`{word}" not in reference]
