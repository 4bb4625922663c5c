"""Figures for the chapters on choosing prices and on impatience."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from scipy.stats import qmc

from chargerisk.core.arrays import Array
from chargerisk.core.continuous import Uniform
from chargerisk.core.discrete import Empirical
from chargerisk.core.distributions import Distribution
from chargerisk.core.errors import InputError
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.hourly import energy_prices
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.priced_period import repriced
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.pricing import outcomes
from chargerisk.operations.questions.pricing.optimum import Outcome
from chargerisk.operations.questions.pricing.spaces import space_for
from chargerisk.present.palette import BLUE, GREY, INK, RED
from chargerisk.present.plotted import quantities
from chargerisk.present.style import PERCENT, THOUSANDS, canvas, drawing, legend_below


def reachable(
    site: Scenario, risk: float, tariffs: int, highest_per_kwh: float = np.inf
) -> tuple[Array, Array]:
    """Return the (spots, kW) that many tariffs need, and the same for their Pareto front.

    The tariffs are spread evenly over the search space, and their figures are quick estimates.
    The front has the tariffs that no other beats on both, and its figures are computed in full.
    A tariff is left out if, with the lowest price of the site's own tariff, its mean bill would be
    above `highest_per_kwh`.
    """
    space = space_for(site.tariff, site.price_search or PriceSearch(), 0)
    points = qmc.Halton(space.size, scramble=False).random(tariffs)
    traffic = traffic_of(site)
    offers = [space.tariff(point) for point in points]
    tried = [repriced(traffic, each) for each in offers]

    def sizes(results: list[Outcome]) -> Array:
        return np.array([(each.spots_needed, each.power_needed_kw) for each in results])

    def unbeaten(pairs: Array) -> Array:
        order = np.lexsort(pairs.T[::-1])
        power = pairs[order, 1]
        return order[power < np.minimum.accumulate(np.append(np.inf, power[:-1]))]

    quick = [
        outcomes.quickly(Demand.of(each, outcomes.coarse(each)), Site(), risk, True)
        for each in tried
    ]
    bills = np.array([each.revenue_per_kwh for each in quick], float)
    assert site.tariff is not None
    bills += energy_prices(site.tariff).min() - [energy_prices(each).min() for each in offers]
    if not len(kept := np.flatnonzero(bills <= highest_per_kwh)):
        raise InputError("is below the bill of every tariff tried", "highest_price_per_kwh")
    cloud, tried = sizes(quick)[kept], [tried[i] for i in kept]
    best = sizes([outcomes.in_full(Demand.of(tried[i]), Site(), risk) for i in unbeaten(cloud)])
    return cloud, best[unbeaten(best)]


@drawing
def frontier(sizes: Mapping[str, tuple[Array, Array]], site: Site) -> Figure:
    """Return a figure of the spots and power that tariffs need, from results of `reachable`."""
    figure, axes = canvas(height=4.2)
    for (name, (cloud, best)), colour, mark in zip(sizes.items(), (BLUE, RED), "os", strict=False):
        axes.plot(*cloud.T, mark, color=colour, ms=2.5, alpha=0.25, mew=0, label=f"_{name}, all")
        axes.plot(*best.T, color=colour, ls="-" if mark == "o" else "--", label=name)
    axes.plot(Chargers(site).spots, site.power_kw, "*", color=INK, ms=13, label="the site's limits")
    axes.set(xlabel="Spots needed", ylabel="Power needed (kW)")
    quantities(axes, x="Spots needed (count)")
    axes.yaxis.set_major_formatter(THOUSANDS)
    return legend_below(figure, axes)


def misjudged(site: Scenario, what: str, factor: float, risk: float) -> Outcome:
    """Return the outcome if "arrivals" or "impatience" were really `factor` times as large."""
    drivers: Any = site.drivers
    if what == "arrivals":
        site = replace(site, arrivals=replace(site.arrivals, growth=site.arrivals.growth * factor))
    else:
        if isinstance(impatience := drivers.impatience_per_h, Uniform):
            scaled: Any = Uniform(impatience.low * factor, impatience.high * factor)
        else:
            # Any distribution can be scaled once it is replaced by many equally likely values.
            scaled = Empirical(factor * impatience.ppf((np.arange(4000) + 0.5) / 4000))
        site = replace(site, drivers=replace(drivers, impatience_per_h=scaled))
    outcome = outcomes.in_full(Demand.of(traffic_of(site)), site.site, risk)
    # With no limit, there is no risk.
    return replace(outcome, spots_risk=outcome.spots_risk or 0, power_risk=outcome.power_risk or 0)


@drawing
def sensitivity(site: Scenario, risk: float, error: float) -> Figure:
    """Return a figure of both risks when arrivals or impatience are off by up to `error`."""
    figure, panels = canvas(1, 2, height=3.5, sharey=True)
    errors = np.linspace(-error, error, 21)
    for what, dashes in ("arrivals", "-"), ("impatience", "--"):
        results = [misjudged(site, what, 1 + each, risk) for each in errors]
        panels[0].plot(errors, [each.spots_risk for each in results], dashes, label=what)
        panels[1].plot(errors, [each.power_risk for each in results], dashes, label=f"_{what}")
    for axes, title in zip(panels, ("A full site", "An overload"), strict=True):
        axes.axhline(risk, color=GREY, ls=":", label="risk allowed")
        axes.set(
            title=title,
            xlabel="True value, relative to the estimate",
            yscale="log",
            xticks=errors[::10],
        )
        quantities(axes, x="Error in the estimate (share of the estimate)")
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:+.0%}" if value else "0%")
        axes.yaxis.set_major_formatter(PERCENT)
        axes.minorticks_off()
    panels[0].set(ylabel="Probability")
    return legend_below(figure, panels[0])


@drawing
def by_impatience(factors: Array, results: Sequence[Outcome], risk: float) -> Figure:
    """Return a figure of both risks when all impatience is a multiple of the estimate."""
    figure, axes = canvas()
    axes.plot(factors, [each.spots_risk for each in results], label="a full site")
    axes.plot(factors, [each.power_risk for each in results], "--", label="an overload")
    axes.axhline(risk, color=GREY, ls=":", label="risk allowed")
    axes.set(xscale="log", yscale="log", xlabel="True impatience, relative to the estimate")
    axes.set_xticks(
        [0.1, 0.2, 0.5, 1, 2, 5, 10], ["÷ 10", "÷ 5", "÷ 2", "× 1", "× 2", "× 5", "× 10"]
    )
    axes.set(ylabel="Probability", xlim=factors[[0, -1]])
    quantities(axes, x="True impatience (multiple of the estimate)")
    axes.yaxis.set_major_formatter(PERCENT)
    axes.minorticks_off()
    return legend_below(figure, axes)


@drawing
def cost_of_caution(yearly_by_supply: Mapping[float, float]) -> Figure:
    """Return a figure of what drivers lose in a year if the tariff obeys the paper's bounds."""
    figure, axes = canvas(height=3.4)
    supplies = sorted(yearly_by_supply)
    costs = [yearly_by_supply[kw] for kw in supplies]
    axes.plot(supplies, costs, "o-", clip_on=False, label="_under the paper's bounds")
    axes.set(xlabel="Supply (kW)", ylabel="Extra cost to drivers (\\$ a year)", ylim=0)
    axes.xaxis.set_major_formatter(THOUSANDS)
    axes.yaxis.set_major_formatter(THOUSANDS)
    return figure


