import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, stored_runs, write_learner

from cm_bench.report._published import judge
from cm_bench.report._table import Table

HOSTILE = "=<script>alert(1)</script> $a_b$ & 50% | \\input{x}"


def test_report_on_a_users_learner(sweep, cli, tmp_path):
    short = {"interval": "np.zeros(len(X)), np.full(len(X), 0.1)", "fit": "assert self.seed % 2, '<b>odd</b>'"}
    own = write_learner(tmp_path, "hostile", name=f"'{HOSTILE}'", **short)
    sweep("-m", *own[:2], "learner=mine,dr,wcp_naive", "runs=6", "alpha=[0.1,0.2]", status=1)
    assert "failed" in cli("report", "out").err
    folder = Path("out/report")
    page = (folder / "report.html").read_text()
    assert "<script>" not in page
    assert "&lt;b&gt;odd&lt;/b&gt;" in page
    assert page.count('src="data:image/png') == page.count("src=") == 3
    assert r"\$a\_b\$ \& 50\% \textbar{} \textbackslash{}input\{x\}" in (folder / "summary.tex").read_text()
    assert r"\<script\>" in (folder / "summary.md").read_text()

    summary = pd.read_csv(folder / "summary.csv").query("alpha == 0.1").set_index("method")
    assert summary["misses_target"].to_dict() == {"dr": False, "wcp_naive": False, f"'{HOSTILE}": True}
    assert summary["best_length"].to_dict() == {"dr": True, "wcp_naive": False, f"'{HOSTILE}": False}
    lengths = stored_runs("out").query("alpha == 0.1").pivot(index="run", columns="learner", values="length")
    difference, paired = lengths["dr"] - lengths["wcp_naive"], pd.read_csv(folder / "paired.csv").iloc[0]
    assert [paired["length"], paired["length_se"]] == pytest.approx([difference.mean(), difference.sem()], rel=1e-4)


def test_report_names_what_is_unfinished_superseded_or_damaged(sweep, cli, tmp_path):
    for fit in ("pass", "self.mean += 100", "pass"):
        sweep(*write_learner(tmp_path, "edited", fit=fit))
    cli("report", "out")
    assert pd.read_csv("out/report/summary.csv")["coverage"][0] == pytest.approx(
        stored_runs("out")["coverage"].to_numpy().reshape(2, 3).mean(axis=1).max(), rel=1e-5
    )
    newest = max(Path("out").glob("*/provenance.json"), key=lambda path: path.stat().st_mtime).parent
    (newest / "runs.csv").unlink()
    next(newest.glob("runs/*.npz")).unlink()
    warnings = cli("report", "out").err
    assert "1 planned run(s) are unfinished" in warnings
    assert "have newer results" in warnings
    (newest / "runs.csv").write_text("run,alpha\n1")
    assert "runs.csv is damaged" in cli("report", "out", status=2).err


def test_report_with_infinite_intervals_and_several_seeds(sweep, cli):
    sweep("-m", "learner=dr,wcp_naive", "learner.unbounded=infinite", "dataset.n=60", "seed=0,1", "runs=2")
    cli("report", "out")
    summary = pd.read_csv("out/report/summary.csv")
    assert set(summary["dataset"]) == {"setup_b n=60 seed=0", "setup_b n=60 seed=1"}
    assert np.isinf(summary["length"]).sum() == 2


def test_compare(sweep, cli, tmp_path):
    def run(folder, width, *more):
        interval = f"np.full(len(X), -2.0), np.full(len(X), self.mean + {width})"
        sweep(*write_learner(tmp_path, "compared", interval=interval), "runs=12", f"output_dir={folder}", *more)

    run("a", "2"), run("b", "2"), run("seeded", "2", "seed=1"), run("wider", "2.001")
    assert "identical\nProvenance is the same" in cli("compare", "a", "b", "--exact").out
    printed = cli("compare", "a", "seeded").out
    assert "within Monte Carlo error" in printed
    assert "seed: 0 -> 1" in printed
    cli("compare", "a", "seeded", "--exact", status=1)
    printed = cli("compare", "a", "wider", status=1).out  # Only pairing can see so small a change.
    assert ": different" in printed
    assert "code of compared" in printed
    sweep("learner=cct", "output_dir=other")
    assert "share no cell" in cli("compare", "a", "other", status=2).err


def test_stored_format_1_still_opens(cli):
    shutil.copytree(ROOT / "tests/report/format_1", "old")
    cli("report", "old")
    stored, read = pd.read_csv(next(Path("old").glob("setup*/summary.csv"))), pd.read_csv("old/report/summary.csv")
    np.testing.assert_allclose(read[["coverage", "length", "rmse"]], stored[["coverage", "length", "rmse"]], rtol=1e-5)
    assert Path("old/report/ecdf_1.pdf").exists()


@pytest.mark.parametrize(
    ("printed", "bracket", "mean", "width", "verdict"),
    [
        ("0.99", "0.00", 0.994, 0.0, "reproduces"),
        ("0.99", "0.00", 0.998, 0.001, "does not reproduce"),
        ("112", "3.0", 117.4, 4.0, "reproduces"),
        ("112", "3.0", 117.6, 4.0, "does not reproduce"),
        ("1.0", "0.1", np.nan, np.nan, "not run"),
    ],
)
def test_the_verdict_on_a_printed_figure(printed, bracket, mean, width, verdict):
    assert judge(printed, bracket, mean, width) == verdict


@pytest.mark.parametrize(("rows", "text", "kind"), [(20, 5, "tabular"), (90, 5, "longtable"), (20, 300, "longtable")])
def test_a_latex_table_longer_than_a_page_can_break(rows, text, kind):
    latex = Table("Title", "Note", ["a", "b"], [["x", "y" * text]] * rows).latex()
    assert f"\\begin{{{kind}}}" in latex
    assert latex.endswith(f"\\end{{{kind}}}\n")
