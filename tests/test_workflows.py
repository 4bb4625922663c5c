"""What actionlint does not check in the workflows, and the install that they must not hang in."""

import os
import re
import subprocess

import pytest
import yaml
from check_install import one_commit_repository
from support import ROOT

JOBS = {
    name: job
    for path in (ROOT / ".github/workflows").glob("*.yml")
    for name, job in yaml.safe_load(path.read_text())["jobs"].items()
}


@pytest.mark.parametrize("name", JOBS)
def test_a_job_has_a_time_limit_and_runs_only_fixed_text(name):
    scripts = "\n".join(step.get("run", "") for step in JOBS[name]["steps"])
    assert JOBS[name]["timeout-minutes"] and "${{" not in scripts
    targets = re.findall(r"(?m)^([\w-]+):(?!=)", (ROOT / "Makefile").read_text())
    assert set(re.findall(r"\bmake ([\w-]+)", scripts)) <= set(targets)


def test_a_setting_from_the_environment_arrives_as_it_was_typed(tmp_path):
    typed = "a=$(shell touch made) b=`touch made` c=\"; touch made; \" d='$HOME'"
    (tmp_path / "Makefile").write_text((ROOT / "Makefile").read_text())
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/python").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (tmp_path / ".venv/bin/python").chmod(0o755)
    environment = {"PATH": os.environ["PATH"], "WITH": typed, "FIG": "-3", "SET": ""}
    command = ["make", "figure", "--assume-old=.venv/has-book"]
    words = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).splitlines()
    assert {f"--with={typed}", "--figure=-3", "--set="} <= set(words)
    assert not (tmp_path / "made").exists()


def test_pip_is_given_a_whole_repository_even_from_a_shallow_clone(tmp_path):
    """Nothing here gives pip an address, since a shallow one would start processes without end."""

    def git(folder, words):
        command = ["git", "-c", "user.name=test", "-c", "user.email=", *words.split()]
        return subprocess.check_output(command, cwd=tmp_path / folder, text=True).strip()

    git("", "init --quiet origin")
    for text in "one", "two":
        (tmp_path / "origin/file").write_text(text)
        git("origin", "add file")
        git("origin", f"commit --quiet -m {text}")
    git("", f"clone --quiet --depth 1 {(tmp_path / 'origin').as_uri()} shallow")
    address = one_commit_repository(tmp_path / "new", tmp_path / "shallow")
    assert address == f"git+{(tmp_path / 'new').as_uri()}"
    answers = [git(each, "rev-parse --is-shallow-repository") for each in ("shallow", "new")]
    assert answers == ["true", "false"] and git("new", "show HEAD:file") == "two"
    assert "git+" not in (ROOT / "Makefile").read_text()
