import json
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from tools.chapters import ROOT, chapters, pages

SITE = ROOT / "_build" / "html"
NAMES = [page.name for page in pages()] + ["search"]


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
    assert not re.search(r"\{glue|\\(frac|mathbb|alpha)|\$\$|\bnan\b|np\.float", prose)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert str(ROOT) not in (SITE / f"{name}.html").read_text()
    for link in page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)"):
        assert not link.startswith("file:") or Path(unquote(urlparse(link).path)).exists(), link


@pytest.mark.parametrize("name", [chapter.name for chapter in chapters()])
def test_a_chapter_offers_its_notebook(name):
    assert f"_sources/{name}.ipynb" in (SITE / f"{name}.html").read_text()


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


def test_the_menu_opens_on_a_phone(visit):
    page = visit(SITE / "index.html", width=390)
    page.locator(".primary-toggle:visible").first.click()
    page.locator("a:visible", has_text="Monte Carlo").first.click()
    page.wait_for_url("**/monte-carlo.html")
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    assert page.locator("article h1").inner_text().startswith("Monte Carlo")
