"""The tariff that costs drivers least, or earns the most, within a site's limits."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from chargerisk.core.curves import STEADY
from chargerisk.core.errors import InputError, number, probability, whole
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.forecast.caveats import log_caveats
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.hourly import HourlyTariff, fastest_kw
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.priced_period import repriced
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.pricing.built_margins import BuiltComparison
from chargerisk.operations.questions.pricing.limits import (
    describe_limits,
    limits_on_demand,
    sharing_warnings,
)
from chargerisk.operations.questions.pricing.nearest import no_tariff_fits
from chargerisk.operations.questions.pricing.optimum import Limits, Optimum, TariffOutcome
from chargerisk.operations.questions.pricing.round_prices import round_candidates
from chargerisk.operations.questions.pricing.search import Slack, TariffSearch, TriedTariff
from chargerisk.operations.questions.pricing.spaces import PRICE_STEP
from chargerisk.operations.questions.pricing.whole_space import ranges_at_their_top, search_space

NO_MAXIMUM = (
    "Arrivals do not respond to price in this model, so revenue alone has no maximum. "
    "So the search keeps revenue above a floor, and minimises the drivers' cost."
)
_NOTES = {
    "driver-cost": "Drivers may go elsewhere, so the search maximises their total saving.",
    "margin": (
        "The margin is revenue less the cost of energy, if nobody is turned away. It rests on your "
        "assumption about [elsewhere], and the search leaves out any demand charge."
    ),
}
# Within this many standard deviations of the risk, about 7% of it, a limit counts as reached.
_TIGHT = Slack(spots=0.03, power=0.03, price_range=1e-3)
_LEAST_RESERVE = Slack(spots=1e-4, power=1e-4, price_range=0.0)


def _polished_candidates(search: TariffSearch, start: TriedTariff, steps: int) -> list[TriedTariff]:
    """Return the feasible tariffs from repeated polishing, rounding and checking in full.

    Each check shows the error of the quick figures at that tariff. The next attempt then aims that
    far inside the limits.
    """
    feasible, reserve = [], _LEAST_RESERVE
    for attempt in range(7):
        polished = search.polish(start, reserve, steps)
        # With few kinds of driver the risk moves in jumps, and a polish may make things worse.
        near = [t for t in search.tried.values() if t.shortfall(reserve) < 1e-6] or [polished]
        start = min(near, key=lambda tried: tried.cost)
        nudge = search.best_nudge(start.point, reserve, steps)
        quick = search.evaluate(start.point, nudge)
        full = search.evaluate(start.point, nudge, quick=False)
        # Far from a limit, the error in its risk says nothing about the error at the limit.
        rough, true = np.array([quick.slack, full.slack])
        error = np.where(np.minimum(rough, true) < 0.5, rough - true, 0)
        if full.feasible:
            feasible.append(full)
            if attempt >= 2 or (np.array(reserve) - error < 2e-3).all():
                break
        reserve = Slack(*(error + (true < 0) * 1e-4 * 4**attempt + _LEAST_RESERVE))
    return feasible


def _effort(demand: Demand) -> float:
    """Return the share of a full search to make, which is less where each tariff takes longer.

    It depends on the problem alone, and never on the clock, so that the answer can be repeated.
    """
    if demand.period_h == 1:
        return 1 / max(len(demand.stays) / 60_000, 1)
    return 1 / (1 + len(demand.streams) / 5)


def _budget(search: TariffSearch, effort: float) -> int:
    """Return the number of tariffs that the global search may try."""
    return max(int(np.clip(250 * search.space.size, 750, 2500) * effort), 160)


def _candidates(search: TariffSearch, effort: float) -> list[TriedTariff]:
    """Return rounded tariffs that meet every limit at full accuracy."""
    steps, budget = max(int(40 * effort**0.5), 12), _budget(search, effort)
    present = search.evaluate(search.space.point(search.space.present))
    scale = max(abs(present.cost), present.outcome.revenue_per_day or 0) or 1e3

    def badness(tried: TriedTariff) -> float:
        return math.atan(tried.cost / scale) if tried.feasible else 2 + tried.shortfall()

    start = search.explore(badness, budget)
    if isinstance(search.space.present, HourlyTariff):
        start = search.sweep(start, badness)
    candidates = []
    if start.shortfall() < 1:
        if effort >= 0.5:
            # Evolution may settle where a service level is unused, so polish the present too.
            search.polish(present, Slack(1e-3, 1e-3, 1e-3), steps)
            start = min(search.tried.values(), key=lambda tried: (tried.shortfall(), tried.cost))
        candidates = _polished_candidates(search, start, steps)
    if search.space.step > PRICE_STEP:
        candidates += round_candidates(search, badness, budget // 2)
    # Near a limit the quick figures can err either way, so give the safest tariffs a full check.
    safest = [] if candidates else sorted(search.tried.values(), key=lambda t: -min(t.slack))[:3]
    full = (search.in_full(t.point) for t in [present, *safest] if min(t.slack) > -0.5)
    return candidates + [tried for tried in full if tried.feasible]


def _tariff_outcome(search: TariffSearch, tariff: Any) -> TariffOutcome:
    traffic, outcome = repriced(search.traffic, tariff), search.outcome(tariff, quick=False)
    shares = traffic.pooled(traffic.tabulate()).level_shares
    listed = None if shares is None else tuple(shares.tolist())
    most = Chargers(search.site).most_kw(fastest_kw(tariff))
    outcome = replace(outcome, power_needed_kw=min(outcome.power_needed_kw, most))
    if outcome.with_other_load_kw is not None:
        most += Supply(search.site).heaviest_other_kw
        outcome = replace(outcome, with_other_load_kw=min(outcome.with_other_load_kw, most))
    return TariffOutcome(tariff=tariff, level_shares=listed, **vars(outcome))


def _binding(search: TariffSearch, best: TriedTariff) -> tuple[str, ...]:
    """Return the names of the limits that prevent a better tariff."""
    tight = np.less(best.slack, _TIGHT)
    if not tight.any():
        # Risk may jump, and then a limit binds without being reached.
        cheapest = min(search.tried.values(), key=lambda t: (t.slack.price_range < 0, t.cost))
        tight = np.less(cheapest.slack, 0) & (cheapest.cost < best.cost - 1e-3 * abs(best.cost))
    names = [name for name, binds in zip(Slack._fields, tight, strict=True) if binds]
    if search.space.has_base:
        names = [name for name in names if name != "price_range"]
        names += ranges_at_their_top(search.space, best.tariff)
    if search.floor > 0 and best.outcome.revenue_per_kwh < search.floor + 1e-4:
        names.append("revenue")
    return tuple(names)


def _check_goal(scenario: Scenario, goals: PriceSearch) -> None:
    site, goal, rates_kw = scenario.site, goals.goal, Chargers(scenario.site).kinds.rates_kw
    if goals.rate_range_kw and (len(rates_kw) > 1 or goals.rate_range_kw[1] > rates_kw[0]):
        problem = "could give a level a rate that its kind of charger lacks; remove it"
        raise InputError(problem, "optimize.rate_range_kw")
    if goal != "margin" and Chargers(site).spots is None and site.power_kw is None:
        raise InputError("sets no limit; give spots, power_kw or both", "site")
    if goal == "margin" and not Rate(site).has_energy_cost:
        raise InputError(
            "is missing; a margin needs what energy costs you", "site.energy_cost_per_kwh"
        )
    if goal == "margin" and scenario.elsewhere is None:
        problem = "is missing; if drivers cannot refuse a price, the margin has no maximum"
        raise InputError(f"{problem}, so add the table [elsewhere]", "elsewhere")


def _energy_obstacle(scenario: Scenario, demand: Demand, limits: Site) -> str:
    """Return a sentence if the mean power alone fills the supply, or else an empty string."""
    if limits.power_kw is None:
        return ""
    if (other_kw := Supply(limits).heaviest_other_kw) > limits.power_kw:
        return f"The other load alone reaches {other_kw:,.10g} kW, which is more than the supply."
    if scenario.elsewhere or limits.leave == "at-desired-stay":  # prices then change the energy
        return ""
    supply_kw = Supply(limits).mean_spare_kw
    assert scenario.tariff is not None
    mean_kw = demand.arrivals_per_h * demand.stays.mean_energy_kwh
    can_overload = supply_kw < Chargers(limits).most_kw(fastest_kw(scenario.tariff))
    if not can_overload or mean_kw < supply_kw * (1 - 1e-9):
        return ""
    return (
        f"The drivers' energy averages {mean_kw:,.5g} kW under every tariff, which leaves "
        f"nothing spare in the {supply_kw:,.5g} kW that they can have."
    )


def _loss_warnings(
    built: BuiltComparison, before: TariffOutcome, after: TariffOutcome
) -> list[str]:
    """Return a warning if the best tariff for the margin earns less than the present one."""
    old, new = before.margin_per_day or 0, after.margin_per_day or 0
    if margins := built.margins:
        old, new = margins.before.value, margins.after.value
    if round(new) >= round(old):
        return []
    return [f"This tariff earns ${old - new:,.0f} a day less than the present one."]


def optimize(
    scenario: Scenario,
    risk: float = 0.01,
    *,
    seed: int = 0,
    design: str = "exact",
    say: Callable[[str], None] | None = None,
    round_to: float | None = None,
) -> Optimum:
    """Return the tariff that costs drivers least within the site's limits on spots and power.

    The search minimises the mean cost to a driver, which is payment plus waiting. At the worst
    moment it requires P(η ≥ spots) ≤ `risk` and P(Q > power_kw) ≤ `risk`, where η is the number of
    cars on site and Q is their power. The tariff must also earn a floor of revenue per kWh. If
    drivers may go elsewhere, their total saving is maximised instead. A `PriceSearch` can set the
    floor and the ranges, or make the margin the goal. The limits on risk can cost much margin at a
    site that simply turns cars away, so read the result's `as_built_margin_per_day`.

    The problem is not convex, so the answer is the best one found, and not a proven optimum.

    Parameters
    ----------
    scenario : Scenario
        The site, with its limits. Its tariff gives the form of the answer, and a place to start.
    risk : float
        The largest chance allowed of a full site, and also of an overload, between 0 and 1.
    seed : int
        The seed of the global search. The same seed gives the same answer.
    design : {"exact", "paper"}
        Whether the two chances are the exact ones, or the paper's bounds δ and γ (Theorem 1).
        The bounds need steady Poisson arrivals, one kind of charger, no charge curve and no
        `Elsewhere`.
    say : callable, optional
        Called with a sentence about the search's progress, from time to time.
    round_to : float, optional
        A step of money, such as 0.01. All prices and fees are then multiples of it.

    Returns
    -------
    Optimum
        The best tariff, and its figures beside those of the present tariff.

    Raises
    ------
    NoTariffFits
        If the search finds no tariff within the limits. It names the nearest limits that one meets.
    InputError
        If the scenario lacks a tariff, or lacks what its goal needs.

    Examples
    --------
    >>> import chargerisk as cr
    >>> best = cr.optimize(cr.example("optimize-levels"))
    >>> best.after.spots_needed <= 60, round(best.after.revenue_per_kwh, 2)
    (True, 0.25)
    """
    risk, site, say = probability(risk), scenario.site, say or (lambda _: None)
    if scenario.tariff is None:
        raise InputError("is missing; add a [tariff] and impatience_per_h to start from", "tariff")
    goals = scenario.price_search or PriceSearch()
    _check_goal(scenario, goals)
    step = PRICE_STEP if round_to is None else number("round_to", round_to, PRICE_STEP, 1e3)
    demand = Demand.of(traffic_of(scenario))
    is_plain = demand.curve == STEADY and not (scenario.elsewhere or Chargers(site).is_mixed)
    is_papers = demand.is_poisson_and_steady and is_plain
    if design != "exact" and not (design == "paper" and is_papers):
        raise InputError("must be 'exact', or 'paper' for steady Poisson arrivals", "design")
    stays: Any = demand.stays
    floor = goals.min_revenue_per_kwh
    if floor is None:
        floor = 0.0 if goals.goal == "margin" else stays.revenue_per_kwh
    space, limits = search_space(scenario, goals, floor, step), limits_on_demand(site)
    seed = whole("seed", seed, 0, 2**128)
    search = TariffSearch(demand, limits, space, risk, floor, design, seed, goals.goal)

    effort = _effort(demand)
    if obstacle := _energy_obstacle(scenario, demand, limits):
        say(obstacle)
        effort /= 5
    before = _tariff_outcome(search, scenario.tariff)

    say("Searching for prices.")
    candidates = _candidates(search, effort)
    if space.rates and space.holds_present_rates():
        # With free rates the quick figures smooth the jumps in the risk, and can miss a tariff at
        # the edge of a jump. So search the present rates too: freeing them should never do worse.
        fixed = search_space(scenario, replace(goals, rate_range_kw=None), floor, step)
        candidates += _candidates(replace(search, space=fixed), effort / 2)
    if not candidates:
        raise no_tariff_fits(search, site, obstacle, _budget(search, effort) // 2)

    best = min(candidates, key=lambda tried: tried.cost)
    unused = [key for key in space.ignored if getattr(goals, key)]
    warnings = [f"optimize.{key} does not apply to this kind of tariff." for key in unused]
    warnings += Rate(site).sheet.warnings
    answer = replace(scenario, tariff=best.tariff)
    built, after = BuiltComparison(scenario, answer), _tariff_outcome(search, best.tariff)
    if goals.goal == "margin":
        warnings += _loss_warnings(built, before, after)
    return Optimum(
        scenario=answer,
        name=scenario.name,
        risk=risk,
        goal=goals.goal,
        binding=_binding(search, best),
        limits=Limits(
            spots=Chargers(site).spots,
            power_kw=site.power_kw,
            min_revenue_per_kwh=floor,
            meaning=describe_limits(site, risk, search.top_rate_kw),
        ),
        searched={key: ends for key, ends in space.ranges().items() if ends},
        before=before,
        after=after,
        note=_NOTES[goals.goal] if scenario.elsewhere else NO_MAXIMUM,
        warnings=(*warnings, *sharing_warnings(built), *log_caveats(scenario, risk)),
        _built=built,
        _price_step=step,
    )
