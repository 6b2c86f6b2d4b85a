"""A file as people save it gives the same table as the clean one, or a message that settles it."""

import csv
import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cm_bench._errors import InputError
from cm_bench.tabular._source import ReadOptions
from cm_bench.tabular._trial import Roles, read_people, read_trial

HEADER = ["Score", "Arm", "Größe", "City", "Joined"]
CITIES = ["Zürich", "São Paulo, SP", 'The "Hague"']


def people(seed, n=30):
    rng = np.random.default_rng(seed)
    return [
        (
            round(rng.normal(0, 3000), 2),
            k % 2,
            None if k % 7 == 3 else round(rng.normal(170, 9), 1),
            CITIES[rng.integers(3)],
            datetime.date(2024, 1, 25) + datetime.timedelta(int(rng.integers(300)) * bool(k)),
        )
        for k in range(n)
    ]


def read(path, covariates=(), categorical=(), treated=None, **options):
    roles = Roles("score", "arm", "0.5", treated, covariates, (), categorical)
    return read_trial(path, roles, ReadOptions(**options))


def assert_holds(trial, rows):
    score, arm, height, city, joined = zip(*rows, strict=True)
    assert [kind for _, kind in trial.covariates] == ["number", "category", "date"]
    np.testing.assert_array_equal([trial.outcome, trial.treatment, trial.X[0]], np.array([score, arm, height], float))
    assert trial.X[1].tolist() == [name.casefold() for name in city]
    assert trial.X[2].tolist() == [(day - datetime.date(1970, 1, 1)).days for day in joined]


@given(
    seed=st.integers(0, 999),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ","), ("'", ".")]),
    arms=st.sampled_from([("0", "1"), ("No", "Yes"), ("FALSE", "TRUE"), ("control", "treated"), ("0.0", "1.0")]),
    missing=st.sampled_from(["", "NA", "n/a", "NULL", "-", "#N/A", "NaN", "."]),
    date=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT00:00:00"]
    ),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Trial export, score by arm"], []]]),
    untidy=st.booleans(),
)
def test_any_dialect(tmp_path_factory, seed, delimiter, encoding, marks, arms, missing, date, line_end, title, untidy):
    def number(value):
        return missing if value is None else f"{value:,}".translate({44: marks[0], 46: marks[1]})

    rows, path = people(seed), tmp_path_factory.mktemp("dialect") / "données brutes.csv"
    lines = [HEADER] + [[number(y), arms[w], number(x), city, day.strftime(date)] for y, w, x, city, day in rows]
    if untidy:
        lines = [
            [f"{cell.upper()} " if k % 3 == 0 and j != 2 else cell for j, cell in enumerate(line)]
            for k, line in enumerate(lines)
        ]
        lines = [*lines[:5], [], [""] * 5, *lines[5:], [], ["Exported by the trial office"]]
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, delimiter=delimiter, lineterminator=line_end).writerows(title + lines)
    assert_holds(read(path), rows)


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_excel_and_parquet(tmp_path):
    rows = people(0)
    mixed = [("Title",), (), HEADER, (str(rows[0][0]), *rows[0][1:]), *rows[1:]]
    assert_holds(read(workbook(tmp_path / "a.xlsx", notes=[["hello"]], data=mixed)), rows)
    pd.DataFrame(rows, columns=HEADER).astype({"City": "category", "Arm": bool}).to_parquet(tmp_path / "a.parquet")
    assert_holds(read(tmp_path / "a.parquet"), rows)
    twice = workbook(tmp_path / "b.xlsx", old=[HEADER, *people(1)], new=[HEADER, *rows])
    with pytest.raises(InputError, match="--sheet"):
        read(twice)
    assert_holds(read(twice, sheet="New"), rows)


def test_a_formula_without_a_value_is_not_lost_in_silence(tmp_path):
    rows = [["score", "arm", "x"], [1, 0, "=1+1"], [2, 1, 3]]
    assert "formulas without saved values" in read(workbook(tmp_path / "a.xlsx", data=rows)).warnings[0]


