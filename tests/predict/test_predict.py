import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import confounded, coverage, trial

from cm_bench.trial._learners import make_learner

FLAGS = {"--outcome": "score", "--treatment": "arm", "--propensity": "0.5", "--output": "effects.csv"}
OURS = ["effect", "lower", "upper"]


@pytest.fixture
def predict(cli):
    def run(frame, *flags, status=0, file="trial.csv"):
        if frame is not None:
            frame.to_csv(file, index=False)
        defaults = [part for pair in FLAGS.items() if pair[0] not in flags for part in pair]
        return cli("predict", file, *defaults, *flags, status=status)

    return run


def table(n=300, seed=0, share=0.5):
    X, y, w, effect = trial(n, seed, share)
    return pd.DataFrame(X, columns=["a", "b", "c"]).assign(score=y, arm=w), effect


def effects(path="effects.csv", **options):
    return pd.read_csv(path, **options)


@pytest.mark.parametrize("share", [0.5, 0.05])
def test_coverage_and_average_effect(predict, share):
    frame, effect = table(4000, share=share)
    printed = predict(frame, "--propensity", share).out
    assert coverage(effects()[["lower", "upper"]].T.to_numpy(), effect) >= 0.9
    low, high = map(float, re.search(r"interval (\S+) to (\S+)\)", printed).groups())
    # The efficient variance: Var(CATE) + 1/π + 1/(1 − π).
    error = np.sqrt((1 + 1 / share + 1 / (1 - share)) / 4000)
    assert (high - low) / 2 == pytest.approx(1.96 * error, rel=0.25)
    assert (high + low) / 2 == pytest.approx(1, abs=3 * error)
    assert "contradict" not in printed


@pytest.mark.parametrize("rate", [0.07, 0.5])
def test_a_binary_outcome(predict, rate):
    frame, rng = table(4000)[0], np.random.default_rng(1)
    y0, y1 = rng.random(4000) < rate, rng.random(4000) < rate * (1 + 0.5 * (frame["a"] > 0))
    predict(frame.assign(score=np.where(np.where(frame["arm"], y1, y0), "Yes", "No")))
    bounds = effects()[["lower", "upper"]].T.to_numpy()
    assert abs(bounds).max() <= 1
    assert coverage(bounds, y1.astype(int) - y0) >= 0.9 - 3 * np.sqrt(0.09 / 4000)


def test_no_row_affects_its_own_interval(predict):
    frame = table()[0]
    predict(frame)
    before = effects()[OURS]
    frame.loc[17, "score"] = 50
    predict(frame)
    unchanged = (effects()[OURS] == before).all(axis=1)
    assert unchanged[17]
    assert unchanged.sum() == 60


def test_rows_stay_as_typed_and_text_stays_text(predict):
    notes = ["=1+1", "@cmd", "-2+3", "-5", 'a,"b"\nc', "<img src=x>"] * 50
    frame = table()[0].assign(id=[f"{k:05}" for k in range(300)], effect=np.arange(300) % 3, **{"=<b>": notes})
    frame.loc[4, "score"] = np.nan
    printed = predict(frame, "--report", "page.html").out
    assert "299 of 300 used. Left out: 1 with no outcome (first: row 6)" in printed
    assert "'id' looks like an identifier" in printed
    written, given = (effects(name, dtype=str, keep_default_na=False) for name in ("effects.csv", "trial.csv"))
    pd.testing.assert_frame_equal(written.iloc[:, :7], given.iloc[:, :7])
    assert list(written.columns[7:]) == ["'=<b>", "cm_effect", "cm_lower", "cm_upper"]
    assert written["'=<b>"][:6].tolist() == ["'=1+1", "'@cmd", "'-2+3", *notes[3:6]]
    page = Path("page.html").read_text()
    assert (page.count("data:image/png"), "=<b>" in page, "=&lt;b&gt;" in page) == (3, False, True)

    predict(None, "--output", "effects.xlsx")
    row = openpyxl.load_workbook("effects.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in (row[5], row[7])] == [("00000", "s"), ("=1+1", "s")]
    assert row[8].value == pytest.approx(float(written["cm_effect"][0]))


def test_every_format_gives_the_same_numbers(predict):
    frame = table()[0].round(4).assign(site=["Köln", "Graz", "Bern"] * 100)
    predict(frame)
    expected = effects()[OURS]
    frame.iloc[:, ::-1].to_csv("de.csv", sep=";", decimal=",", encoding="cp1252", index=False)
    predict(None, file="de.csv")
    pd.testing.assert_frame_equal(effects(sep=";", decimal=",")[OURS], expected, check_exact=True)
    frame.to_excel("in.xlsx", index=False), frame.to_parquet("in.parquet")
    for file, output, read in (("in.xlsx", "o.parquet", pd.read_parquet), ("in.parquet", "o.xlsx", pd.read_excel)):
        predict(None, "--output", output, file=file)
        pd.testing.assert_frame_equal(read(output), frame.join(expected), check_dtype=False)


@pytest.mark.parametrize("learner", ["balanced", "dr", "wcp_naive", "cct"])
def test_new_people_with_a_propensity_column(predict, learner):
    (X, y, w, p, _, _), (X_new, _, _, p_new, _, _) = confounded(1500, 0), confounded(500, 1)
    pd.DataFrame({"P": p_new, "V": X_new[:, 1], "U": X_new[:, 0]}).to_csv("new.csv", index=False)
    frame = pd.DataFrame({"u": X[:, 0], "v": X[:, 1], "p": p, "score": y, "arm": w})
    assert "contradict" not in predict(frame, "--propensity", "p", "--new", "new.csv", "--learner", learner).out
    assert list(effects().columns) == ["P", "V", "U", *OURS]
    order = np.argsort(X.sum(axis=0))
    X, X_new = X[:, order], X_new[:, order]
    fitted = make_learner(learner, strict=False, random_state=0).fit(X, y, treatment=w, propensity=p)
    np.testing.assert_allclose(effects()[["lower", "upper"]].T, fitted.effect_interval(X_new, propensity=p_new))


def test_warnings(predict):
    frame = table(1000, share=0.03)[0]
    printed = predict(frame).out
    for text in ("treated arm is tiny", "expects 50.0%", "Guarantee:      None applies"):
        assert text in printed
    frame["arm"] = np.random.default_rng(0).random(1000) < 1 / (1 + np.exp(-3 * frame["c"]))
    assert "most of all on 'c'" in predict(frame).out
    printed = predict(frame, "--propensity", "estimate").out
    assert "Poor overlap" in printed
    assert "no longer guaranteed" in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output", "./trial.csv"], "would overwrite"),
        (["--output", "link.csv"], "would overwrite"),
        (["--report", "trial.csv"], "would overwrite"),
        (["--output", "nowhere/a.csv"], "folder does not exist"),
        (["--output", "a.docx"], "must end in"),
        (["--propensity", "50"], "(0, 1)"),
        (["--propensity", "a"], "not a probability"),
        (["--treated", "B"], "not a label"),
        (["--covariates", "score"], "is the outcome"),
        (["--learner", "oracle"], "must be one of"),
        (["--alpha", "95"], "alpha"),
    ],
)
def test_a_mistake_writes_nothing(predict, flags, message):
    table()[0].to_csv("trial.csv", index=False)
    Path("link.csv").symlink_to("trial.csv")
    before = Path("trial.csv").read_bytes()
    assert message in predict(None, *flags, status=2).err
    assert Path("trial.csv").read_bytes() == before
    assert len(list(Path().iterdir())) == 2
