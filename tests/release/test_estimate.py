import csv
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coinpress

BASE = ("estimate", "t.csv", "--bounds", "-1000:1000")


@pytest.fixture(autouse=True)
def table(isolated):
    rows = np.random.default_rng(0).multivariate_normal([40, 3, 0], [[100, 6, 0], [6, 1, 0], [0, 0, 4]], 5000)
    frame = pd.DataFrame(rows, columns=["age", "kids", "z"])
    frame.to_csv("t.csv", index=False)
    return frame


def test_the_release_is_the_librarys_and_holds_nothing_else(cli, table):
    said = cli(*BASE, "--bounds", "age=0:500", "--columns", "kids,age", "--epsilon", "3", "--delta", "1e-6",
               "--statistic", "mean,correlation,pca", "--seed", "5", "--out", "r.json")  # fmt: skip
    rho, bounds = coinpress.rho_from_epsilon(3, 1e-6), {"kids": (-1000, 1000), "age": (0, 500)}
    expected = coinpress.estimate_moments(table[["kids", "age"]], rho=rho, bounds=bounds, rng=5)
    released = json.loads(Path("r.json").read_text())
    assert released["mean"] == expected.mean.to_dict() and released["privacy"]["rho"] == rho
    assert released["correlation"]["age"]["kids"] == pytest.approx(0.6, abs=0.05)
    assert set(released) == {
        "format",
        "privacy",
        "bounds",
        "warnings",
        "mean",
        "correlation",
        "components",
        "explained_variance",
        "explained_variance_ratio",
        "intervals",
        "moments",
    }
    assert "voids" in said.err and "epsilon = 3 " in said.out and f"{expected.mean['age']:.2f} " in said.out


def test_means_alone_get_the_whole_budget(cli, table):
    cli(*BASE, "--rho", "0.1", "--statistic", "mean", "--seed", "5", "--out", "r.json", "--plot", "r.png")
    expected = coinpress.estimate_moments(table, rho=0.1, bounds=(-1000, 1000), means_only=True, rng=5)
    assert json.loads(Path("r.json").read_text())["mean"] == pytest.approx(expected.mean.to_dict(), rel=1e-9)
    assert "means_only" in cli("estimate", "r.json", "--target", "age", status=2).err


def test_a_saved_release_gives_the_same_regression(cli):
    model = ("--statistic", "regression", "--target", "age", "--predictors", "kids")
    first = cli(*BASE, "--rho", "1", "--seed", "0", *model, "--out", "r.json", "--plot", "r.svg")
    Path("t.csv").unlink()
    again = cli("estimate", "r.json", *model, "--out", "r.csv")
    assert again.out == first.out and "(intercept)" in first.out and "spends nothing" in again.err
    values = pd.read_csv("r.csv").query("column == 'kids'").set_index("statistic")["value"]
    assert values["coefficients_low"] < 6 < values["coefficients_high"]
    assert values["coefficients"] == pytest.approx(6, abs=0.5)


def test_unseeded_runs_differ_and_do_not_warn(cli):
    one, other = (cli(*BASE, "--rho", "0.5") for _ in range(2))
    assert one.out != other.out and not one.err


def test_missing_cells(cli, table):
    table.loc[::5, "kids"] = np.nan
    table.to_csv("t.csv", index=False)
    refusal = cli(*BASE, "--rho", "1", status=2).err
    assert "'kids'" in refusal and "--missing drop" in refusal
    said = cli(*BASE, "--rho", "1", "--missing", "drop", "--seed", "0", "--out", "r.json")
    assert "n = 5000" in said.out and "private count" in said.err
    assert json.loads(Path("r.json").read_text())["mean"]["age"] == pytest.approx(40, abs=1)


def test_names_stay_text(cli, table):
    table.set_axis(["=SUM(A1)", "\x1b[31mred", r"$\broken{$"], axis=1).to_csv("t.csv", index=False)
    said = cli(*BASE, "--rho", "1", "--out", "r.csv", "--plot", "r.svg")
    assert "\x1b" not in said.out and "=SUM(A1)" in said.out and r"$\broken{$" in Path("r.svg").read_text()
    names = {name for row in csv.reader(Path("r.csv").read_text().splitlines()) for name in row[1:3]}
    assert "'=SUM(A1)" in names and not any(name.startswith("=") for name in names)


def test_a_name_outside_the_locale(shell, table):
    table.set_axis(["年齢", "b", "c"], axis=1).to_csv("t.csv", index=False)
    assert r"\u5e74" in shell("PYTHONIOENCODING=ascii coinpress estimate t.csv --rho 1 --bounds 0:99").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "--rho"),
        ("--epsilon 1", "--delta"),
        ("--rho 1 --epsilon 1 --delta 1e-6", "either"),
        ("--rho nan", "rho must be"),
        ("--rho 1 --columns aeg", "Did you mean 'age'"),
        ("--rho 1 --bounds kid=0:9", "Did you mean 'kids'"),
        ("--rho 1 --bounds z=5:1", "below HIGH"),
        ("--rho 1 --target aeg", "Did you mean 'age'"),
        ("--rho 1 --statistic regression", "--target"),
        ("--rho 1 --level 95", "0.95"),
        ("--rho 1 --components 4", "from 1 to 3"),
        ("--rho 1 --secure --seed 1", "--secure"),
        ("--rho 1 --out t.csv --force", "is the input"),
        ("--rho 1 --out old.json", "--force"),
        ("--rho 1 --out r.txt", ".json"),
    ],
)
def test_bad_arguments_release_nothing(cli, words, message):
    Path("old.json").write_text("kept")
    said = cli(*BASE, *words.split(), status=2)
    assert message in said.err and not said.out and Path("old.json").read_text() == "kept"


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendp.prelude", None)
    assert "extra `secure`" in cli(*BASE, "--rho", "1", "--secure", status=2).err


@pytest.mark.parametrize("out", ["r.json", "r.csv"])
def test_a_saved_release_keeps_its_warning(cli, table, out):
    table[:10].to_csv("t.csv", index=False)
    assert (
        "too small" in cli(*BASE, "--rho", "0.1", "--out", out).err and "too small" in Path(out).read_text()
    )
