"""Whatever happens to the compiler's cache costs a recompile, and nothing else."""

import json
import logging
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from support import ROOT

from chargerisk.operations.engine.simulator.compiling import compiled


@pytest.fixture
def start(tmp_path, monkeypatch, caplog):
    """Use a small function as a new process would. Return whether it had to be compiled."""
    (tmp_path / "small.py").write_text("def double(values):\n    values[0] *= 2\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "small", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    logger = logging.getLogger("chargerisk")
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "chargerisk")

    def use():
        caplog.clear()
        compiled(pkgutil.resolve_name("small:double"))(values := np.array([21.0]))
        assert values[0] == 42
        return "Compiling" in caplog.text

    assert [use(), use()] == [True, False]
    return use


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed inside": lambda data: data[:20] + bytes(len(data) // 2) + data[20 + len(data) // 2 :],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("ending", ["nbi", "nbc", "sha256"])
def test_a_damaged_cache_is_compiled_again_once(start, tmp_path, ending, damage):
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [start(), start()] == [True, False]


@pytest.mark.parametrize(("owner", "call"), [(Path, "unlink"), (os, "replace")])
def test_a_damaged_cache_that_cannot_be_mended(start, tmp_path, monkeypatch, owner, call):
    """Root can write anywhere, so the refusal is staged."""

    def refuse(*_, **__):
        raise PermissionError

    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    with monkeypatch.context() as locked:
        locked.setattr(owner, call, refuse)
        assert [start(), start()] == [True, True]
    assert [start(), start()] == [True, False]


@pytest.mark.slow
def test_the_first_run_says_that_it_is_compiling_even_with_nowhere_to_keep_the_result(tmp_path):
    """Root can write anywhere, so a file stands where each cache folder would go."""
    package = tmp_path / "chargerisk"
    shutil.copytree(ROOT / "src/chargerisk", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "operations/engine/simulator/__pycache__").touch()
    (tmp_path / "blocked").touch()
    shutil.copy(ROOT / "data/scenarios/motorway-stop.toml", tmp_path / "site.toml")

    def assess(home):
        homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / home))
        environment = os.environ | homes | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": ""}
        words = [sys.executable, "-m", "chargerisk", "assess", "site.toml", "--json"]
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert json.loads(done.stdout)["as_built"]["turned_away"] > 0
        return done.stderr

    assert "NUMBA_CACHE_DIR" in assess("blocked")
    assert ["only the first time" in assess("home") for _ in range(2)] == [True, False]
    for index in (tmp_path / "home").rglob("*.nbi"):
        index.write_bytes(b"")
    assert ["only the first time" in assess("home") for _ in range(2)] == [True, False]
