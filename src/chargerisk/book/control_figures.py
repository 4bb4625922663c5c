"""Figures for the chapters on prices and control."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chargerisk.book.control import Waiting, Way
from chargerisk.book.foresight import Foresight
from chargerisk.core.arrays import Array
from chargerisk.operations.questions.replay import Replay
from chargerisk.operations.questions.views.as_built import AsBuilt
from chargerisk.present.palette import BLUE, GREEN, GREY, RED
from chargerisk.present.plotted import SPOT_COUNT, decoration, points, quantities
from chargerisk.present.style import BARS, PERCENT, THOUSANDS, canvas, drawing, legend_below
from chargerisk.present.supply_plots import LOOKS, draw_delivered


@drawing
def delivered(replays: Mapping[str, Replay], best: Mapping[str, Foresight]) -> Figure:
    """Return a figure of the energy that each sharing rule delivers, and the most possible."""
    figure, panels = canvas(1, 2, height=4, sharey=True)
    for axes, (name, replay) in zip(panels, replays.items(), strict=True):
        assert replay.supply_trials and replay.supply_needed_kw
        needed = replay.supply_needed_kw.values()
        supplies = np.linspace(0.8 * min(needed), 1.15 * max(needed), 12)
        most = [best[name].delivered(kw) for kw in supplies]
        axes.plot(supplies, most, color="#cfcfcf", lw=7, label="best with foresight")
        draw_delivered(axes, supplies, replay.supply_trials.delivered(supplies))
        axes.axhline(replay.delivered, color=GREY, lw=0.8, label="_share that is enough")
        axes.set(title=name)
    panels[1].set(ylabel=None)
    return legend_below(figure, panels[0])


@drawing
def supply_by_way(
    ways: Mapping[str, Mapping[tuple[str, str], Way]],
    prices: Mapping[str, Mapping[str, float]] | None = None,
) -> Figure:
    """Return a figure of the supply that each pair of a tariff and a control needs at each site.

    `prices` has the mean price of a kWh at each site, under each tariff.
    """
    pairs = list(next(iter(ways.values())))
    names = [", ".join(pair) for pair in pairs]
    # A gap separates the rows of one tariff from those of the next.
    tariffs = list(dict.fromkeys(tariff for tariff, _ in pairs))
    rows = [row + 0.5 * tariffs.index(tariff) for row, (tariff, _) in enumerate(pairs)]
    figure, panels = canvas(1, 2, height=1.4 + 0.27 * rows[-1], width=7.6, sharey=True)
    for axes, (name, found) in zip(panels, ways.items(), strict=True):
        kw = np.array([list(found[pair].kw.values()) for pair in pairs])
        decoration(axes.hlines(rows, kw.min(axis=1), kw.max(axis=1), color="#cfcfcf", lw=2))
        longer = {"Time added to the mean stay (min)": [found[pair].longer_min for pair in pairs]}
        if prices:
            longer["Mean price ($/kWh)"] = [prices[name][tariff] for tariff, _ in pairs]
        looks = zip((RED, BLUE, GREEN), "osD", strict=False)
        for share, column, (colour, mark) in zip(found[pairs[0]].kw, kw.T, looks, strict=False):
            label = f"{100 * share:g}% of the energy"
            (marks,) = axes.plot(column, rows, mark, color=colour, ms=5, label=label)
            points(marks, column, names, longer)
        for row, pair in zip(rows, pairs, strict=True):
            minutes = round(found[pair].longer_min)
            text = f"{minutes:+d} min".replace("-", "−") if minutes else "0 min"
            text = f"\\${prices[name][pair[0]]:.2f}, {text}" if prices else text
            place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
            axes.text(0.97, row, text, color=GREY, size=8.5, backgroundcolor="white", **place)
        axes.set(
            title=name, xlabel="Least supply (kW)", xlim=(0, (1.95 if prices else 1.48) * kw.max())
        )
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(THOUSANDS)
        axes.grid(visible=False, axis="y")
    panels[0].set_yticks(rows, names, size=9.5)
    quantities(panels[0], y="Way (tariff, control)")
    panels[0].set(ylim=(rows[-1] + 0.7, -0.7))
    return legend_below(figure, panels[0])


@drawing
def who_loses(lost: Mapping[str, Mapping[str, Array]]) -> Figure:
    """Return a figure of the energy that drivers lose under each rule, by length of stay."""
    figure, panels = canvas(1, 2, height=3.7, sharey=True)
    for axes, (name, by_rule) in zip(panels, lost.items(), strict=True):
        for (rule, (colour, dashes)), mark in zip(LOOKS.items(), "osD^", strict=True):
            style = {"color": colour, "marker": mark, "ms": 5, "clip_on": False}
            (line,) = axes.plot(by_rule[rule], dashes, label=rule, **style)
            points(line, line.get_xdata() + 1, by_rule[rule])
        quantities(axes, x="Fifth of the drivers, from the shortest stays (rank)")
        axes.set(title=name, xlabel="Drivers in fifths, by length of stay")
        axes.set_xticks(range(5), ["short", "", "middle", "", "long"])
    panels[0].set(ylabel="Their energy lost", ylim=0)
    panels[0].yaxis.set_major_formatter(PERCENT)
    return legend_below(figure, panels[0], 4)


def _with_bars(axes: Any, spots: Sequence[int], estimates: Sequence[Any], **style: Any) -> None:
    value, low, high = np.array(estimates, float).T
    axes.errorbar(spots, value, [value - low, high - value], ms=4, **BARS, **style)


@drawing
def queueing(
    plain: Mapping[int, AsBuilt | Waiting], queued: Mapping[int, AsBuilt | Waiting]
) -> Figure:
    """Return a figure of the drivers turned away or kept waiting, with a queue and without."""
    figure, (lost, waited) = canvas(1, 2, height=3.6)
    spots, with_queue = list(plain), {"color": BLUE, "marker": "o", "label": "with a queue"}
    without = {"color": RED, "marker": "s", "ls": "--", "label": "no queue"}
    _with_bars(lost, spots, [each.turned_away for each in plain.values()], **without)
    _with_bars(lost, spots, [each.turned_away for each in queued.values()], **with_queue)
    _with_bars(waited, spots, [each.waited for each in queued.values()], **with_queue)
    for axes, title in (lost, "Drivers who never charge"), (waited, "Drivers served after a wait"):
        axes.set(title=title, xlabel="Spots", ylim=0)
        quantities(axes, x=SPOT_COUNT, y="Share of the drivers (0 to 1)")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5]))
        axes.yaxis.set_major_formatter(PERCENT)
    return legend_below(figure, lost)


@drawing
def statement_errors(stay_error_h: Array, energy_error_kwh: Array) -> Figure:
    """Return a figure of how far the stated stays and energies are from the true ones."""
    figure, panels = canvas(1, 2, height=3.2)
    parts = (
        ("The stay", "Stated minus true stay (h)", stay_error_h, np.arange(-9.25, 9.5, 0.5)),
        ("The energy", "Asked for minus taken (kWh)", energy_error_kwh, np.arange(-9, 62, 2)),
    )
    for axes, (title, label, errors, edges) in zip(panels, parts, strict=True):
        middles = (edges[1:] + edges[:-1]) / 2
        shares = np.histogram(errors.clip(*middles[[0, -1]]), edges)[0] / len(errors)
        points(
            axes.vlines(middles, 0, shares, color=BLUE, lw=4, label="_sessions"), middles, shares
        )
        axes.set(title=title, xlabel=label, ylabel="Share of sessions", ylim=0)
        quantities(axes, y="Share of sessions (0 to 1)")
        axes.yaxis.set_major_formatter(PERCENT)
    return figure


@drawing
def supply_by_error(
    error_h: Array, supplies_kw: Array, equal_kw: Sequence[float], shares: Sequence[float]
) -> Figure:
    """Return a figure of the supply that least laxity needs as the statements get worse."""
    figure, axes = canvas(height=4)
    looks = zip((RED, BLUE, GREEN), "osD", strict=False)
    for share, kw, equal, (colour, mark) in zip(
        shares, supplies_kw.T, equal_kw, looks, strict=False
    ):
        name = f"{100 * share:g}%"
        axes.plot(error_h, kw, color=colour, marker=mark, ms=5, label=f"least laxity, {name}")
        axes.axhline(equal, color=colour, ls="--", lw=1.2, label=f"equal sharing, {name}")
    axes.set(xlabel="Mean error of the stated stay (h)", ylabel="Least supply (kW)", ylim=0)
    return legend_below(figure, axes)
