import io
import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from tools.chapters import ROOT

import chargerisk as cr

PAGE = ROOT / "_build/html/beyond/explorer.html"


def needed(site):
    found = cr.assess(site).to_dict()
    spots, power = found["spots"]["needed"], found["power"]["needed_kw"]
    return [f"{math.ceil(size[way]):,}" for size in (spots, power) for way in ("exact", "paper")]


@pytest.mark.parametrize("width", [1280, 360])
def test_the_keyboard_moves_every_slider_to_the_librarys_answer(visit, width):
    page = visit(PAGE, width)
    curves = page.inner_html("#power-chart")
    page.focus("#arrivals")
    for key in "ArrowRight", "ArrowRight", "Tab", "ArrowRight", "Tab", "Home", "Tab", "ArrowLeft":
        page.keyboard.press(key)
    assert page.locator("#widget output").all_inner_texts() == [
        "25 cars/h",
        "$0.03/kWh",
        "$0/h",
        "3.5 h",
    ]

    tariffs = {
        "levels": ("levels-as-run", cr.ServiceLevels([15, 25, 35, 45], [0.2, 0.23, 0.26, 0.29])),
        "deadlines": ("deadline-as-run", cr.Deadlines(2, 0.25, 3.5, 50)),
    }
    sites = {
        k: replace(cr.example(n), arrivals=cr.Arrivals(25), tariff=t)
        for k, (n, t) in tariffs.items()
    }
    for kind, site in sites.items():
        assert page.locator(f"#{kind}-needed td").all_inner_texts() == needed(site)
    shares = [f"{share:.1%}" for share in sites["levels"].stays().level_shares]
    assert page.locator("#shares tbody td:last-child").all_inner_texts() == shares
    assert (
        page.inner_html("#power-chart") != curves and page.locator("#widget polyline").count() == 8
    )


def test_the_page_is_light():
    assert PAGE.stat().st_size < 3_000_000


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_the_labels_can_be_read_in_both_themes(visit, theme):
    page = visit(PAGE)
    page.evaluate("theme => { document.documentElement.dataset.theme = theme; }", theme)
    shot = imread(io.BytesIO(page.locator("#arrivals-value").screenshot()))[..., :3]
    assert np.ptp(shot.mean(axis=2)) > 0.6
