"""Figures for the chapter on the exact distribution."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from chargerisk.core.arrays import Array
from chargerisk.core.bounds import PaperBounds
from chargerisk.core.counts import SpotsLaw
from chargerisk.core.power_law import PowerLaw, charging_cars
from chargerisk.core.stays import Stays, by_rate
from chargerisk.core.tally import Tally
from chargerisk.core.valid_bounds import PowerBounds
from chargerisk.present.palette import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED
from chargerisk.present.plotted import points, quantities
from chargerisk.present.style import BARS, PERCENT, POWER, THOUSANDS, canvas, drawing, legend_below

# The grid steps up to the top rate, in a scan over arrival rates. The library's default grid is
# about ten times finer, and changes the risks of the scan only in their fourth digit.
_SCAN_STEPS = 256


@drawing
def who_is_seen(sites: Mapping[str, Stays]) -> Figure:
    """Return a figure of each service level's share of arrivals and of the cars charging."""
    figure, panels = canvas(1, len(sites), height=3.3, sharey=True)
    for axes, (name, stays) in zip(panels, sites.items(), strict=True):
        place = np.arange(len(stays.menu_kw))
        views = (
            ("among arrivals", stays.weight, -0.2, BLUE),
            ("among cars now charging", stays.weight * stays.charging_h, 0.2, ORANGE),
        )
        for label, weight, shift, colour in views:
            shares = by_rate(stays, weight)[1] / weight.sum()
            look = {"color": colour, "lw": 72 / len(place), "label": label}
            points(axes.vlines(place + shift, 0, shares, **look), stays.menu_kw, shares)
        axes.set_xticks(place, [f"{rate:g}" for rate in stays.menu_kw])
        axes.set(title=name, xlabel="Rate (kW)", xlim=(-0.6, len(place) - 0.4))
        axes.grid(axis="x", visible=False)
    panels[0].set(ylabel="Share of cars", ylim=0)
    panels[0].yaxis.set_major_formatter(PERCENT)
    legend_below(figure, panels[0])
    for handle in figure.legends[0].get_lines():
        handle.set_linewidth(8)
    return figure


@drawing
def all_bounds(stays: Stays, arrivals_per_h: float, simulated: Tally) -> Figure:
    """Return a figure of the bounds, the exact risk and simulation, on linear and log scales."""
    exact, valid = PowerLaw.of(stays, arrivals_per_h), PowerBounds.of(stays, arrivals_per_h)
    limits = np.linspace(exact.quantile(0.97), exact.quantile(1e-8), 500)
    curves = (
        ("Paper's $\\gamma$", PaperBounds.of(stays, arrivals_per_h).gamma, RED, "--"),
        ("Paper's form, weighted", valid.weighted, ORANGE, "-."),
        ("Bernstein on $Q$", valid.bernstein, GREEN, ":"),
        ("Chernoff", valid.chernoff, PURPLE, "--"),
        ("Exact", exact.tail, BLUE, "-"),
    )
    seen = [(limit, simulated.tail(limit)) for limit in limits[::28]]
    x, value, low, high = (
        np.array([(limit, *chance) for limit, chance in seen if chance.low]).reshape(-1, 4).T
    )
    figure, panels = canvas(2, height=6.6, sharex=True)
    for axes, scale in zip(panels, ("Linear", "Logarithmic"), strict=True):
        quantities(axes, y="Risk of an overload (0 to 1)", panel=f"{scale} scale")
        for label, curve, colour, dashes in curves:
            axes.plot(limits, curve(limits), dashes, color=colour, label=label)
        bars, label = (value - low, high - value), "Simulation, 95% interval"
        axes.errorbar(x, value, bars, fmt="o", ms=4, color=INK, label=label, **BARS)
        axes.set(ylabel="Risk, $\\mathbb{P}(Q > \\mathcal{R})$")
    panels[1].set(yscale="log", ylim=(1e-7, 2), xlabel=POWER, xlim=limits[[0, -1]])
    panels[1].xaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, panels[0])


