"""The tariff that costs drivers least, within a site's limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from chargerisk.arrays import Array
from chargerisk.errors import InputError, probability, whole
from chargerisk.logs.pattern import log_caveats
from chargerisk.model.goals import PriceSearch
from chargerisk.model.scenario import Scenario
from chargerisk.planning.nearest import refusal
from chargerisk.planning.outcomes import Outcome
from chargerisk.planning.search import Search, Trial
from chargerisk.planning.spaces import space_for
from chargerisk.risk.demand import Demand

NO_MAXIMUM = (
    "Arrivals do not respond to price in this model, so revenue alone has no maximum. "
    "It is held to a floor, and the drivers' cost is minimised."
)
_LIMITS = ("spots", "power", "price_range")
# Within this many standard deviations of the risk, about 7% of it, a limit counts as reached.
_TIGHT = 0.03


@dataclass(frozen=True)
class Optimum:
    """What `optimize` found.

    Fields
    ------
    scenario
        The scenario given, with the best tariff in place of its own.
    mean_driver_cost
        Payment plus waiting, under that tariff.
    binding
        Those of "spots", "power", "revenue" and "price_range" that hold the cost up.
    """

    scenario: Scenario
    mean_driver_cost: float
    binding: tuple[str, ...]
    _figures: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``chargerisk optimize --json`` prints it."""
        return dict(self._figures)


def _checked(search: Search, start: Trial, steps: int) -> list[Trial]:
    """Polish, round, and check in full. Each check shows how far off the quick figures are there,
    and the next round aims that much inside the limits."""
    found: list[Trial] = []
    margin: Array = np.array([1e-4, 1e-4, 0.0])
    for attempt in range(7):
        polished = search.polish(start, margin, steps)
        # Where drivers are few, risk moves in jumps, and a polish can only lose ground.
        near = [t for t in search.tried.values() if t.shortfall(margin) < 1e-6] or [polished]
        start = min(near, key=lambda trial: trial.cost)
        nudge = search.roundings(start.point, margin, steps)
        quick, full = (search.trial(start.point, nudge, speed) for speed in (True, False))
        found += [full] * full.feasible
        # Far from a limit, the error in its risk says nothing about the error at the limit.
        error = np.where(np.minimum(quick.slack, full.slack) < 0.5, quick.slack - full.slack, 0)
        if full.feasible and (attempt >= 2 or (margin - error < 2e-3).all()):
            break
        margin = error + (full.slack < 0) * 1e-4 * 4**attempt + np.array([1e-4, 1e-4, 0])
    return found


def _trials(search: Search, effort: float) -> int:
    return max(int(np.clip(250 * search.space.size, 750, 2500) * effort), 160)


def _candidates(search: Search, effort: float) -> list[Trial]:
    """Rounded tariffs that meet every limit at full accuracy."""
    steps = max(int(40 * effort**0.5), 12)
    present = search.trial(search.space.point(search.scenario.tariff))
    scale = max(present.cost, 1e-9)
    start = search.explore(
        lambda t: math.atan(t.cost / scale) if t.feasible else 2 + t.shortfall(),
        _trials(search, effort),
    )
    found = []
    if start.shortfall() < 1:
        if effort >= 0.5:
            # Evolution may settle where a level goes unused, so descend from the present too.
            search.polish(present, np.full(3, 1e-3), steps)
            start = min(search.tried.values(), key=lambda trial: (trial.shortfall(), trial.cost))
        found = _checked(search, start, steps)
    # At the edge the quick figures can err either way, so give the likeliest a full check.
    safest = [] if found else sorted(search.tried.values(), key=lambda t: -t.slack.min())[:3]
    full = (search.in_full(t.point) for t in [present, *safest] if t.slack.min() > -0.5)
    return found + [trial for trial in full if trial.feasible]


