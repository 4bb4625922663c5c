import json
import re

import baseline
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from tools.chapters import Page
from tools.figure import figures

from chargerisk.book.figure_table import plain

STORED = json.loads(baseline.STORED.read_text())
each_figure = pytest.mark.parametrize("name", sorted({name for name, _ in figures().values()}))
# The shapes whose coordinates are not their values, by figure. test_figure_table checks those.
OTHERWISE = {
    "fig1-choice": r"k\$ =",
    "fig8-who-is-seen": "",
    "fig23-calibration": r"\d\.6$",
    "fig24-calibration-power": r"\d\.6$",
    "one-stay": "",
    "length-bias": "",
    "profit-map": r"1\.[3-9]$",
    "supply-by-way": r"\d\.4$",
}


@pytest.fixture(scope="module")
def drawn():
    return baseline.current()


def test_the_figures_draw_the_series_in_the_baseline(drawn):
    assert list(drawn) == list(STORED)


@pytest.mark.parametrize("figure", sorted({name.split()[0] for name in STORED}))
def test_a_figures_numbers_match_the_baseline(drawn, figure):
    # These show optimised tariffs, and which of several near-ties wins depends on rounding.
    error = 0.05 if figure[:5] in ("fig17", "fig18", "fig19") else 1e-5
    for name, numbers in STORED.items():
        if name.split()[0] == figure:
            assert drawn[name] == pytest.approx(numbers, rel=error, abs=1e-12), name


@each_figure
def test_each_figure_comes_in_three_formats(name):
    for kind, start in {"svg": b"<?xml", "png": b"\x89PNG", "pdf": b"%PDF"}.items():
        assert (baseline.FIGURES / f"{name}.{kind}").read_bytes().startswith(start)


def table_of(name):
    return pd.read_csv(baseline.FIGURES / f"{name}.csv")


@each_figure
def test_a_figures_table_names_its_panels_series_and_units(name):
    table, svg = table_of(name), (baseline.FIGURES / f"{name}.svg").read_text(encoding="utf-8")
    assert list(table)[:2] == ["panel", "series"] and table.notna().any().all()
    assert all(re.fullmatch(r"[A-Z][^\\{}]+ \([^()]+\)", column) for column in list(table)[2:])
    names = [*table.panel.unique(), *table.series.unique()]
    assert all(isinstance(each, str) and not re.search(r"^[_']|\\", each) for each in names)
    # A series without a label of its own would be named after its quantity.
    assert not set(table.series) & {column.rpartition(" (")[0] for column in table}
    # The SVG keeps each piece of text in a comment.
    legends = re.findall(r'(?s)\n( +)<g id="legend_\d+">(.*?)\n\1</g>', svg)
    keys = {plain(key) for _, legend in legends for key in re.findall(r"<!-- (.*) -->", legend)}
    assert keys <= set(table.series) and bool(keys) == ('id="legend_' in svg)
    panels = len(re.findall(r'<g id="axes_\d+">', svg)) - (name == "profit-map")  # its colour bar
    assert table.panel.nunique() == panels


@each_figure
def test_a_figures_table_holds_every_point_that_is_drawn(name):
    drawn = json.loads((baseline.FIGURES / f"{name}.json").read_text())
    panels = [rows for _, rows in table_of(name).groupby("panel", sort=False)]
    for label, points in drawn.items():
        if points and not re.search(OTHERWISE.get(name, "$^"), label):
            if (place := int(label.partition(".")[0])) > len(panels):
                continue
            listed = np.unique(panels[place - 1].select_dtypes("number").to_numpy())
            listed = listed[np.isfinite(listed)]
            # A line across a panel has one coordinate as a share of it, and a row may be a name.
            sides = [
                np.isclose(np.unique(v)[:, None], listed, 1e-8).any(1).all()
                for v in zip(*points, strict=True)
            ]
            is_one_sided = len(points) == 2 or name in (
                "fig21-who-loses",
                "fig25-growing",
                "supply-by-way",
            )
            assert any(sides) if is_one_sided else all(sides), label


@each_figure
def test_the_guides_code_draws_the_figure_from_its_table_alone(name):
    (code,) = re.findall(r"(?ms)^```python\n(.*?)^```", Page("guide/figures").text)
    plt.switch_backend("agg")
    exec(code.replace("my-figures/fig3-levels-power", str(baseline.FIGURES / name)), {})
    redrawn = [plt.figure(number).axes[0] for number in plt.get_fignums()]
    plt.close("all")
    for axes, (_, rows) in zip(redrawn, table_of(name).groupby("panel", sort=False), strict=True):
        assert [line.get_label() for line in axes.lines] == list(rows.series.unique())
        points = sum(np.isfinite(line.get_xydata()).all(axis=1).sum() for line in axes.lines)
        assert points + sum(rows.series == "8 days in 10") == len(rows)
