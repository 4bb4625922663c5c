"""A picture of a design's profit over spots and supply, for the report and the book."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from chargerisk.operations.engine.limits import OVERLOAD
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.questions.design.design_result import Design
from chargerisk.present.kind_summary import at_rate
from chargerisk.present.limit_words import LIMITS
from chargerisk.present.palette import GREEN, INK, ORANGE, PURPLE, RED
from chargerisk.present.plotted import SPOT_COUNT, points, quantities
from chargerisk.present.style import THOUSANDS, canvas, drawing, legend_below

_LOOKS = {
    "most_turned_away": (RED, "-"),
    "least_delivered": (PURPLE, "--"),
    "most_delay_h": (ORANGE, "-."),
    "most_days_short": (GREEN, ":"),
    OVERLOAD: (INK, ":"),
}


def _mark_ranges(axes: Any, result: Design) -> None:
    """Draw the upper ends of the ranges that were searched, where they lie within the map."""
    label, view = "end of the range", axes.viewLim
    for draw, key, top in (
        (axes.axvline, "spots_range", view.x1),
        (axes.axhline, "supply_range_kw", view.y1),
    ):
        is_drawn = key != "spots_range" or not Chargers(result.scenario.site).is_mixed
        if is_drawn and (end := float(result.searched[key][1])) < top:
            draw(end, color=INK, ls=":", lw=1.2, label=label)
            label = f"_{label}"


@drawing
def profit_map(result: Design, width: float = 5.6) -> Figure:
    """Return a map of the profit, on which designs that break a limit are hatched."""
    grid, best = result.profit_map(), result.best
    where: Any = grid.spots, grid.supplies_kw
    figure, axes = canvas(height=4.6, width=width)
    axes.grid(False)
    quantities(axes, x=SPOT_COUNT, panel="Profit")
    if np.nanmax(grid.profit) > np.nanmin(grid.profit):
        # The colours are spent on the upper part, where the choice is made.
        levels = MaxNLocator(10).tick_values(*np.nanquantile(grid.profit, [0.2, 1]))
        colours = axes.contourf(*where, grid.profit, levels, cmap="Blues", extend="min")
        bar = figure.colorbar(colours, label="Profit a year ($)", format=THOUSANDS)
        if not result.brief.has_margin:
            bar.set_label("Cost a year ($)")
            bar.formatter = FuncFormatter(lambda profit, _: f"{0 - profit:,.10g}")
    uses = {
        name: np.log(np.nan_to_num(use, nan=1e3).clip(1e-2, 1e3)) for name, use in grid.uses.items()
    }
    if (worst := np.max(list(uses.values()), axis=0)).max() > 0:
        hatched = axes.contourf(*where, worst, [0, np.inf], colors=[(1, 1, 1, 0.5)], hatches=["//"])
        hatched.set(edgecolor=(0.3, 0.3, 0.3, 0.5), linewidth=0)
    values = {
        "Profit ($ a year)": grid.profit.ravel(),
        "Breaks a limit (1 if so)": worst.ravel() > 0,
    }
    axes.patch.set_label("_designs")
    spots, supplies_kw = (each.ravel() for each in np.meshgrid(*where))
    points(axes.patch, spots, supplies_kw, {name: 1.0 * column for name, column in values.items()})
    for name, use in uses.items():
        if use.min() < 0 < use.max():
            colour, dashes = _LOOKS[name]
            edge = axes.contour(*where, use, [0], colors=colour, linestyles=dashes, linewidths=2.5)
            label = LIMITS[name].name.removeprefix("the ")
            (key,) = axes.plot([], [], dashes, color=colour, label=label)
            points(key, *edge.get_paths()[0].vertices.T)
    site = result.scenario.site
    label = f"Spots{at_rate(site, Chargers(site).kinds.rates_kw[grid.kind])}"
    axes.set(xlabel=label, ylabel="Supply (kW)", autoscale_on=False)
    _mark_ranges(axes, result)
    marks = {"color": "white", "markeredgecolor": INK, "clip_on": False, "zorder": 5}
    axes.plot(
        Chargers(site).counts[grid.kind], best.power_kw, "*", ms=16, label="this design", **marks
    )
    present = result.present if result.scenario.site != result.brief.scenario.site else None
    # The map has only the designed spots of the other kinds, so it may not hold the present site.
    present = None if Chargers(site).is_mixed else present
    if present and present.power_kw and axes.viewLim.contains(present.spots, present.power_kw):
        axes.plot(present.spots, present.power_kw, "o", ms=6, label="present site", **marks)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, axes, 2)
