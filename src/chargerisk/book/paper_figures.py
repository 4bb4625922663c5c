"""The paper's seven figures, and the sketches that lead up to them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chargerisk.core.bounds import PaperBounds
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.distributions import Distribution
from chargerisk.core.levels import ServiceLevels
from chargerisk.core.monte_carlo import Paths
from chargerisk.core.tally import Tally
from chargerisk.present import words
from chargerisk.present.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from chargerisk.present.plotted import points, quantities
from chargerisk.present.style import BARS, POWER, SPOTS, THOUSANDS, canvas, drawing, legend_below

_LEVEL_COLOURS = (BLUE, SKY, ORANGE, RED, GREEN, PURPLE)
_DASHES = ("-", "--", "-.", ":")
_TOP_PERCENT = 96
_CONFIDENCE = {
    "spots": "$\\mathbb{P}(\\eta < \\mathcal{M})$",
    "power": "$\\mathbb{P}(Q < \\mathcal{R})$",
}
_CONFIDENCE_IN_WORDS = {
    "spots": "Probability that a spot is free (0 to 1)",
    "power": "Probability that the load is below the limit (0 to 1)",
}


@drawing
def level_costs(tariff: ServiceLevels, energy_kwh: float, stay_h: float, top: float) -> Figure:
    """Return a figure of each service level's total cost to one driver, against impatience."""
    figure, axes = canvas()
    alpha, starts = np.linspace(0, top, 201), []
    for index, (rate, price) in enumerate(zip(tariff.rates_kw, tariff.prices_per_kwh, strict=True)):
        only = ServiceLevels([rate], [price], tariff.parking_fee_per_h)
        cost = _total_cost(only.choose(energy_kwh, alpha, stay_h))
        starts.append(cost[0])
        colour = _LEVEL_COLOURS[index % len(_LEVEL_COLOURS)]
        axes.plot(alpha, cost, _DASHES[index % 4], color=colour, label=f"{rate:g} kW")
    best = _total_cost(tariff.choose(energy_kwh, alpha, stay_h))
    axes.plot(alpha, best, color=INK, lw=8, alpha=0.15, label="chosen", zorder=1)
    # The axis reaches the start of every line, even that of a service level that nobody chooses.
    reach = max(np.ptp(best), 0.7 * np.ptp(starts), 0.1 * best[0], 0.1)
    axes.set(xlim=(0, top), ylim=(best[0] - 0.1 * reach, best[0] + 1.6 * reach))
    axes.set(xlabel="Impatience, $\\alpha$ (\\$/h)", ylabel="Total cost, $g_\\ell$ (\\$)")
    return legend_below(figure, axes, 5)


def _total_cost(stays: Any) -> Any:
    return stays.payment + stays.waiting_cost


@drawing
def chosen_deadlines(tariff: Deadlines, impatience: Sequence[float], most_kwh: float) -> Figure:
    """Return a figure of the deadline that drivers with ξ = 0 choose, against their energy."""
    figure, axes = canvas()
    energy = np.geomspace(most_kwh / 1000, most_kwh, 200)
    for alpha, dashes in zip(impatience, _DASHES, strict=False):
        label = f"$\\alpha$ = {alpha:g} \\$/h"
        axes.plot(energy, tariff.choose(energy, alpha).parked_h, dashes, label=label)
    axes.axhline(tariff.target_stay_h, color=GREY, lw=1, label="target, $\\omega$")
    axes.set(xscale="log", xlabel="Energy wanted, $x$ (kWh)", ylabel="Deadline chosen, $u^*$ (h)")
    axes.xaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, axes, 4)


@drawing
def one_run(paths: Paths) -> Figure:
    """Return a figure of the cars present, the cars charging and the power in one run."""
    figure, (top, bottom) = canvas(2, height=4.6, sharex=True)
    top.plot(paths.time_h, paths.present[0], lw=1.2, label="present, $\\eta$")
    top.plot(paths.time_h, paths.charging[0], lw=1.2, label="charging, $\\eta_{\\rm act}$")
    top.set(ylabel="Cars", ylim=0)
    top.legend(loc="lower right", ncols=2)
    bottom.plot(paths.time_h, paths.power_kw[0], lw=1.2, color=GREEN, label="_power")
    quantities(top, y="Cars (count)")
    bottom.set(xlabel="Time, $t$ (h)", ylabel="Power, $Q$ (kW)", ylim=0, xlim=paths.time_h[[0, -1]])
    bottom.yaxis.set_major_formatter(THOUSANDS)
    return figure


def choice_span(tariff: ServiceLevels) -> list[float]:
    """Return a range of desired rates that holds the whole menu, with a margin at each end.

    The margins are those of the paper's Figure 1, which spans 10 to 55 kW for rates of 15 to 45.
    """
    return [min(tariff.rates_kw) * 10 / 15, max(tariff.rates_kw) * 55 / 45]