def with_column(tmp_path, values, delimiter=";", name="x", encoding="utf-8"):
    lines = [["score", "arm", name], *([k * k % 7, k % 2, value] for k, value in enumerate(values))]
    with (tmp_path / "a.csv").open("w", newline="", encoding=encoding) as stream:
        csv.writer(stream, delimiter=delimiter).writerows(lines)
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    ("values", "delimiter", "message", "options", "expected"),
    [
        (["1.234", "12"], ";", "--decimal", {"decimal": ","}, [1234, 12]),
        (["1,234", "12"], ",", "--decimal", {"decimal": ","}, [1.234, 12]),
        (["01/02/1970", "01/01/1970"], ",", "--date-order", {"date_order": "dmy"}, [31, 0]),
        (["1", "2", "refused"], ",", "row 4, column 'x': 'refused'", {"missing": ("Refused",)}, [1, 2, np.nan]),
    ],
)
def test_what_is_unclear_names_the_flag_that_settles_it(tmp_path, values, delimiter, message, options, expected):
    path = with_column(tmp_path, values, delimiter)
    with pytest.raises(InputError, match=message):
        read(path)
    np.testing.assert_array_equal(read(path, **options).X[0], expected)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["1.234", "5.678"], [1.234, 5.678]),
        (["$1,200.50", "($3.00)", "−4"], [1200.5, -3, -4]),
        (["50%", "12.5 %", "0"], [0.5, 0.125, 0]),
        (["Yes", "no", ""], [1, 0, np.nan]),
        (["1e3", "-2.5E-1", ".5"], [1000, -0.25, 0.5]),
    ],
)
def test_numbers_with_trimmings(tmp_path, values, expected):
    np.testing.assert_array_equal(read(with_column(tmp_path, values, ",")).X[0], expected)


@pytest.mark.parametrize("values", [["1.5", "2.5", "3,5"], ["5%", "6%", "7"], ["$5", "$6", "€7"], ["1", "2", "inf"]])
def test_a_value_in_another_convention_is_reported(tmp_path, values):
    with pytest.raises(InputError, match="row 4"):
        read(with_column(tmp_path, values))


def test_a_code_page_is_guessed_aloud(tmp_path):
    path = with_column(tmp_path, ["Москва", "Новосибирск", "Екатеринбург"] * 9, name="город", encoding="cp1251")
    trial = read(path)
    assert trial.covariates == [("город", "category")]
    assert "--encoding" in trial.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"score,arm\n", "no rows"),
        (b"scores,arm\n1,0\n", "Did you mean 'scores'"),
        (b"score,Score ,arm\n1,1,0\n".replace(b"score,", b"SCORE,"), "2 columns named"),
        (b"score,arm\n1,0\n2,1,5\n", "row 3 has 3 cells"),
        (b'score,arm,x\n1,0,"a\n2,1,b\n', "row 2: a quotation mark"),
        (b"score,arm\nyes,0\nno,1\nyes,1\nno,0\nyse,1\n", "row 6, column 'score': 'yse' does not fit"),
        (b"score,arm\n1,A\n2,B\n", "--treated"),
        (b"score,arm\n1,1\n2,2\n", "--treated"),
        (b"score,arm\n1,yes\n2,no\n3,yes\n4,no\n5,yse\n", "row 6.*3 treatment labels"),
        (b"score,arm\n1,yes\n2,yes\n", "two arms"),
        (b"score,arm,x\n1,0,\xc3\xa9\n2,1,\xe9\n", "mixes encodings"),
        (b"\xd0\xcf\x11\xe0rest", "Save it as .xlsx"),
        (b"PK\x03\x04rest", "damaged"),
        (b"PAR1\x15rest", "damaged"),
        (b"score,arm" + b",x" * 6000 + b"\n", "limit of 5,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_explained(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv")


def test_oversized_files_are_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(3 * 2**30)
    with pytest.raises(InputError, match="over the limit of 2,048 MiB"):
        read(tmp_path / "huge.csv")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 2**26)
    with pytest.raises(InputError, match="unpacks to 64 MiB"):
        read(tmp_path / "packed.xlsx")


def test_identifiers_and_copies_are_left_out_unless_asked_for(tmp_path):
    rng = np.random.default_rng(0)
    score = rng.normal(size=50)
    columns = {"score": score, "arm": np.arange(50) % 2, "income": rng.choice(90_000, 50, replace=False) + 10_000}
    columns |= {"patientID": rng.permutation(50) * 37, "": range(50), "email": [f"p{k}@a.example" for k in range(50)]}
    pd.DataFrame(columns | {"doubled": 2 * score, "group": ["a", "b"] * 25}).to_csv(tmp_path / "a.csv", index=False)
    trial = read(tmp_path / "a.csv")
    assert trial.covariates == [("income", "number")]
    assert list(trial.unused_columns.values()) == ["an identifier"] * 3 + [
        "a copy of the outcome",
        "a copy of the treatment",
    ]
    assert [name for name, _ in read(tmp_path / "a.csv", ["doubled,patientid"]).covariates] == ["patientID", "doubled"]


def test_new_people_keep_the_trials_kinds(tmp_path):
    trial = read(with_column(tmp_path, ["1", "2", "3+", "1"]), categorical=["x"])
    (tmp_path / "new.csv").write_text("other, X\n5, 2\n6, 9\n")
    new = read_people(tmp_path / "new.csv", trial, ReadOptions())
    assert new.X[0].tolist() == ["2", "9"]
    assert "row 3, column 'X': '9' is a category that the trial does not have" in new.warnings[0]
