"""A Sphinx extension that lets the search find each numbered item of the paper and the book."""

import json
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

from sphinx.application import Sphinx

from tools.labels import Labels

_MAP = "paper/map"
_ROW = re.compile(r'<td[^>]*><p>(\w[\w ]* (?:A\.)?\d[\d.]*)</p></td>(?s:.*?)href="([^"]*)"')
_SHORT = {
    "Figure": "Fig",
    "Table": "Tab",
    "Theorem": "Thm",
    "Proposition": "Prop",
    "Section": "Sec",
}
_CALL = "Search.setIndex("


def _papers_items(app: Sphinx) -> Iterator[tuple[str, str, str]]:
    """Yield the name, the page and the anchor of each item in the map's first table."""
    html = Path(app.outdir, f"{_MAP}.html").read_text(encoding="utf-8")
    table = html[html.index("<tbody") : html.index("</tbody>")]
    for name, address in _ROW.findall(table):
        page, _, anchor = address.partition("#")
        page = posixpath.join(posixpath.dirname(_MAP), page.removesuffix(".html"))
        yield name, posixpath.normpath(page), anchor


def _books_items(app: Sphinx) -> Iterator[tuple[str, str, str]]:
    """Yield the same for each figure and theorem that the book numbers."""
    places = {name: at[:2] for name, at in app.env.domaindata["std"]["anonlabels"].items()}
    places |= {name: (at["docname"], name) for name, at in vars(app.env)["proof_list"].items()}
    for label, name in Labels().numbered.items():
        if label in places:
            page, anchor = places[label]
            yield name.replace("Fig.", "Figure"), page, anchor


def _add_items(app: Sphinx, failure: Exception | None) -> None:
    """Add the items to the search's list of headings. `searching.js` puts them first."""
    if failure or app.builder.name != "html":
        return
    path = Path(app.outdir, "searchindex.js")
    index = json.loads(path.read_text(encoding="utf-8").removeprefix(_CALL)[:-1])
    for name, page, anchor in [*_books_items(app), *_papers_items(app)]:
        kind, _, number = name.rpartition(" ")
        short = [f"{_SHORT[kind]}{dot} {number}" for dot in (".", "")] if kind in _SHORT else []
        for spelling in name, *short:
            index["alltitles"][spelling] = [[index["docnames"].index(page), anchor or None]]
    path.write_text(f"{_CALL}{json.dumps(index)})", encoding="utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", _add_items)
    return {"parallel_read_safe": True}
