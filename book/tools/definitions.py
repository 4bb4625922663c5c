"""A Sphinx extension that marks the tables of keys and flags, which a phone shows as lists."""

from docutils import nodes
from sphinx.application import Sphinx


def _mark(app: Sphinx, document: nodes.document) -> None:
    for table in document.findall(nodes.table):
        header = [cell.astext() for cell in next(table.findall(nodes.row)).children]
        if header[1:] in (["Meaning"], ["Meaning", "Default"]) and any(
            table.findall(nodes.literal)
        ):
            table["classes"].append("definitions")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _mark)
    return {"parallel_read_safe": True}
