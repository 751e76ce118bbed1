import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_limits

from experiments.commands.main import main

OUTSIDE_DATA = os.environ.get("COINPRESS_DATA") and str(Path(os.environ["COINPRESS_DATA"]).resolve())


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Each test has its own empty folder, one BLAS thread, and no reason to go online."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COINPRESS_DATA", str(tmp_path / "no-data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with threadpool_limits(1):
        yield


@pytest.fixture
def outside_data(monkeypatch):
    if not (OUTSIDE_DATA and Path(OUTSIDE_DATA, "coin-press").is_dir()):
        pytest.skip("needs the authors' files in COINPRESS_DATA")
    monkeypatch.setenv("COINPRESS_DATA", OUTSIDE_DATA)


@pytest.fixture
def inline(monkeypatch):
    """Trials run in this process, so that a test's patches reach them."""
    monkeypatch.setattr("experiments.isolation.worker.run", lambda function, item, *_: function(item))


@pytest.fixture
def root():
    return Path(__file__).resolve().parent.parent


@pytest.fixture
def cli(capsys):
    """Run `coinpress` in this process, and check its exit status."""

    def run(*words, status=0):
        capsys.readouterr()
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert code == status, out + err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def shell(monkeypatch):
    """Run a script as a user would, with this environment's programs on the path."""
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def run(script, status=0):
        done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
