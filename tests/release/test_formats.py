"""The files and frames that analysts have. Where one is refused, the message's advice is followed."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from scipy import sparse

import coinpress
from experiments.errors import UserError
from experiments.reading import ReadOptions, options, read_table

INPUTS = Path(__file__).with_name("inputs")
TABLE = pd.DataFrame({"age": [31.0, 47, 52, 8], "pay": [1.5, -2.25, 7, 0.5]})
CSV = TABLE.to_csv(index=False).encode()


def read(content, **given):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table("file", ReadOptions(**given)).frame


def estimate(cli, file, *words, status=0):
    return cli("estimate", file, "--rho", "1e4", "--bounds", "-1000:3000", *words, status=status)


@pytest.mark.parametrize(
    ("file", "names"),
    [("three_headers.csv", ["Q1", "Q2"]), ("r_write_table.txt", ["age", "height"]), ("stata118.dta", None)],
)
def test_the_reported_files(file, names):
    frame = read_table(INPUTS / file, ReadOptions(allow_missing=True)).frame
    assert list(frame) == (names or list(frame)) and list(frame.mean()[:2]) == pytest.approx(
        [48.5, 172.0], abs=0.06 if names else 3
    )


def test_an_answer_of_average_is_no_total():
    assert len(read_table(INPUTS / "last_answer_average.csv", ReadOptions(["age"])).frame) == 1000
    assert len(read("a,b\n1,Good\n2,Poor\n9,Average", columns=["a"])) == 3


def test_missing_codes():
    frame = read_table(INPUTS / "stata_missing.csv", ReadOptions(allow_missing=True)).frame
    assert len(frame) == 60 and 0 < frame["height"].isna().sum() < 20
    frame = read(
        "a,b\n1,#NULL!\n-999.0,2\n3,refused\n4,5", allow_missing=True, missing_codes=["-999", "refused"]
    )
    assert frame.isna().to_numpy().tolist() == [[False, True], [True, False], [False, True], [False, False]]


def test_statistics_packages():
    TABLE.assign(pay=[1.5, -2.25, 7, np.nan]).to_stata("t.dta", write_index=False, version=114)
    pyreadstat.write_sav(
        TABLE, "t.sav", missing_ranges={"pay": [0.5]}, variable_value_labels={"age": {8: "child"}}
    )
    pyreadstat.write_xport(TABLE.assign(pay=[1.5, -2.25, 7, np.nan]), "t.xpt")
    for name in ("t.dta", "t.sav", "t.xpt"):
        assert read_table(name, ReadOptions(allow_missing=True)).frame.fillna(0.5).equals(TABLE)
        with pytest.raises(UserError, match="not a readable"):
            read(Path(name).read_bytes()[:90])
    with pytest.raises(UserError, match="not a readable SAS"):
        read(bytes(12) + b"\xc2\xea\x81\x60" + bytes(300))


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files_and_their_limit(pack, monkeypatch):
    assert read(pack(CSV)).equals(TABLE)
    monkeypatch.setattr(options, "MOST_BYTES", 10**5)
    with pytest.raises(UserError, match="limit"):
        read(pack(CSV * 10**4))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CSV))))
    assert read_table("-").frame.equals(TABLE)


def test_answers_money_and_shares():
    content = 'No,ok,sex,pay,share\n1,Yes,male,"$1,200",12%\n2,no,female,-$3.50,7.5 %\n'
    assert read(content, levels={"sex": ["female", "male"]}).to_numpy().tolist() == [
        [1, 1, 1, 1200, 12],
        [2, 0, 0, -3.5, 7.5],
    ]
    for cells, message in (("12%\n0.5", "one unit"), ("$1\n€2", "one unit")):
        with pytest.raises(UserError, match=message):
            read(f"a\n{cells}")
    with pytest.raises(UserError, match="not one of its levels"):
        read("a,b\nx,1\nz,2", levels={"a": ["x", "y"]})


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_workbooks():
    assert read(workbook([["a", "b"], ["(years)", "cm"], [1, 2.5], [2, 3]])).to_numpy().tolist() == [
        [1, 2.5],
        [2, 3],
    ]
    assert read(workbook([["a", "b"], ["1,5", 2.125], ["7,25", 3]]), decimal="comma").to_numpy().tolist() == [
        [1.5, 2.125],
        [7.25, 3],
    ]
    content = bytearray(workbook([["a", "b"], *np.random.default_rng(0).random((300, 2)).tolist()]))
    start = content.index(b"xl/worksheets/sheet1.xml") + 200
    content[start : start + 40] = bytes(range(200, 240))
    with pytest.raises(UserError, match="not a readable xlsx"):
        read(bytes(content))


def test_columns_and_bounds_by_number(cli):
    Path("t.csv").write_text("id,a,b,c\n" + "x,1,2,3\n" * 50)
    estimate(cli, "t.csv", "--columns", "3-4", "--bounds", "3=0:9", "--out", "r.json")
    assert '"b": [\n      0.0,\n      9.0' in Path("r.json").read_text()


ROWS = "".join(f"{i},{i % 7}\n" for i in range(40))


@pytest.mark.parametrize(
    ("content", "advice", "means"),
    [
        ("a,b\nYour age,Your rank\n" + ROWS, r"--header-rows \d+", [19.5, 2.875]),
        ("Your age,Your rank\na,b\n" + ROWS, r"--skip \d+", [19.5, 2.875]),
        ("Title\n" + ROWS, r"--skip \d+", [19.5, 2.875]),
        ("2019,2020\n" + ROWS, "--header yes", [19.5, 2.875]),
        ("x\n" + "1,5\n2,5\n" * 20, "--decimal comma", [2]),
        ("a,b\n" + '1,"1,5"\n3,"2,5"\n' * 20, "--decimal comma", [2, 2]),
        ("a;b\n" + "1;1.500\n3;2.500\n" * 20, "--decimal point", [2, 2]),
        (workbook([["a"], *[["7,5"], ["2,5"]] * 20]), "--decimal comma", [5]),
        ("a,b\n" + "1,A\n3,B\n" * 20, "--levels b=A,B", [2, 0.5]),
        ("a,b\n" + "1,2\n3,\n" * 20, "--missing drop", [1, 2]),
    ],
    ids=range(10),
)
def test_the_advice_works(cli, content, advice, means):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    words = re.search(advice, estimate(cli, "file", status=2).err)[0].split()
    estimate(cli, "file", *words, "--seed", "0", "--out", "r.json")
    assert list(coinpress.load_release("r.json").mean) == pytest.approx(means, abs=0.1)


def test_several_ticked_answers_are_not_a_fraction(cli):
    said = estimate(cli, INPUTS / "multi_select.csv", status=2).err
    assert all(text in said for text in ("'pets'", "several answers", "decimal comma"))
    estimate(cli, INPUTS / "multi_select.csv", "--columns", "age")


def test_a_sweep_takes_the_same_options(cli):
    Path("t.csv").write_text("a,sex\n" + "1,f\n-999,m\n3,m\n" * 20)
    assert "data.levels.sex=[A,B]" in cli("sweep", "data=t.csv", status=2).err
    given = ("data.levels.sex=[f,m]", "data.missing_codes=-999", "data.drop_missing=true", "grid.n=all")
    cli("sweep", "data=t.csv", *given, "methods=naive", "trials=2", "jobs=1", "out=run")
    assert list(coinpress.load("run").summary["n"]) == [40]


def test_frames_of_other_kinds():
    values = np.random.default_rng(0).normal([5, 50], [1, 9], (3000, 2))
    bounds, frame = {"b": (0, 200), "a": (-20, 20)}, pd.DataFrame(values, columns=["a", "b"])
    usual, polar = (coinpress.pca(X, 1, rho=1, bounds=bounds, rng=0) for X in (frame, pl.from_pandas(frame)))
    assert np.array_equal(polar.transform(pl.from_pandas(frame[["b", "a"]])), usual.transform(frame))
    decimals = coinpress.estimate_moments(frame.map(Decimal), rho=1, bounds=bounds, rng=0)
    assert np.allclose(decimals.mean, usual.mean)
    assert np.allclose(
        decimals.regression("a").predict(pl.from_pandas(frame)), decimals.regression("a").predict(frame)
    )
    flags = pd.DataFrame({"flag": pd.array([True, False] * 1000 + [None], dtype="boolean")})
    assert coinpress.estimate_moments(flags, rho=9, bounds=(0, 1), missing="drop", rng=0).mean[
        "flag"
    ] == pytest.approx(0.5, abs=0.02)
    for X, message in (
        (pl.DataFrame({"when": pd.date_range("2020", periods=3)}), "'when' holds Datetime"),
        (sparse.eye(3), "sparse"),
    ):
        with pytest.raises(TypeError, match=message):
            coinpress.estimate_mean(X, rho=1, radius=1)


@pytest.mark.parametrize("how", [{}, {"fmt": "%g"}, {"fmt": "%8.2f"}, {"header": "age pay"}])
def test_numpys_text_files(how):
    np.savetxt("file", TABLE, **how)
    assert np.array_equal(read_table("file").frame, TABLE)


def test_a_title_of_several_words_above_two_columns_of_whole_numbers():
    assert read("My survey data\nage,height\n34,170\n51,182\n27,165").mean().round().tolist() == [37, 172]
