"""What differs on Windows and on an Intel Mac, as far as it can be staged on any system."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import chargerisk as cr
from chargerisk import textfiles
from chargerisk.operations.engine.sampling import workers


@pytest.mark.parametrize(("platform", "most"), [("win32", 61), ("linux", 64)])
def test_a_pool_is_no_larger_than_the_system_allows(monkeypatch, platform, most):
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda count, *_: count)
    monkeypatch.setattr(workers.sys, "platform", platform)
    assert [workers.process_pool(count) for count in (2, 64)] == [2, most]


def test_a_folder_that_refuses_is_asked_once(monkeypatch, tmp_path):
    def refuse(path, *_):
        asked.append(path)
        raise PermissionError(13, "Access is denied")

    asked = []
    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(cr.InputError, match=r"cannot be written \(Access is denied\)"):
        textfiles.check_outputs([tmp_path / "new.toml"], [])
    assert len(asked) == 1


def test_a_file_is_made_in_the_folder_where_it_stays(monkeypatch, tmp_path):
    """On Windows a file keeps the permissions of the folder in which it was made."""
    moved, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda old, new: moved.append(old) or replace(old, new))
    textfiles.write_whole({tmp_path / "new.toml": "text"})
    assert [path.parent for path in moved] == [tmp_path]
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("new.toml", "text")]


@pytest.mark.slow
def test_the_event_loop_is_right_without_the_compiler():
    command = [sys.executable, "-m", "pytest", "-q", "tests/simulation/test_event_loop.py"]
    done = subprocess.run(
        [*command, "-k", "match_plain_python or matches_plain_python"],
        cwd=ROOT,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
