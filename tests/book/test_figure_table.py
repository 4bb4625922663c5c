"""A figure's table holds the values that were given to the plot."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import chargerisk as cr
from chargerisk.book import exact_figures, paper_figures, sketches
from chargerisk.book.figure_table import as_csv, plain, table_of


def read_back(figure):
    return pd.read_csv(io.StringIO(as_csv(table_of(figure))))


def test_lines_bars_bands_and_levels():
    figure = Figure()
    top, bottom = figure.subplots(2, sharex=True)
    top.plot([1, 2, 3], [4, np.nan, 6], label="line")
    top.axhline(5, label="_level")
    bottom.errorbar([1, 2, 3], [7, 8, 9], [1, 2, 3], errorevery=2, label="bars")
    bottom.fill_between([1, 2, 3], [0, 1, 2], [3, 4, 5], label="band")
    top.set(ylabel=r"Cost, $\alpha$ (\$)", title="Above")
    bottom.set(xlabel="Time (h)", ylabel="Power (kW)", xlim=(0, 4))
    assert as_csv(table_of(figure)).splitlines() == [
        'panel,series,Time (h),"Cost, α ($)",Power (kW),'
        '"Power, low end (kW)","Power, high end (kW)"',
        "Above,line,1,4,,,",
        "Above,line,3,6,,,",
        "Above,level,0,5,,,",
        "Above,level,4,5,,,",
        "Power,bars,1,,7,6,8",
        "Power,bars,2,,8,,",
        "Power,bars,3,,9,6,12",
        "Power,band,1,,,0,3",
        "Power,band,2,,,1,4",
        "Power,band,3,,,2,5",
    ]


def test_a_readers_own_figure_needs_no_labels_and_its_text_stays_text():
    figure = Figure()
    axes = figure.subplots()
    assert as_csv(table_of(figure)) == "panel,series\n"
    axes.plot([-1], [2])
    axes.plot([3], [4], label="=1+1")
    axes.scatter([5], [6], label="dots")
    assert as_csv(table_of(figure)) == "panel,series,x,y\ny,y,-1,2\ny,'=1+1,3,4\ny,dots,5,6\n"


def test_stacked_areas_give_their_own_heights():
    menu = cr.example("levels-as-run").tariff
    table = read_back(paper_figures.choice(menu, cr.Uniform(0, 10), [10, 55]))
    at_20 = table[np.isclose(table.iloc[:, 2], 20) & table.series.str.startswith("k")]
    assert list(at_20.iloc[:, 3]) == pytest.approx([0.24, 0.76, 0, 0])


def test_bars_give_what_their_rows_stand_for():
    menu = cr.ServiceLevels([10, 40], [0.2, 0.3])
    table = read_back(sketches.one_stay(menu, 20, 1)).set_index(["series"])
    waiting = table.loc["charging, driver waiting"].iloc[0]
    assert list(waiting.iloc[2:]) == [10, 1, 2]
    stays = menu.choose([20, 20], [0, 100], 0)
    table = read_back(exact_figures.who_is_seen({"a": stays, "b": stays}))
    assert list(table["Rate (kW)"][:4]) == [10, 40, 10, 40]
    assert list(table["Share of cars (0 to 1)"][:4]) == pytest.approx([0.5, 0.5, 0.8, 0.2])


def test_mathematics_becomes_ordinary_letters():
    label = r"$1 - \gamma(\mathcal{R})$, $\eta_{\rm act}$, $\lambda \Delta$ and \$5"
    assert plain(label) == "1 - γ(R), η_act, λ Δ and $5"
