"""The search, the links to the API, enlarged figures, copying, the drawer, focus and printing."""

import io
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect
from tools.chapters import Page, chapters, pages
from tools.labels import Labels
from tools.site import OUTPUT

import chargerisk as cr

SITE = OUTPUT / "html"


def first_result(page, address, query):
    page.goto(f"{address}search.html?q={query}")
    return page.locator("#search-results li a").first.evaluate("link => link.href")


def test_every_item_of_the_paper_is_the_first_result_for_its_number(visit, address):
    page = visit(f"{address}paper/map.html")
    rows = page.locator("article tbody").first.locator("tr")
    items = dict(
        rows.evaluate_all(
            "all => all.map(r => [r.cells[0].innerText.trim(), r.querySelector('a').href])"
        )
    )
    assert len(items) == len(
        re.findall(
            r"(?m)^\| \w+ (?:Statement )?[A\d][\d.]* \|",
            Page("paper/map").text.split("own numbers for")[0],
        )
    )
    items |= {"fig. 3": items["Figure 3"], "fig 6": items["Figure 6"], "TABLE 3": items["Table 3"]}
    items[Labels().numbered["fig-3"]] = items["Figure 3"]
    for name, target in items.items():
        assert first_result(page, address, name).rstrip("#") == target, name


def test_the_search_box_lands_on_a_figure(visit, address):
    page = visit(f"{address}index.html")
    page.keyboard.press("Control+k")
    page.keyboard.type("Figure 3")
    page.keyboard.press("Enter")
    page.locator("#search-results li a").first.click()
    page.wait_for_url("**/monte-carlo.html#fig-3")
    assert "Figure 3" in page.inner_text("#fig-3 figcaption")


def test_every_library_name_in_a_chapter_links_to_its_entry():
    api, count = (SITE / "guide/api.html").read_text(encoding="utf-8"), 0
    for chapter in chapters():
        html = (SITE / f"{chapter.name}.html").read_text(encoding="utf-8")
        for name in re.findall(r'class="api-name" href="[^"#]*api.html#([\w.]+)"', html):
            assert f'id="{name}"' in api
            count += 1
        unlinked = re.sub(r"(?s)<a\b.*?</a>", "", html)
        assert '<span class="n">cr</span><span class="o">.</span>' not in unlinked, chapter.name
        in_prose = set(re.findall(r'"><span class="pre">(?:cr\.)?(\w+)</span></code>', unlinked))
        assert chapter.name == "guide/tutorial" or not in_prose & set(cr.__all__), chapter.name
    assert count > 100


@pytest.mark.parametrize("by_touch", [True, False])
def test_a_figure_opens_at_a_readable_size_and_closes(visit, address, by_touch):
    page = visit(f"{address}paper/monte-carlo.html", width=390)
    figure, enlarged = page.locator("#fig-3 button.enlarge"), page.locator("dialog.enlarged img")
    figure.tap() if by_touch else figure.press("Enter")
    # A label of 10 points in a figure 7 inches wide then has 14 pixels.
    assert enlarged.bounding_box()["width"] >= 700
    if by_touch:
        page.get_by_role("button", name="Close").tap()
    else:
        page.keyboard.press("ArrowRight")
        page.wait_for_function("document.querySelector('dialog.enlarged div').scrollLeft > 0")
        page.keyboard.press("Escape")
    enlarged.wait_for(state="detached")
    expect(figure).to_be_focused()


def copied(page):
    """What each copy button puts on the clipboard, by the language of its code."""
    page.locator("button.copybtn").first.wait_for(state="attached")
    return page.evaluate(
        """() => {
          const found = [];
          document.addEventListener("copy", () => found.at(-1).push(document.activeElement.value));
          for (const button of document.querySelectorAll("button.copybtn")) {
            const isShell = button.parentNode.querySelector(".cell-magic");
            found.push([isShell ? "bash" : button.closest("[class*=highlight-]").className]);
            document.execCommand = () => document.dispatchEvent(new Event("copy"));
            button.click();
          }
          return found;
        }"""
    )


