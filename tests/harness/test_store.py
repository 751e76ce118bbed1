"""Stored results open in every later release, and nothing is replaced unasked."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import coinpress
from experiments.storage import stored_run
from experiments.storage.atomic import write_atomically

SWEEP = ("sweep", "methods=naive", "grid.n=50", "trials=3", "jobs=1", "out=run")


@pytest.fixture
def kept():
    """A run in format 1. Never regenerate it: a new format gets a folder of its own."""
    return Path(shutil.copytree(Path(__file__).parent / "format1", "run"))


def test_format_1_opens_whole(cli, kept):
    results, summary = stored_run.load(kept), pd.read_csv(kept / "summary.csv")
    assert len(results.trials) == 30 and list(results.failures["method"].unique()) == ["broken.py:f"]
    for column in ("n", "error", "error_low", "error_high", "cost", "worst"):
        assert np.allclose(results.summary[column], summary[column], rtol=1e-12)
    assert (
        "coinpress_t" in cli("plot", kept, "metric=frobenius").out and (kept / "error-frobenius.png").exists()
    )


def test_format_2_opens_whole_and_repeats(cli):
    kept = Path(shutil.copytree(Path(__file__).parent / "format2", "run"))
    before, summary = coinpress.load(kept), pd.read_csv(kept / "summary.csv")
    assert len(before.trials) == 20 and list(before.failures["method"].unique()) == ["broken.py:f"]
    for column in ("n", "epsilon", "error", "error_low", "error_high", "cost", "worst"):
        assert np.allclose(before.summary[column], summary[column], rtol=1e-12)
    Path("broken.py").write_text("def f(X, **rest):\n    raise KeyError\n")
    cli("sweep", kept / "config.yaml", "out=again", status=1)
    assert np.allclose(coinpress.load("again").trials["l2"], before.trials["l2"], rtol=1e-9)


def test_a_later_format_is_neither_read_nor_replaced(cli, kept):
    (kept / "run.json").write_text(json.dumps({"format": stored_run.FORMAT + 1}))
    for words in (("plot", kept), SWEEP):
        assert "upgrade" in cli(*words, status=2).err


def test_a_damaged_table_is_noticed(cli, kept):
    (kept / "trials.csv").write_bytes((kept / "trials.csv").read_bytes()[:-200])
    assert "trials.csv was changed" in cli("plot", kept, status=2).err


def test_another_sweep_into_the_same_folder_keeps_the_first(cli, kept):
    before = stored_run.load(kept).trials
    cli(*SWEEP)
    (earlier,) = (kept / "earlier").iterdir()
    assert stored_run.load(earlier).trials.equals(before)


def test_somebody_elses_files_are_left_alone(cli):
    for name, words in (("config.yaml", SWEEP), ("README.md", ("figures", "fig02", "out=run"))):
        write_atomically(Path("run", name), "mine")
        assert "would be replaced" in cli(*words, status=2).err and Path("run", name).read_text() == "mine"


def test_a_failed_write_leaves_the_old_content(monkeypatch):
    def full(_):
        raise OSError("disk full")

    write_atomically(Path("file"), "old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="disk full"):
        write_atomically(Path("file"), "new")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"file": "old"}


def test_format_1_repeats_from_its_config(cli, kept):
    Path("broken.py").write_text("def f(X, **rest):\n    raise KeyError\n")
    cli("sweep", kept / "config.yaml", "out=again", status=1)
    before, after = (coinpress.load(folder).trials.drop(columns="seconds") for folder in (kept, "again"))
    pd.testing.assert_frame_equal(after[before.columns], before, rtol=1e-9)
