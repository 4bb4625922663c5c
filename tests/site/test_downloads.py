"""Each figure and notebook is saved whole by a click, from a server and from the disk."""

import pytest
from clicking import saved
from tools.figure import figures
from tools.site import FIGURES, OUTPUT, PLAIN

SITE = OUTPUT / "html"
DRAWN = set(figures().values())


@pytest.mark.parametrize("chapter", sorted({chapter.name for _, chapter in DRAWN}))
def test_each_figure_links_to_its_files(chapter):
    html = (SITE / f"{chapter}.html").read_text(encoding="utf-8")
    for name in (name for name, page in DRAWN if page.name == chapter):
        for file in (f"{name}.{kind}" for kind in ("png", "svg", "pdf", "csv")):
            assert f'figures/{file}" download' in html
            assert (SITE / "figures" / file).read_bytes() == (FIGURES / file).read_bytes()
            assert (SITE / "figures" / f"{file}.js").is_file()


@pytest.mark.parametrize(
    ("chapter", "label", "name"),
    [("index", "fig-found", "found"), ("paper/monte-carlo", "fig-3", "fig3-levels-power")],
)
def test_a_click_saves_a_figure(visit, address, chapter, label, name):
    page = visit(f"{address}{chapter}.html", width=390)
    for kind in "png", "svg", "pdf", "csv":
        link = page.locator(f"#{label}").get_by_role("link", name=kind.upper(), exact=True)
        assert saved(page, link) == (f"{name}.{kind}", (FIGURES / f"{name}.{kind}").read_bytes())
    assert page.url == f"{address}{chapter}.html"


def test_a_click_saves_the_notebook(visit, address):
    page = visit(f"{address}paper/choice.html")
    page.locator(".dropdown-download-buttons > button").click()
    found = saved(page, page.locator("a.btn-download-source-button"))
    assert found == ("choice.ipynb", (PLAIN / "paper/choice.ipynb").read_bytes())
    assert len(page.context.pages) == 1
