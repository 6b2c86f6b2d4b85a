from pathlib import Path

import pandas as pd
from helpers import reference_file

from cm_bench.report._published import published_table

BROKEN = ("ihdp/ihdp_npci_1-100.train.npz", "nlsm/NLSM_simul.RData", "acic2016/x.csv")
BROKEN += ("acic2016/setting_01.npz", "acic2016/setting_02.npz")


def test_the_paper_without_its_data(cli):
    for name in BROKEN:
        Path("data", name).parent.mkdir(parents=True, exist_ok=True)
        Path("data", name).write_text("broken")
    printed = cli("reproduce-paper", "--quick", "data_dir=data", "n_jobs=1", "model.n_estimators=5", status=3).out
    assert "Not run: ihdp" in printed
    assert "fredjo.com" in printed
    (folder,) = Path("results").iterdir()
    assert folder.name == "paper-model.n_estimators=5-quick"
    assert "QUICK RUN" in (folder / "table_2.tex").read_text()
    assert {path.stem for path in folder.glob("*.pdf")} == {"figure_4a", "figure_4b", "figure_4c"}
    assert set(pd.read_csv(folder / "verdict_table_3.csv")["verdict"]) == {"not run"}
    claims = pd.read_csv(folder / "verdict_claims.csv").set_index("Claim")["Verdict"]
    assert claims["At every target, X under-covers"] != "not run" == claims["DR always beats IPW"]


def test_a_quick_run_never_replaces_a_full_one(cli):
    Path("full").mkdir()
    Path("full/report.html").write_text("full")
    assert "holds the results of a full run" in cli("reproduce-paper", "--quick", "--output", "full", status=2).err


def test_quick_stress(cli):
    cli("stress", "--quick", "n_jobs=1", "model.n_estimators=5", "--output", "out")
    cells, worst = pd.read_csv("out/cells.csv"), pd.read_csv("out/worst_cells.csv").set_index("Method")
    for method, lowest in cells.groupby("method")["coverage"].min().items():
        assert worst.loc[method, "Worst coverage"].startswith(f"{lowest:.3f}")
    assert Path("out/coverage_map.png").exists()


def test_the_printed_figures_are_the_papers():
    ours = published_table(pd.DataFrame()).data.set_index(["dataset", "method", "metric"])
    for row in reference_file("published.csv").to_dict("records"):
        for metric in ("coverage", "length", "rmse"):
            entry = ours.loc[row["dataset"], row["learner"].removeprefix("wcp_"), metric]
            assert (entry["published"], entry["published_half_width"]) == (row[metric], row[f"{metric}_bracket"])