@drawing
def impatience_fits(
    fits: Mapping[str, Callable[[Array], Array]],
    truth: Distribution,
    thresholds: Mapping[str, Array],
) -> Figure:
    """Return a figure of distribution functions of impatience, with each menu's thresholds."""
    figure, axes = canvas(height=4)
    every = np.concatenate(list(thresholds.values()))
    alpha = np.geomspace(every.min() / 2, 2 * every.max(), 200)
    axes.plot(alpha, truth.cdf(alpha), color="#cfcfcf", lw=7, label="the truth")
    for (name, cdf), dashes in zip(fits.items(), ("-", "--", "-."), strict=False):
        axes.plot(alpha, cdf(alpha), dashes, lw=1.6, label=name)
    for (name, values), dashes in zip(thresholds.items(), ("-", ":"), strict=False):
        x, y = np.repeat(values, 3), np.tile([0, 1, np.nan], len(values))
        axes.plot(x, y, dashes, color=GREY, lw=1.2, label=name)
    axes.set(
        xscale="log", xlabel="Impatience (\\$/h)", ylabel="Drivers at or below it", ylim=(0, 1)
    )
    quantities(axes, y="Share of drivers at or below this impatience (0 to 1)")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set(major_formatter=THOUSANDS, minor_formatter=NullFormatter())
    axes.yaxis.set_major_formatter(PERCENT)
    axes.grid(visible=False, axis="x")
    return legend_below(figure, axes)
