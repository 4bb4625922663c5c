"""The explorer as a reader uses it, from a server and from the disk."""

import io
import math
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from clicking import saved
from matplotlib.image import imread

import chargerisk as cr

PAGE = "beyond/explorer.html"


@pytest.fixture
def page(visit, address):
    return visit(address + PAGE, 390)


def row(page, heading):
    return page.locator(".explorer tr", has_text=heading).locator("td").all_inner_texts()


def sizes(page):
    return row(page, "Spots needed") + row(page, "Supply needed")


def needed(site, risk=0.01):
    found = cr.assess(site, risk)
    pairs = found.spots.needed, found.power.needed_kw
    return [f"{math.ceil(size):,}" for each in pairs for size in (each.exact, each.paper)]


def box(page, name):
    return page.locator(f".explorer [name={name}]")


def saved_scenario(page, tmp_path):
    name, contents = saved(page, page.get_by_role("button", name="Save the scenario"))
    (tmp_path / name).write_bytes(contents)
    return cr.load_scenario(tmp_path / name)


def test_the_presets_and_the_warning(page):
    assert sizes(page) == needed(cr.example("levels-as-run"))
    shares = [f"{share:.1%}" for share in cr.example("levels-as-run").stays().level_shares]
    assert page.locator(".shares tbody td").all_inner_texts() == shares
    warned = []
    for index in range(4):
        page.get_by_label("Start from").select_option(index=index)
        assert page.locator(".results").is_visible()
        warned.append("unsafe" in page.inner_text(".summary"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert warned == [False, False, True, False]


def test_the_keyboard_alone_gives_a_site_that_the_library_reads(page, tmp_path):
    box(page, "arrivals").focus()
    for text in "12,5", "10", "60", "1", "25", "0", "2":
        page.keyboard.press("Control+a")
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    page.get_by_role("button", name="Remove level 2").press("Enter")
    page.keyboard.press("Enter")  # the focus is now on "Add a level"
    page.keyboard.press("Control+a")
    page.keyboard.type("150")
    box(page, "risk").fill("0,1")
    site = saved_scenario(page, tmp_path)
    assert site.arrivals.per_hour == 12.5
    assert site.drivers == cr.Drivers(cr.Uniform(10, 60), cr.Uniform(1, 25), cr.Uniform(0, 2))
    assert site.tariff == cr.ServiceLevels([15, 35, 45, 150], [0.2, 0.24, 0.26, 0.28], 2)
    assert sizes(page) == needed(site, 0.001)
    assert page.inner_text(".command").endswith("--risk 0.001")
    shown = float(row(page, "supply is exceeded")[0].rstrip("%"))
    assert shown == pytest.approx(100 * cr.assess(site).power_risk, rel=0.01)


@pytest.mark.parametrize(
    ("name", "text", "beside", "message"),
    [
        ("arrivals", "", "arrivals", "Enter a number"),
        ("arrivals", "20 cars", "arrivals", "no unit"),
        ("arrivals", "1,000", "arrivals", "Write 1000 or 1.000"),
        ("arrivals", "900000", "arrivals", "up to 20,000"),
        ("arrivals", "1e999", "arrivals", "or less"),
        ("price-1", "-0.2", "price-1", "negative"),
        ("price-3", "0.21", "price-3", "slower level 2"),
        ("rate-2", "15", "rate-2", "Level 1 has this rate"),
        ("energy-low", "150", "energy-high", "reversed"),
        ("energy-high", "0", "energy-high", "0.1 or more"),
        ("spots", "2.5", "spots", "whole"),
        ("risk", "0", "risk", "0.01 or more"),
    ],
)
def test_a_wrong_entry_gets_a_message_and_no_result(visit, served, name, text, beside, message):
    page = visit(served + PAGE)
    before, old = sizes(page), box(page, name).input_value()
    box(page, name).fill(text)
    assert message in page.inner_text(f"#explorer-{beside}-fault")
    assert page.locator("[aria-invalid=true]").count() == 1
    assert page.locator(".results").is_hidden() and "needs" not in page.inner_text(".summary")
    box(page, name).fill(old)
    assert sizes(page) == before and page.locator("[aria-invalid=true]").count() == 0


def test_the_address_holds_the_settings_and_the_pin(page, visit):
    first = sizes(page)
    page.get_by_role("button", name="Pin these").click()
    page.get_by_label("Deadlines").check()
    under_deadlines = sizes(page)
    box(page, "arrivals").press("Control+a")
    box(page, "arrivals").press_sequentially("135")
    last = sizes(page)
    assert last[2:4] + last[6:] == first and last != under_deadlines
    assert page.locator(".power-chart polyline").count() == 4
    assert sizes(visit(page.evaluate("location.href"))) == last
    page.locator("#things-to-try .headerlink").dispatch_event("click")
    page.reload()
    assert sizes(page) == last
    for expected in last, under_deadlines:
        page.go_back()
        page.wait_for_function(
            "text => document.querySelector('.sizes').innerText.includes(text)", arg=expected[4]
        )
        assert sizes(page) == expected


def test_a_damaged_address_gives_a_preset_and_a_message(page, visit, address):
    first = sizes(page)
    page.get_by_role("button", name="Pin these").click()
    box(page, "arrivals").fill("30")
    whole, markup = page.evaluate("location.href"), quote("<img src=x onerror=document.title=1>")
    for url in (
        whole[:-2],
        whole[: len(whole) // 2],
        whole.replace("&arrivals=30", f"&arrivals={markup}"),
        whole.replace("pinned-kind=menu", f"pinned-kind={markup}"),
        whole.replace("&rate-2=", "&rate-9="),
        f"{address}{PAGE}?arrivals=%E0%A4%A",
    ):
        page.goto(url)
        assert "damaged" in page.inner_text(".notice") and sizes(page) == first, url
        assert page.locator(".explorer img").count() == 0
    page.goto(f"{whole}&utm_source=mail&__proto__=1")
    assert page.locator(".notice").is_hidden() and box(page, "arrivals").input_value() == "30"


def test_the_saved_curves_are_the_librarys(page):
    page.get_by_role("button", name="Pin these").click()
    box(page, "arrivals").fill("10")
    name, contents = saved(page, page.get_by_role("button", name="Save the curves"))
    table = pd.read_csv(io.BytesIO(contents))
    curves = dict(iter(table.groupby(["panel", "series"])))
    assert name == "curves.csv" and len(curves) == 8
    stays = cr.example("levels-as-run").stays()
    for key, size, risk in [
        (("spots", "present: exact"), "Spots (count)", cr.SpotsLaw.of(stays, 10).tail),
        (("power", "pinned: exact"), "Supply (kW)", cr.PowerLaw.of(stays, 20).tail),
        (("power", "present: paper's bound"), "Supply (kW)", cr.PaperBounds.of(stays, 10).gamma),
    ]:
        curve = curves[key]
        assert list(curve["Risk (0 to 1)"]) == pytest.approx(risk(curve[size].to_numpy()), rel=1e-3)


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_text_can_be_read_in_both_themes(visit, served, theme):
    page = visit(served + PAGE)
    page.evaluate("theme => { document.documentElement.dataset.theme = theme; }", theme)
    page.get_by_label("Start from").select_option(index=2)
    for part in (
        "[name=arrivals]",
        ".pin",
        ".unsafe",
        ".sizes td >> nth=1",
        ".power-chart text >> nth=0",
    ):
        shot = imread(io.BytesIO(page.locator(f".explorer >> {part}").screenshot()))[..., :3]
        assert np.ptp(shot.mean(axis=2)) > 0.55, part
