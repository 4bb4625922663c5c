import json
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from check_install import raw_markup
from tools import repository
from tools.chapters import ROOT, Page, chapters, pages
from tools.figure import figures, short_name
from tools.labels import Labels

SITE = ROOT / "_build" / "html"
NAMES = [page.name for page in pages()] + ["search"]
LABELS = Labels()


@pytest.mark.parametrize("name", NAMES)
def test_a_page_is_whole_and_fits_a_phone(visit, name):
    page = visit(SITE / f"{name}.html", width=390)
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    assert page.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    images = page.eval_on_selector_all(
        "article img", "all => all.map(i => [i.naturalWidth, i.alt])"
    )
    assert all(width > 0 and len(alt) > 30 for width, alt in images), images
    prose = page.eval_on_selector_all(
        "article :is(p, td)", "all => all.map(p => p.innerText).join()"
    )
    assert not re.search(r"\{glue|\{claim|\\(frac|mathbb|alpha)|\$\$|\bnan\b|np\.float", prose)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    wide = page.locator("article table").evaluate_all(
        "all => all.filter(t => t.getBoundingClientRect().right > 390).map(t => t.innerText)"
    )
    assert wide == []
    captions = page.eval_on_selector_all(
        "figure[id^=fig-]",
        "all => all.map(f => [f.id, f.querySelector('.caption-number').innerText])",
    )
    chapter = LABELS.chapters.get(name, 0 if name == "index" else "G")
    expected = [f"Fig. {chapter}.{n}" for n in range(1, len(captions) + 1)]
    assert chapter == "G" or [caption.strip() for _, caption in captions] == expected
    assert all(caption.strip() == LABELS.numbered[label] for label, caption in captions)
    assert page.locator("mark.untrue").count() == 0
    assert str(ROOT) not in (SITE / f"{name}.html").read_text()
    for link in page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)"):
        assert not link.startswith("file:") or Path(unquote(urlparse(link).path)).exists(), link


@pytest.mark.parametrize("name", [chapter.name for chapter in chapters()])
def test_a_chapter_offers_its_notebook(name):
    assert f"_sources/{name}.ipynb" in (SITE / f"{name}.html").read_text()
    for cell in json.loads((SITE / f"_sources/{name}.ipynb").read_bytes())["cells"]:
        shown = [each.get("data", {}).get("text/markdown", "") for each in cell.get("outputs", ())]
        assert raw_markup("\n".join("".join(text) for text in [cell["source"], *shown])) == []


@pytest.mark.parametrize("name", [chapter.name for chapter in chapters()])
def test_a_notebook_numbers_its_equations_and_theorems_as_the_page_does(name):
    html = (SITE / f"{name}.html").read_text(encoding="utf-8")
    notebook = (SITE / f"_sources/{name}.ipynb").read_text(encoding="utf-8")
    assert set(re.findall(r'"eqno">\((\d+)\)', html)) == set(re.findall(r"tag\{(\d+)\}", notebook))
    for number in re.findall(r'"caption-number">(\w[^<]*\d) ', html):
        assert f"**{number}" in notebook


@pytest.mark.parametrize(("name", "runs"), [("paper/choice", True), ("guide/rerun", False)])
def test_a_page_links_to_the_repository_only_if_that_is_known(name, runs):
    html, known = (SITE / f"{name}.html").read_text(encoding="utf-8"), repository.known()
    found = re.findall(r'href="(https://mybinder.org/v2[^"]*|[^"]*/blob/[^"]*/book/[^"]*)"', html)
    expected = [known.source(name), runs and known.binder(name)] if known else []
    assert found == [link for link in expected if link]


def test_a_downloaded_notebook_runs_under_plain_papermill(tmp_path):
    papermill = Path(sys.executable).with_name("papermill")
    notebook = SITE / "_sources/paper/monte-carlo.ipynb"
    subprocess.run([papermill, notebook, "out.ipynb", "-p", "runs", "20"], cwd=tmp_path, check=True)
    assert (tmp_path / "figures/fig2-levels-spots.svg").exists()


def test_the_site_records_what_made_it():
    (path,) = SITE.glob("_downloads/*/build-record.json")
    found = json.loads(path.read_text())
    assert found["packages"]["numpy"] == version("numpy")
    assert {"seed", "runs", "rates_kw"} <= found["parameters"]["paper/monte-carlo"].keys()


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("name", [chapter.name for chapter in chapters()])
def test_no_equation_is_clipped(visit, name, width):
    clipped = visit(SITE / f"{name}.html", width).eval_on_selector_all(
        "article :is(div.math, mjx-container[display], [class*='tag_ledger'] .cell_output)",
        "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)",
    )
    assert clipped == []


def test_a_phone_lists_the_keys_and_keeps_the_rows_of_a_printed_table_whole(visit):
    page = visit(SITE / "guide/scenario-file.html", width=390)
    meaning = page.locator("tr", has_text="most_delay_h").locator("td").nth(1)
    assert meaning.bounding_box()["width"] > 300
    page = visit(SITE / "guide/tutorial.html", width=390)
    lines = page.locator(".stream .-Color-Bold", has_text="95% interval").evaluate_all(
        "all => all.map(e => e.getClientRects().length)"
    )
    assert set(lines) == {1}


def test_tables_and_results_keep_the_papers_numbers_under_numbered_chapters(visit):
    page = visit(SITE / "paper/map.html")
    rows = page.locator("article tbody").first.locator("tr").all_inner_texts()
    assert len(rows) > 20
    for theirs, _, ours in (row.replace("\n", "").split("\t") for row in rows):
        if re.fullmatch(r"(Table|Assumption|Theorem|Proposition|Corollary) \d", theirs):
            assert ours.strip() == theirs


def test_every_figure_shows_its_name():
    for name, chapter in figures().values():
        text = (SITE / f"{chapter.name}.html").read_text(encoding="utf-8")
        assert re.search(rf"{name}\.svg.*?>FIG=([\w-]+)<", text, re.DOTALL)[1] == short_name(name)


@pytest.mark.parametrize(
    ("name", "link", "line"),
    [
        ("paper/choice", "a.source-figure", "@drawing"),
        (
            "paper/capacity",
            "a.source-name:has-text('book.steady_scenario')",
            "def steady_scenario(",
        ),
        ("guide/api", "[id='chargerisk.assess'] a.source-api", "def assess("),
        ("guide/api", "[id='chargerisk.PowerLaw.tail'] a.source-api", "def tail("),
    ],
)
def test_a_source_link_lands_on_the_definition(visit, name, link, line):
    page = visit(SITE / f"{name}.html")
    page.locator(link).first.click()
    page.wait_for_url("**/source/*")
    page.wait_for_load_state()
    assert page.inner_text(".source-page span:target").strip().startswith(line)


@pytest.mark.parametrize("name", [chapter.name for chapter in chapters()])
def test_every_drawn_figure_links_to_its_source(name):
    text = (SITE / f"{name}.html").read_text(encoding="utf-8")
    drawn = re.findall(r"figures/[\w-]+\.svg", Page(name).text)
    assert text.count('class="source-figure"') == len(drawn)