def _scanned_law(stays: Stays, arrivals_per_h: float) -> PowerLaw:
    rates_kw, cars = charging_cars(stays, arrivals_per_h)
    return PowerLaw(rates_kw, cars, SpotsLaw(cars.sum()), stays.max_rate_kw / _SCAN_STEPS)


def true_risk(stays: Stays, arrivals_per_h: float, risk: float) -> float:
    """Return the exact risk at the supply that γ asks for."""
    supply_kw = PaperBounds.of(stays, arrivals_per_h).gamma_inverse(risk)
    return float(_scanned_law(stays, arrivals_per_h).tail(supply_kw))


def risk_when_sized_by_gamma(stays: Stays, arrivals: Array, risk: float) -> tuple[Array, Array]:
    """Return two arrays, each with one entry for each arrival rate.

    The first is the true risk at the supply that γ asks for. The second says whether γ is below
    the true risk at any of 400 supplies, which run from where γ is 1 to where it is 0.01%.
    """
    risks, broken = [], []
    for rate in arrivals.tolist():
        exact, paper = _scanned_law(stays, rate), PaperBounds.of(stays, rate)
        risks.append(exact.tail(paper.gamma_inverse(risk)))
        limits = np.linspace(paper.centre_kw, paper.gamma_inverse(1e-4), 400)
        broken.append((paper.gamma(limits) < exact.tail(limits)).any())
    return np.array(risks), np.array(broken)


@drawing
def onset(arrivals: Array, true_risks: Mapping[str, Array], risk: float) -> Figure:
    """Return a figure of the true risk of a site that is sized by γ, against the arrival rate."""
    figure, axes = canvas()
    for (name, chances), dashes in zip(true_risks.items(), ("-", "--"), strict=False):
        axes.plot(arrivals, chances, dashes, label=name)
    axes.axhline(risk, color=GREY, ls=":", label="risk promised")
    axes.set(xlabel="Arrival rate, $\\lambda$ (cars/h)", xlim=0)
    axes.set(ylabel="True risk of an overload", ylim=0)
    axes.yaxis.set_major_formatter(PERCENT)
    return legend_below(figure, axes)


@drawing
def first_failures(
    curves: Mapping[str, tuple[Array, Array]],
    failures: Mapping[str, tuple[float, float, float]],
    risk: float,
) -> Figure:
    """Return a figure of the true risk against the arrival rate, and of where γ first fails.

    Each of `failures` is a site's gap, and the exact and the estimated arrival rate.
    """
    figure, (left, right) = canvas(1, 2, height=4.1, width=7.2)
    for (name, curve), dashes in zip(curves.items(), ("-", "--", "-."), strict=False):
        left.plot(*curve, dashes, label=name)
    left.axhline(risk, color=GREY, ls=":", label="risk promised")
    left.set(xscale="log", yscale="log", ylim=(1e-5 * risk, 2), title="The true risk")
    left.set(xlabel="Arrival rate (cars/h)", ylabel="Risk of an overload")
    quantities(left, y="True risk of an overload (0 to 1)")
    gaps, exact, estimated = np.reshape(list(failures.values()), (-1, 3)).T
    right.plot(gaps, estimated, "s", ms=8, mfc="none", color=GREY, label="estimate")
    right.plot(gaps, exact, "o", ms=5, color=INK, label="exact")
    right.set(xscale="log", yscale="log", title="Where the bound first fails")
    right.set(xlabel="Gap, $\\tilde m / m - 1$", ylabel="Arrival rate (cars/h)")
    quantities(right, x="Gap between the mean rates (share of the arrivals' mean)")
    for axis in right.xaxis, right.yaxis:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_formatter(NullFormatter())
    for axis, labels in (left.xaxis, THOUSANDS), (right.xaxis, PERCENT), (right.yaxis, THOUSANDS):
        axis.set_major_formatter(labels)
    return legend_below(figure, [left, right])
