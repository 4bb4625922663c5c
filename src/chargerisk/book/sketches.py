"""Pictures that explain an idea, and report no result."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from chargerisk.core.arrays import Array
from chargerisk.core.levels import ServiceLevels
from chargerisk.present.palette import BLUE, INK, ORANGE, RED, SKY
from chargerisk.present.plotted import decoration, points, quantities
from chargerisk.present.style import canvas, drawing, legend_below


def _spans(axes: Any, rows: Array, names: Any, start: Array, end: Array, **look: Any) -> None:
    """Draw a bar of time in each of these rows. `names` says what the rows stand for."""
    ends = {"x low end": start, "x high end": end}
    points(axes.hlines(rows, start, end, **look), start, names, ends)


@drawing
def one_stay(menu: ServiceLevels, energy_kwh: float, stay_h: float) -> Figure:
    """Return a figure of one driver's stay under each service level, hour by hour."""
    figure, axes = canvas(height=1.5 + 0.45 * min(len(menu.rates_kw), 12))
    charging = energy_kwh / np.array(menu.rates_kw)
    away = np.minimum(charging, stay_h)
    parts = (
        ("charging, driver away", BLUE, np.zeros(len(away)), away),
        ("charging, driver waiting", RED, away, charging),
        ("full, and idle", SKY, away, np.full(len(away), stay_h)),
    )
    rows = np.arange(len(away))
    for label, colour, start, end in parts:
        _spans(axes, rows, menu.rates_kw, start, end, color=colour, lw=16, label=label)
    returns = axes.axvline(stay_h, color=INK, ls=":", lw=1.4, label="_driver returns")
    points(returns, stay_h, [min(menu.rates_kw), max(menu.rates_kw)])
    quantities(axes, x="Time since arriving (h)", y="Rate of the service level (kW)")
    axes.text(stay_h, -0.75, "driver returns, $\\xi$", ha="center")
    axes.set_yticks(rows, [f"{rate:g} kW" for rate in menu.rates_kw])
    axes.set(xlabel="Hours since arriving", xlim=0, ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y", visible=False)
    keys = [Patch(color=colour, label=label) for label, colour, _, _ in parts]
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    return figure


@drawing
def length_bias(short_h: float, long_h: float) -> Figure:
    """Return a figure of short and long charges that start by turns, and of who is seen."""
    figure, axes = canvas(height=3.4)
    start = np.arange(20) * short_h / 4
    is_long = np.arange(20) % 2 == 1
    end, now = start + np.where(is_long, long_h, short_h), 3.9 * short_h
    seen = (start <= now) & (now < end)
    for rows, name, colour in (~is_long, "short", BLUE), (is_long, "long", ORANGE):
        label = f"{name}: {rows.sum()} arrive, {(rows & seen).sum()} are seen"
        pale = {"alpha": 0.3, "label": f"_{name}, not seen"}
        for which, look in (seen, {"label": label}), (~seen, pale):
            at = np.flatnonzero(rows & which)
            _spans(axes, at, at + 1, start[at], end[at], color=colour, lw=5, **look)
    points(axes.axvline(now, color=INK, lw=1.4, label="_a passer-by looks"), now, [1, len(start)])
    quantities(axes, y="Car, in order of arrival (rank)")
    axes.text(now, -1.6, "a passer-by looks", ha="center")
    axes.set(xlabel="Time (h)", xlim=0, ylim=(20, -1), yticks=[])
    axes.set_ylabel("Cars, in order of arrival")
    return legend_below(figure, axes, 2)


@drawing
def one_charge(start_h: Array, length_h: Array, rate_kw: Array) -> Figure:
    """Return a figure of the stages of one charge, and the constant rate that takes as long."""
    figure, axes = canvas(height=2.9)
    minutes = 60 * np.append(start_h, start_h[-1] + length_h[-1])
    edges, heights = minutes.repeat(2), np.pad(rate_kw.repeat(2), 1)
    decoration(axes.fill_between(edges, heights, color=SKY, alpha=0.35, lw=0))
    quantities(axes, x="Time since plugging in (min)")
    axes.plot(edges, heights, color=BLUE, label="by the curve")
    mean = [0, *[np.average(rate_kw, weights=length_h)] * 2, 0]
    axes.plot(minutes[[0, 0, -1, -1]], mean, "--", color=RED, label="steady, in the same time")
    axes.set(xlabel="Minutes since plugging in", ylabel="Power (kW)", ylim=0)
    return legend_below(figure, axes, 2)
