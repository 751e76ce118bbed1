"""Plots and tables for somebody else's paper, and the paper's figures at other settings."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import yaml

import coinpress
from experiments.paper import variants
from experiments.paper.published import Authors

SMALL = ("grid.n=[200,800]", "grid.d=2", "trials=4", "jobs=1")


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def test_options_are_curves_and_panels_share_their_scale():
    grid = {"n": [200, 800], "d": 2, "method": {"steps": [1, 2, 3]}}
    results = coinpress.sweep(
        methods=["non_private", "coinpress_t"], data=["edge", "unequal"], grid=grid, trials=4, jobs=1
    )
    left, right = results.plot(labels={"coinpress_t(steps=3)": "three"}).figure.axes
    labels = ["non_private", "coinpress_t, steps = 1", "coinpress_t, steps = 2", "three"]
    assert [line.get_label() for line in left.lines] == labels and len(
        {line.get_color() for line in left.lines}
    ) == 4
    assert (left.get_title(), right.get_title()) == (
        "edge",
        "unequal",
    ) and left.get_ylim() == right.get_ylim()
    assert (
        left.get_ylim()[0]
        < results.summary["error"].min()
        < results.summary["error"].max()
        < left.get_ylim()[1]
    )
    own = plt.subplots()[1]
    assert results.plot(own, yscale="log") is own and len(own.lines) == 8 and own.get_yscale() == "log"
    assert f"{results.summary['error'][0]:#.3g} (" in results.to_markdown()
    assert r"non\_private" in (table := results.to_latex()) and r"\midrule" in table


def test_a_runs_config_redraws_it(cli):
    style = (
        "plot.width=3.3",
        "plot.formats=[png,svg,pgf]",
        r"plot.ylabel=${}\hat\mu$ 5%",
        "plot.labels.coinpress=A_b",
    )
    cli("sweep", *SMALL, "out=run")
    cli("plot", "run", *style)
    cli("sweep", "run/config.yaml", "out=again")
    for name in ("error.png", "error.svg", "error.pgf", "summary.tex"):
        assert Path("run", name).read_bytes() == Path("again", name).read_bytes()
    assert 'width="237.6pt"' in Path("run/error.svg").read_text()
    assert all(text in Path("run/error.pgf").read_text() for text in (r"A\_b", r"\hat\mu$ 5\%", r"$\rho$"))
    Path("run/config.yaml").write_text(Path("run/config.yaml").read_text().replace("width: 3.3", "width: 5"))
    cli("plot", "run")
    assert 'width="360pt"' in Path("run/error.svg").read_text()


def test_hydras_habits(cli):
    Path("conf").mkdir()
    Path("conf/mine.yaml").write_text("trials: 7\ngrid: {rho: 2}")
    said = cli("sweep", "-m", "--config-dir", "conf", "--config-name", "mine", "grid.n=range(10,40,10)",
               "data=edge,skewed", "grid.epsilon=1,2", "--cfg", "job")  # fmt: skip
    settings = yaml.safe_load(said.out)
    assert (settings["trials"], settings["grid"]["n"], settings["grid"]["rho"]) == (7, [10, 20, 30], None)
    assert [entry["name"] for entry in settings["data"]] == ["edge", "skewed"] and not Path("runs").exists()
    assert "coinpress sweep -m" in cli("-m", "trials=2", status=2).err


def test_a_variant_states_its_setting_and_leaves_the_reproduction(cli):
    Path("mine.py").write_text("def f(X, *, rho, upper, rng):\n    return X.T @ X / len(X)\n")
    cli("figures", "fig12", "trials=2", "jobs=1", "out=figures")
    before = {path: path.read_bytes() for path in Path("figures").rglob("*.*") if path.suffix != ".sqlite"}
    words = (
        "figures",
        "fig12",
        "grid.rho=0.1",
        "+methods=[mine.py:f]",
        "plot.formats=svg",
        "trials=2",
        "jobs=1",
    )
    cli(*words)
    cli(*words, "out=figures")
    assert all(path.read_bytes() == content for path, content in before.items())
    (picture,) = Path("figures/variants").glob("*/fig12.svg")
    assert (
        all(text in picture.read_text() for text in ("ρ = 0.1", "mine.py:f"))
        and "ρ = 0.5" not in picture.read_text()
    )
    assert set(pd.read_csv(picture.parent / "tables/fig12.csv")["rho"]) == {0.1}
    assert "one value" in cli("figures", "fig12", "grid.rho=[1,2]", status=2).err


def test_published_points_appear_only_where_they_apply(outside_data):
    def shown(**overrides):
        overrides = {f"grid.{key}": value for key, value in overrides.items()}
        return variants.published("fig03", variants.plan("fig03", overrides), Authors.fetch())

    assert not shown(rho=0.1) and not shown(d=49) and len(shown(rho=0.5)) == 8
    assert list(np.isnan(shown(n=[1000, 1234, 10000])["main", "symq"])) == [False, True, False]


def test_no_method_is_called_ours():
    from experiments.loading.methods import catalogue

    assert not any("our" in spec.label.lower() for spec in catalogue().values())
