"""A Sphinx extension that runs the chapters, so that `jupyter-book build .` builds the book."""

import os
import subprocess
import sys
from typing import Any

from sphinx.application import Sphinx

from tools.chapters import BOOK, ROOT
from tools.site import STAGE, STAGED


def _read_the_executed_pages(app: Sphinx, config: Any) -> None:
    """Point Sphinx at the executed pages, and first run the chapters if that is still to do."""
    if not os.environ.get(STAGED):
        command = [sys.executable, "-m", "tools", "stage", "--set", os.environ.get("SET", "")]
        try:
            code = subprocess.call(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(BOOK)})
        except KeyboardInterrupt:
            code = 130
        if code:
            sys.exit(code)
    app.srcdir = app.confdir = type(app.srcdir)(STAGE)


def setup(app: Sphinx) -> dict[str, bool]:
    # Run before any other extension looks for the pages.
    app.connect("config-inited", _read_the_executed_pages, priority=0)
    return {"parallel_read_safe": True}
