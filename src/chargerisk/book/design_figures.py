"""Figures for the chapters on what to build."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chargerisk.core.arrays import Array
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.present.palette import BLUE, GREEN, INK, RED
from chargerisk.present.plotted import SPOT_COUNT, quantities
from chargerisk.present.style import BARS, PERCENT, THOUSANDS, canvas, drawing, legend_below


def _estimates(
    axes: Any, x: Array, simulated: Mapping[str, Sequence[AsBuilt]], name: str, scale: float = 1
) -> None:
    """Draw one figure of two series of simulated sites, with its intervals."""
    looks: Any = {"color": BLUE, "marker": "o", "ms": 4}, {"color": RED, "marker": "s", "ms": 8}
    for (label, sites), look in zip(simulated.items(), looks, strict=True):
        value, low, high = scale * np.array([getattr(each, name) for each in sites], float).T
        bars = value - low, high - value
        axes.errorbar(x, value, bars, ls="", mfc="none", label=label, **look, **BARS)


@drawing
def formula_and_simulation(
    supplies_kw: Array, exact: Sequence[Array], simulated: Mapping[str, Sequence[AsBuilt]]
) -> Figure:
    """Return a figure of the exact share turned away and delay, with simulated estimates."""
    figure, panels = canvas(1, 2, height=3.4)
    measures = ("turned_away", 1, "Cars turned away"), ("mean_delay_h", 60, "Mean delay (min)")
    for axes, truth, (name, scale, label) in zip(panels, exact, measures, strict=True):
        axes.plot(supplies_kw, scale * truth, color=INK, lw=1.4, label="formula")
        _estimates(axes, supplies_kw, simulated, name, scale)
        axes.set(xlabel="Supply (kW)", ylabel=label, ylim=0)
    panels[0].yaxis.set_major_formatter(PERCENT)
    return legend_below(figure, panels[0])


@drawing
def rule_and_profit(factors: Array, best: Array, rule: Sequence[float], kept: Array) -> Figure:
    """Return a figure of the best spots and supply against the cost of building, beside a rule."""
    figure, panels = canvas(1, 3, height=3.2, width=7.4)
    for axes, sizes, fixed, title in zip(
        panels, best.T, rule, ["Spots", "Supply (kW)"], strict=False
    ):
        axes.plot(factors, sizes, color=BLUE, label="most profitable")
        axes.axhline(fixed, color=RED, ls="--", label="the paper's rule")
        axes.set(title=title, ylim=0)
        axes.yaxis.set_major_formatter(THOUSANDS)
    panels[2].plot(factors, kept, color=GREEN, label="_the paper's rule")
    panels[2].set(title="Profit that the rule keeps", ylim=(0, 1.03))
    panels[2].yaxis.set_major_formatter(PERCENT)
    names = SPOT_COUNT, "Supply (kW)", "Share of the best profit (0 to 1)"
    for axes, name in zip(panels, names, strict=True):
        axes.set(xlim=factors[[0, -1]], xscale="log", xlabel="Costs, as a multiple")
        quantities(axes, x="Costs of building (multiple of the stated costs)", y=name)
        axes.xaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, panels[0])


@drawing
def kinds_and_pool(
    per_hour: Array, formulas: Mapping[str, Array], simulated: Mapping[str, Sequence[AsBuilt]]
) -> Figure:
    """Return a figure of the share turned away and the margin, against the arrival rate."""
    figure, panels = canvas(1, 2, height=3.6)
    measures = {"turned_away": "Cars turned away", "margin_per_day": "Margin a day ($)"}
    for column, (axes, name) in enumerate(zip(panels, measures, strict=True)):
        for (label, values), dashes in zip(formulas.items(), ("-", "--"), strict=True):
            axes.plot(per_hour, values[:, column], dashes, color=INK, lw=1.4, label=label)
        _estimates(axes, per_hour, simulated, name)
        axes.set(xlabel="Arrivals (cars an hour)", ylabel=measures[name], xlim=0, ylim=0)
    panels[0].yaxis.set_major_formatter(PERCENT)
    return legend_below(figure, panels[0], 2)


@drawing
def waiting_and_gap(flow: Sequence[Array], simulated: Sequence[Array]) -> Figure:
    """Return a figure of the best supply and the saving. Each series has gaps, kW and money."""
    figure, panels = canvas(1, 2, height=3.4)
    for column, label in (1, "Best supply (kW)"), (2, "Saving in a year ($)"):
        axes = panels[column - 1]
        axes.plot(flow[0], flow[column], color=INK, lw=1.4, label="steady flow")
        axes.plot(simulated[0], simulated[column], "o", color=BLUE, label="simulated depot")
        axes.set(xlabel="Gap between day and night ($/kWh)", ylabel=label)
        axes.yaxis.set_major_formatter(THOUSANDS)
    panels[0].set_ylim(0)
    return legend_below(figure, panels[0])
