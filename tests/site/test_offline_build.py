"""The whole site builds with no network and no data. The last build's cache keeps this quick."""

import os
import shutil
import subprocess
import sys

from tools.chapters import ROOT


def test_the_site_builds_without_the_logs_and_says_so(tmp_path, visit):
    made = shutil.ignore_patterns("executed", "figures", "acn")
    for folder in "book", "src", "data", "_build/cache":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=made)
    for name in "_config.yml", "_toc.yml":
        shutil.copy(ROOT / name, tmp_path)
    no_index = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "", "PIP_CONFIG_FILE": os.devnull}
    paths = os.pathsep.join(str(tmp_path / folder) for folder in ("book", "src"))
    done = subprocess.run(
        [sys.executable, "-m", "tools", "book"],
        cwd=tmp_path,
        env=os.environ | no_index | {"PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "could not be fetched" in done.stderr and "beyond/real-data, from" in done.stderr
    page = visit(tmp_path / "_build/html/beyond/what-to-build.html")
    assert page.locator("article figure").count() == 3
    assert "The rest of this chapter is left out" in page.inner_text("article")
    notebook = (tmp_path / "_build/html/_sources/beyond/what-to-build.ipynb").read_text("utf-8")
    assert "acn.logs" in notebook