@pytest.mark.parametrize(
    "name",
    [
        p.name
        for p in pages()
        if re.search(r"```(\{code|\{eval|bash|python)", p.text) and p.name != "index"
    ],
)
def test_what_is_copied_is_code(visit, name):
    page = visit(SITE / f"{name}.html")
    page.evaluate("document.querySelectorAll('details').forEach(each => { each.open = true; })")
    if page.locator("div.highlight").count():
        for language, text in copied(page):
            assert not re.search(r"(?m)^(>>>|%%|\$ )", text) and "output" not in language
            if "bash" in language:
                subprocess.run(["bash", "-n"], input=text, text=True, check=True)
            elif "python" in language or "default" in language:
                compile(text, name, "exec")


def test_the_examples_of_the_api_run_as_copied(visit, tmp_path):
    texts = [text for _, text in copied(visit(SITE / "guide/api.html"))]
    assert len(texts) > 30
    code = "\n".join(f"exec({text!r}, {{}})" for text in texts)
    subprocess.run([sys.executable, "-"], input=code.encode(), cwd=tmp_path, check=True)


@pytest.mark.parametrize("side", ["primary", "secondary"])
@pytest.mark.parametrize("by_touch", [True, False])
def test_a_drawer_opens_closes_and_returns_the_focus(visit, side, by_touch):
    page = visit(SITE / "paper/bounds.html", width=390)
    button = page.locator(f".{side}-toggle:visible").first
    link = page.locator("dialog[open] a:visible, .bd-sidebar-primary a:visible").last
    for _ in range(2):
        button.tap() if by_touch else button.press("Enter")
        page.wait_for_function("document.activeElement.closest('dialog[open]')")
        assert link.is_visible()
        if by_touch:
            page.touchscreen.tap(380 if side == "primary" else 10, 500)
        else:
            page.keyboard.press("Escape")
        page.locator("dialog[open]").wait_for(state="detached")
        expect(button).to_be_focused()


def test_the_drawer_leads_to_a_chapter(visit):
    page = visit(SITE / "index.html", width=390)
    page.locator(".primary-toggle:visible").first.tap()
    page.locator("dialog[open] a", has_text="Monte Carlo").first.tap()
    page.wait_for_url("**/monte-carlo.html")
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    assert page.locator("article h1").inner_text().startswith("7. Monte Carlo")


FOCUSED = """() => {
  const element = document.activeElement, style = getComputedStyle(element);
  const box = element.getBoundingClientRect();
  const hasRing = style.outlineStyle !== "none" && parseFloat(style.outlineWidth) >= 1;
  const isOnScreen = box.right > 0 && box.left < innerWidth;
  const isSeen = isOnScreen && element.checkVisibility({ opacityProperty: true });
  return [element === document.body, hasRing && isSeen, element.cloneNode().outerHTML];
}"""


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("name", ["beyond/queues", "beyond/explorer", "paper/bounds", "search"])
def test_every_control_shows_its_focus(visit, name, width):
    page, faults = visit(SITE / f"{name}.html", width), []
    page.add_style_tag(
        content="* { transition: none !important; scroll-behavior: auto !important; }"
    )
    for _ in range(400):
        page.keyboard.press("Tab")
        is_end, has_ring, control = page.evaluate(FOCUSED)
        if is_end:
            break
        faults += [control] * (not has_ring)
    assert is_end and faults == []


def test_a_page_printed_from_the_dark_theme_is_dark_on_white(visit):
    page = visit(SITE / "beyond/queues.html")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    page.emulate_media(media="print")
    page.wait_for_function("document.documentElement.dataset.theme === 'light'")
    for part in "article section > p >> nth=0", "article .highlight >> nth=0":
        shot = imread(io.BytesIO(page.locator(part).screenshot()))[..., :3].mean(axis=2)
        assert np.median(shot) > 0.9 and shot.min() < 0.3
    page.emulate_media(media="screen")
    page.wait_for_function("document.documentElement.dataset.theme === 'dark'")


def test_no_two_works_are_cited_alike_and_the_api_has_no_raw_power(visit):
    labels = Labels()
    cited = [labels.citation(key) for key in labels.works]
    assert len(set(cited)) == len(cited)
    assert "^" not in visit(SITE / "guide/api.html").inner_text("article")
