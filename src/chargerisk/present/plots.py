"""Pictures of an assessment, for the report and the book."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargerisk.core.arrivals import DAY_H, DAY_NAMES
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.assess import Assessment
from chargerisk.present import words
from chargerisk.present.palette import BLUE, GREY, INK, RED
from chargerisk.present.plotted import quantities
from chargerisk.present.style import PERCENT, THOUSANDS, canvas, drawing, legend_below

# A figure's width in inches, narrow enough to read on a phone.
NARROW = 4.3
ROUND_STEPS = 1, 2, 5, 10


@drawing
def risk_curve(result: Assessment, what: str) -> Figure:
    """Return a figure of the risk against the size built. `what` is "spots" or "power"."""
    site, spots = result.scenario.site, what == "spots"
    if spots and Chargers(site).is_mixed:
        return _risk_by_kind(result)
    demand, with_other_kw = result.spots_law if spots else result.power_law, None
    needed = result.spots_needed if spots else result.power_needed_kw
    tail: Any = result.overload_risk
    if spots:
        # Regulars can need fewer spots than the quantile, since no car of theirs then finds none.
        fleet = needed if needed < demand.quantile(result.risk) else np.inf

        def tail(count: Any) -> Any:
            return np.where(np.less(count, fleet), demand.tail(count), 0)
    else:
        with_other_kw = result.power.with_other_load_kw
    built = Chargers(site).spots if spots else site.power_kw
    write = words.spots if spots else words.kw_needed
    floor = _lowest_chance(result.risk)
    low, high = demand.quantile(max(0.9, result.risk)), max(demand.quantile(floor), 1)
    if with_other_kw is not None:
        low, high, needed = (max(kw + with_other_kw - needed, 0) for kw in (low, high, needed))
    if built is not None:
        low, high = min(low, 0.97 * built), max(high, min(1.03 * built, 2 * high))
    sizes = np.linspace(low, high, 400)
    sizes = np.unique(np.ceil(sizes)) if spots else sizes

    figure, axes = canvas(height=3.3, width=NARROW)
    axes.plot(sizes, np.maximum(tail(sizes), floor / 10), color=BLUE)
    mark = max(tail(needed), floor)
    name = "demand" if with_other_kw is None else "with other load"
    axes.plot(needed, mark, "o", color=BLUE, clip_on=False, label=f"{name}: {write(needed)}")
    if built is not None and built <= high:
        axes.axvline(built, color=RED, ls="--", lw=1.5, label=f"built: {write(built)}")
    return _finished_risk_curve(figure, axes, result.risk, spots)


def _lowest_chance(risk: float) -> float:
    return max(min(risk / 100, 1e-4), 1e-15)


def _risk_by_kind(result: Assessment) -> Figure:
    """Return a figure with a curve for each kind of charger, and a dot at its present spots."""
    (figure, axes), floor = canvas(height=3.3, width=NARROW), _lowest_chance(result.risk)
    for kind in (each for each in result.spots.chargers or () if each.mean):
        sizes = np.arange(max(kind.law.quantile(floor), min(kind.spots, 3 * kind.needed)) + 1)
        (line,) = axes.plot(sizes, kind.law.tail(sizes), label=f"{kind.rate_kw:g} kW")
        if kind.spots in sizes:
            built = {"color": line.get_color(), "label": f"built: {words.spots(kind.spots)}"}
            axes.plot(kind.spots, max(kind.risk, floor), "o", clip_on=False, **built)
    return _finished_risk_curve(figure, axes, result.risk, True)


def _finished_risk_curve(figure: Figure, axes: Any, risk: float, spots: bool) -> Figure:
    floor = _lowest_chance(risk)
    axes.axhline(risk, color=GREY, ls=":", lw=1.2)
    axes.set(yscale="log", ylim=(floor, 1.3), xlabel="Spots" if spots else "Supply (kW)")
    axes.set(ylabel="Chance that demand reaches it" if spots else "Chance that demand exceeds it")
    axes.yaxis.set_major_formatter(PERCENT)
    axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=spots, steps=ROUND_STEPS))
    axes.xaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, axes, 2)


def time_axis(axes: Any, period_h: int) -> None:
    """Label the x axis with the hours of a day, or with the days of a week."""
    if period_h == DAY_H:
        hours = range(0, DAY_H + 1, 6)
        axes.set_xticks(hours, [f"{hour:02d}:00" for hour in hours])
        axes.set(xlabel="Time of day")
    else:
        axes.set_xticks(range(0, period_h + 1, DAY_H), [""] * 8)
        axes.set_xticks(range(12, period_h, DAY_H), [day[:3] for day in DAY_NAMES], minor=True)
        axes.tick_params(axis="x", which="minor", length=0)
    axes.set(xlim=(0, period_h))
    quantities(axes, x="Time of day (h)" if period_h == DAY_H else "Time from Monday 00:00 (h)")


def draw_profile(axes: Any, result: Assessment, what: str) -> None:
    """Draw the mean demand over time, a band around it, and the sizes needed and built."""
    curves: Any = result.profile
    period = result.period_h or DAY_H
    unit, site = "" if what == "spots" else "_kw", result.scenario.site
    hour = [*curves.hour, period]
    mean, low, high, needed = (
        np.resize(getattr(curves, f"{what}_{name}{unit}"), len(hour))
        for name in ("mean", "low", "high", "needed")
    )
    axes.plot(hour, mean, color=BLUE, lw=1.6, label="mean")
    axes.fill_between(hour, low, high, color=BLUE, alpha=0.2, lw=0, label="8 days in 10")
    axes.plot(hour, needed, color=INK, lw=1, label=f"needed for {words.percent(result.risk)} risk")
    built = Chargers(site).spots if what == "spots" else site.power_kw
    if what == "power" and built is not None and Supply(site).has_other_load:
        spare = np.maximum(built - Supply(site).other_kw_over(period), 0)
        label = "supply less other load"
        axes.stairs(spare, baseline=None, color=RED, ls="--", lw=1.5, label=label)
    elif built is not None and built <= 3 * needed.max():
        axes.axhline(built, color=RED, ls="--", lw=1.5, label="built")
    axes.set(ylabel="Cars on site" if what == "spots" else "Power (kW)", ylim=0)
    axes.locator_params("y", integer=what == "spots")
    axes.yaxis.set_major_formatter(THOUSANDS)
    time_axis(axes, period)


@drawing
def profile(result: Assessment, what: str) -> Figure:
    """Return a figure of the demand for "spots" or "power" through the day or week."""
    figure, axes = canvas(height=3.5, width=NARROW)
    draw_profile(axes, result, what)
    return legend_below(figure, axes, 2)