@drawing
def choice(
    tariff: ServiceLevels, impatience: Distribution, span_kw: Sequence[float] | None = None
) -> Figure:
    """Return Figure 1: the probability of each service level, against the desired rate.

    Without `span_kw`, the axis follows the menu, and is logarithmic if the rates are far apart.
    """
    figure, axes = canvas(height=3.9)
    logarithmic = span_kw is None and max(tariff.rates_kw) > 10 * min(tariff.rates_kw)
    span_kw = choice_span(tariff) if span_kw is None else span_kw
    rho = np.linspace(span_kw[0], span_kw[1], 901)
    if logarithmic:
        rho = np.geomspace(span_kw[0], span_kw[1], 901)
        axes.set_xscale("log")
        axes.set_xticks(tariff.rates_kw, [f"{rate:g}" for rate in tariff.rates_kw])
        axes.minorticks_off()
    labels = [f"$k$ = {k}: {rate:g} kW" for k, rate in enumerate(tariff.rates_kw, 1)]
    shares = tariff.choice_probabilities(rho, impatience).T
    look = {"colors": _LEVEL_COLOURS, "edgecolor": "white", "lw": 0.6}
    for area, share in zip(axes.stackplot(rho, shares, labels=labels, **look), shares, strict=True):
        points(area, rho, share)
    quantities(axes, y="Probability of each service level (0 to 1)")
    for k, rate in enumerate(tariff.rates_kw, 1):
        if rho[0] <= rate <= rho[-1]:
            axes.axvline(rate, color=INK, ls=":", lw=1.2, label=f"_rate of service level {k}")
            axes.text(rate, 1.02, f"$R^{{{k}}}$", ha="center")
    axes.set(xlim=span_kw, ylim=(0, 1), ylabel="Probability of each service level")
    axes.set(xlabel="Desired rate, $\\rho = x/\\xi$ (kW)")
    return legend_below(figure, axes, 4)


def _confidence_curve(bounds: PaperBounds, what: str, low: float, high: float) -> tuple[Any, Any]:
    """Return sizes from `low` to `high`, and 1 − δ or 1 − γ at each of them."""
    sizes = np.linspace(low, high, 600)
    return sizes, 1 - (bounds.delta if what == "spots" else bounds.gamma)(sizes)


def _largest_size(bounds: PaperBounds, what: str) -> float:
    """Return the size at which the plot can end, since the bound on the risk is nearly 0."""
    return (bounds.delta_inverse if what == "spots" else bounds.gamma_inverse)(5e-4)


@drawing
def bound_and_simulation(bounds: PaperBounds, simulated: Tally, what: str) -> Figure:
    """Return one of Figures 2 to 5: Theorem 1 and simulation, for "spots" or "power"."""
    figure, axes = canvas(height=3.9)
    percent, mean, sd = (column[:_TOP_PERCENT] for column in simulated.percentiles())
    low = max(0.0, 0.9 * (mean - 2 * sd).min())
    high = max(_largest_size(bounds, what), (mean + 2 * sd).max())
    label = "Monte Carlo: mean percentile ± 2 sd"
    axes.errorbar(mean, percent / 100, xerr=2 * sd, errorevery=5, color=BLUE, label=label, **BARS)
    name = "\\delta(\\mathcal{M})" if what == "spots" else "\\gamma(\\mathcal{R})"
    sizes, confidence = _confidence_curve(bounds, what, low, high)
    axes.plot(sizes, confidence, "--", color=RED, label=f"Theorem 1: $1 - {name}$")
    axes.set(xlabel=SPOTS if what == "spots" else POWER, ylabel=_CONFIDENCE[what])
    axes.set(xlim=(low, high), ylim=(-0.02, 1.02))
    quantities(axes, y=_CONFIDENCE_IN_WORDS[what])
    axes.xaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, axes)


@drawing
def before_and_after(settings: Mapping[str, PaperBounds], spots: int) -> Figure:
    """Return Figure 6 or 7: both bounds under two tariffs, with the site's spots marked."""
    figure, panels = canvas(2, height=5.6)
    for axes, what in zip(panels, ("spots", "power"), strict=True):
        centres = [b.mean_present if what == "spots" else b.centre_kw for b in settings.values()]
        low = 0.8 * min(centres)
        high = max(_largest_size(bounds, what) for bounds in settings.values())
        if what == "spots" and not low < spots < high:
            low, high = min(low, 0.9 * spots), max(high, 1.05 * spots)
        for (label, bounds), dashes in zip(settings.items(), _DASHES, strict=False):
            axes.plot(*_confidence_curve(bounds, what, low, high), dashes, label=label)
        axes.set(xlabel=SPOTS if what == "spots" else POWER, ylabel=f"Bound on {_CONFIDENCE[what]}")
        axes.set(xlim=(low, high), ylim=(-0.03, 1.03))
        quantities(axes, y=_CONFIDENCE_IN_WORDS[what], panel=f"Bound for {what}")
        axes.xaxis.set_major_formatter(THOUSANDS)
    panels[0].axvline(spots, color=GREY, ls=":", lw=1.2, label=words.spots(spots))
    for (label, bounds), colour in zip(settings.items(), (BLUE, RED), strict=False):
        label = f"_{label}, at {words.spots(spots)}"
        panels[0].plot(spots, 1 - bounds.delta(spots), "o", color=colour, label=label)
    return legend_below(figure, panels[0])