def _described(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    site, found = scenario.site, dict(vars(outcome))
    for key, limit in ("spots_risk", site.spots), ("power_risk", site.power_kw):
        found[key] = None if limit is None else found[key]
    tariff = {key: value for key, value in vars(scenario.tariff).items() if key[0] != "_"}
    return {
        "tariff": tariff,
        **found,
        "level_shares": scenario.stays().summary().get("level_shares"),
    }


def _binding(search: Search, best: Trial) -> tuple[str, ...]:
    tight = best.slack < [_TIGHT, _TIGHT, 1e-3]
    if not tight.any():
        # Risk may jump, and then a limit binds without being reached.
        cheapest = min(search.tried.values(), key=lambda trial: (trial.slack[2] < 0, trial.cost))
        tight = (cheapest.slack < 0) & (cheapest.cost < best.cost * (1 - 1e-3))
    names = [name for name, binds in zip(_LIMITS, tight, strict=True) if binds]
    return (*names, *["revenue"] * (best.outcome.revenue_per_kwh < search.floor + 1e-4))


def optimize(
    scenario: Scenario,
    risk: float = 0.01,
    *,
    seed: int = 0,
    design: str = "exact",
    say: Callable[[str], None] | None = None,
) -> Optimum:
    """Find the tariff with the least mean driver cost that keeps both risks within `risk`, and
    earns the floor on revenue. Raises `NoTariffFits` if the search finds none.

    The problem is not convex, so the answer is the best found, and not a proven optimum.

    Parameters
    ----------
    seed
        For the global stage. The same seed gives the same answer.
    design
        ``"exact"``, or ``"paper"`` to hold the paper's bounds within `risk` instead.
    say
        Called with news of the search as it goes.
    """
    risk, site, say = probability(risk), scenario.site, say or (lambda _: None)
    if scenario.tariff is None:
        raise InputError("is missing; add a [tariff] and an impatience law to start from", "tariff")
    if site.spots is None and site.power_kw is None:
        raise InputError("sets no limit; give spots, power_kw or both", "site")
    demand, goals = Demand.of(scenario), scenario.price_search or PriceSearch()
    if design != "exact" and not (design == "paper" and demand.is_poisson_and_steady):
        raise InputError("must be 'exact', or 'paper' for steady Poisson arrivals", "design")
    means: Any = demand.stays.summary()
    floor = (
        means["revenue_per_kwh"] if goals.min_revenue_per_kwh is None else goals.min_revenue_per_kwh
    )
    space = space_for(scenario.tariff, goals, floor)
    search = Search(scenario, space, risk, floor, design, whole("seed", seed, 0, 2**128))

    # The effort depends on the problem alone, and never on the clock.
    effort = 1 / (1 + len(demand.streams) / 5 * (demand.period_h > 1))
    if demand.period_h == 1:
        effort /= max(len(demand.stays) / 60_000, 1)
    obstacle, mean_kw = "", demand.arrivals_per_h * means["mean_energy_kwh"]
    if site.power_kw is not None and mean_kw >= site.power_kw * (1 - 1e-9):
        obstacle = (
            f"The drivers' energy averages {mean_kw:,.5g} kW under every tariff, which leaves "
            f"nothing spare in a supply of {site.power_kw:,.10g} kW."
        )
        say(obstacle)
        effort /= 5
    before = search.outcome(scenario.tariff, quick=False)

    say("Searching for prices.")
    found = _candidates(search, effort)
    if space.rates and space.holds_present_rates():
        # With free rates the quick figures blur the steps in the risk, and can miss a tariff that
        # sits just on one. Freeing the rates should never do worse than keeping them.
        fixed = space_for(scenario.tariff, replace(goals, rate_range_kw=None), floor)
        found += _candidates(Search(scenario, fixed, risk, floor, design, int(seed)), effort / 2)
    if not found:
        raise refusal(search, obstacle, _trials(search, effort) // 2)

    best = min(found, key=lambda trial: trial.cost)
    answer, binding = replace(scenario, tariff=best.tariff), _binding(search, best)
    after = _described(answer, search.outcome(best.tariff, quick=False))
    unused = [
        f"optimize.{key} does not apply to this kind of tariff."
        for key in space.ignored
        if getattr(goals, key)
    ]
    figures = {
        "name": scenario.name,
        "risk": risk,
        "feasible": True,
        "binding": list(binding),
        "limits": {"spots": site.spots, "power_kw": site.power_kw, "min_revenue_per_kwh": floor},
        "searched": {key: ends for key, ends in space.ranges().items() if ends},
        "before": _described(scenario, before),
        "after": after,
        "note": NO_MAXIMUM,
        "warnings": unused + log_caveats(scenario),
    }
    return Optimum(answer, after["mean_driver_cost"], binding, figures)
