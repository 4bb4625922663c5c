"""Figures for the chapter on drivers who can go elsewhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.model.elsewhere import Elsewhere
from chargerisk.operations.questions.assess import Assessment
from chargerisk.present import words
from chargerisk.present.palette import BLUE, GREEN, GREY, INK, ORANGE, RED
from chargerisk.present.plots import time_axis
from chargerisk.present.plotted import SPOT_COUNT, quantities
from chargerisk.present.style import PERCENT, THOUSANDS, canvas, drawing, legend_below

_A_DAY = "\\$ a day"


def _money(results: Sequence[Any], name: str) -> Array:
    return np.array([getattr(each.money, f"{name}_per_day") for each in results])


@drawing
def demand_and_margin(prices: Array, results: Sequence[Assessment], other: Elsewhere) -> Figure:
    """Return a figure of the share of drivers who accept each price, and of a day's money."""
    figure, (left, right) = canvas(1, 2, height=3.5)
    shares = np.array([each.stays.stay_share for each in results])
    energy = shares * [each.stays.mean_energy_kwh for each in results]
    left.plot(prices, shares, color=INK, label="drivers")
    left.plot(prices, energy / (energy.max() or 1), ":", color=INK, label="their energy")
    margin = _money(results, "margin")
    right.plot(prices, _money(results, "revenue"), "--", color=GREEN, label="revenue")
    right.plot(prices, _money(results, "energy_cost"), "-.", color=RED, label="cost of energy")
    right.plot(prices, margin, color=BLUE, label="margin")
    right.plot(prices[margin.argmax()], margin.max(), "o", color=BLUE, label="_highest margin")
    for axes, label in (left, "price elsewhere"), (right, "_price elsewhere"):
        axes.axvline(other.price_per_kwh, color=GREY, lw=1, label=label)
        axes.set(xlabel="Price (\\$/kWh)")
    left.set(ylabel="Share that accepts", ylim=(0, 1.03))
    right.set(ylabel=_A_DAY)
    quantities(right, y="Money ($ a day)")
    left.yaxis.set_major_formatter(PERCENT)
    right.yaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, [left, right])


@drawing
def as_it_fills(
    spots: Array, prices: Array, margins: Array, without_rule: tuple[Array, Array] | None = None
) -> Figure:
    """Return a figure of the best price within the risk, and its margin, against the spots.

    `without_rule` holds the best prices and their margins when the risk may have any value.
    """
    figure, (left, right) = canvas(1, 2, height=3.4)
    for panel, (axes, values) in enumerate([(left, prices), (right, margins)]):
        axes.plot(spots, values, "o-", color=BLUE, ms=4, label="with the rule on risk")
        if without_rule is not None:
            axes.plot(spots, without_rule[panel], "s--", color=RED, ms=3.5, label="without it")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        quantities(axes, x=SPOT_COUNT)
    left.set(xlabel="Spots", ylabel="Best price (\\$/kWh)")
    right.set(xlabel="Spots", ylabel=f"Margin ({_A_DAY})", ylim=0)
    right.yaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, left)


def lowest_peak(results: Sequence[Assessment]) -> int:
    """Return the index of the first result whose demand for power is the lowest."""
    return int(np.argmin([each.power_needed_kw for each in results]))


@drawing
def peak_price(extras: Array, results: Sequence[Assessment]) -> Figure:
    """Return a figure of a day's power under three surcharges, and of its peak under each one.

    The three are no surcharge, the least one that gives the lowest peak, and the highest one.
    """
    figure, (left, right) = canvas(1, 2, height=3.5, sharey=True)
    styles = {len(extras) - 1: (ORANGE, ":"), lowest_peak(results): (BLUE, "-"), 0: (RED, "--")}
    for at, (colour, dashes) in sorted(styles.items()):
        curves = results[at].curves
        label = (
            f"{words.number(100 * extras[at], '.0f cents')} more" if extras[at] else "no surcharge"
        )
        left.plot(curves.hour, curves.power_needed_kw, dashes, color=colour, lw=1.6, label=label)
        dot = {"color": colour, "ms": 8, "zorder": 3, "label": f"_{label}"}
        right.plot(100 * extras[at], results[at].power_needed_kw, "o", **dot)
    time_axis(left, results[0].period_h or DAY_H)
    left.set(ylabel="Demand for power (kW)", ylim=0)
    highest = [each.power_needed_kw for each in results]
    right.plot(100 * extras, highest, "o-", color=INK, ms=4, label="_every surcharge")
    quantities(left, panel="Through the day")
    quantities(right, panel="The day's highest demand")
    right.set(xlabel="Peak surcharge (cents/kWh)")
    left.yaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, left)
