"""Figures for the chapter on real sites."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from chargerisk.core.monte_carlo import Paths
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.questions.assess import Assessment
from chargerisk.operations.questions.simulation import Simulation
from chargerisk.present.palette import BLUE, GREY, INK, ORANGE, RED
from chargerisk.present.plots import draw_profile
from chargerisk.present.plotted import CAR_COUNT, SPOT_COUNT, points, quantities
from chargerisk.present.style import PERCENT, THOUSANDS, canvas, drawing, legend_below


@drawing
def day(result: Assessment, paths: Paths) -> Figure:
    """Return a figure of the exact demand over time, with the simulated mean and size needed."""
    figure, panels = canvas(2, height=5.6, sharex=True)
    hourly = paths.time_h[::60]
    for axes, what, samples in zip(
        panels, ("spots", "power"), (paths.present, paths.power_kw), strict=True
    ):
        draw_profile(axes, result, what)
        needed = np.quantile(samples[:, ::60], 1 - result.risk, axis=0, method="inverted_cdf")
        if what == "spots":  # a site is already full when its cars equal its spots
            needed = needed + 1
        x, y = np.tile(hourly, 2), np.append(samples[:, ::60].mean(axis=0), needed)
        (dots,) = axes.plot(x, y, "o", ms=3.5, color=ORANGE, label="simulated")
        points(dots, x, y, {"Simulated (statistic)": np.repeat(["mean", "needed"], len(hourly))})
    quantities(panels[0], y=CAR_COUNT)
    panels[0].set(xlabel="")
    return legend_below(figure, panels[0])


@drawing
def filling(exact: Sequence[Assessment], simulated: Sequence[Simulation]) -> Figure:
    """Return a figure of the cars turned away and the power needed, against the spots."""
    figure, (left, right) = canvas(1, 2, height=3.5)
    spots = [Chargers(result.scenario.site).spots for result in exact]
    tried = [run.occupancy.limit for run in simulated]
    for axes, name in (left, "turned_away"), (right, "power_needed_kw"):
        line = [getattr(result.finite, name) for result in exact]
        axes.plot(spots, line, color=BLUE, label="site that fills")
        seen = [getattr(run.finite, name).value for run in simulated]
        axes.plot(tried, seen, "o", ms=4.5, color=INK, label="simulated", zorder=3)
        axes.set(xlabel="Spots")
        quantities(axes, x=SPOT_COUNT)
    left.plot(spots, [each.spots_risk for each in exact], "--", color=RED, label="unlimited site")
    right.axhline(exact[0].power_needed_kw, ls="--", color=RED, label="_unlimited site")
    left.set(ylabel="Arrivals who find no spot", ylim=0)
    right.set(ylabel="Power needed (kW)")
    left.yaxis.set_major_formatter(PERCENT)
    right.yaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, left)


@drawing
def peaks(simulation: Simulation, needed_kw: float) -> Figure:
    """Return a figure of the probability of exceeding a limit at a moment, in a day or a month."""
    tallies: Mapping = {
        "at one moment": simulation.power,
        "in a day": simulation.daily_peak,
        "in a month": simulation.monthly_peak,
    }
    limits = np.linspace(
        simulation.power.quantile(0.9).value,
        1.03 * tallies["in a month"].quantile(0.005).value,
        300,
    )
    figure, axes = canvas()
    for (label, tally), dashes in zip(tallies.items(), ("-", "--", "-."), strict=True):
        axes.plot(limits, [tally.tail(limit).value for limit in limits], dashes, label=label)
    axes.axvline(needed_kw, color=GREY, ls=":", label="sized for one moment")
    axes.set(
        xlabel="Supply (kW)", ylabel="Probability of exceeding the supply", xlim=limits[[0, -1]]
    )
    axes.xaxis.set_major_formatter(THOUSANDS)
    axes.yaxis.set_major_formatter(PERCENT)
    return legend_below(figure, axes, 4)
