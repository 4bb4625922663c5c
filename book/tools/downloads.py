"""A Sphinx extension that offers each figure's files, and lets a site on disk save its files.

A browser does not let a page from the disk read or save the files beside it, but it does let the
page run a script. So each file also gets a script that holds it, which `downloads.js` loads.
"""

import shutil
from base64 import b64encode
from collections.abc import Callable
from pathlib import Path

from sphinx.application import Sphinx

from tools.site import FIGURES

_KINDS = "png", "svg", "pdf", "csv"


def links(name: str, path_to: Callable[..., str]) -> str:
    """Return the links to a figure's files. `path_to` is Sphinx's `pathto` for the page."""
    return " ".join(
        f'<a class="figure-file" href="{path_to(f"figures/{name}.{kind}", True)}" download '
        f'title="Save {name}.{kind}">{kind.upper()}</a>'
        for kind in _KINDS
    )


def _offer(app: Sphinx, failure: Exception | None) -> None:
    if failure or app.builder.name != "html":
        return
    site = Path(app.outdir)
    (site / "figures").mkdir(exist_ok=True)
    for path in (path for kind in _KINDS for path in FIGURES.glob(f"*.{kind}")):
        shutil.copy(path, site / "figures")
    for folder in "figures", "_sources", "_downloads":
        for path in [each for each in (site / folder).rglob("*.*") if each.suffix != ".js"]:
            contents = b64encode(path.read_bytes()).decode()
            script = f'document.currentScript.dataset.contents = "{contents}";\n'
            Path(f"{path}.js").write_text(script, encoding="ascii")


def setup(app: Sphinx) -> dict[str, bool]:
    # Run after `tools.buttons` has put the plain notebooks in place.
    app.connect("build-finished", _offer, priority=900)
    return {"parallel_read_safe": True}
