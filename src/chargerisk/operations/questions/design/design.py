"""The design that pays best: its choice among close rivals, and its score on new cars."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from chargerisk.core.errors import InputError, whole
from chargerisk.core.tally import Interval
from chargerisk.operations.engine.limits import OVERLOAD, with_goals
from chargerisk.operations.engine.simulator.bill import Bill
from chargerisk.operations.engine.simulator.runner import load_event_loop
from chargerisk.operations.forecast.caveats import log_caveats
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario, has_margin, has_no_slack
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.design.advice import brief_for_advice, recommended
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.cheap_hours import has_cheap_hours
from chargerisk.operations.questions.design.design_result import (
    Design,
    NoDesignFits,
    Plan,
    ScoredPlan,
)
from chargerisk.operations.questions.design.explaining import variants_of, what_binds
from chargerisk.operations.questions.design.judging import Candidate, closes_for_little, ties_with
from chargerisk.operations.questions.design.price_shape import PriceShapes
from chargerisk.operations.questions.design.search import STAGES, DesignSearcher
from chargerisk.operations.questions.design.standing import is_worth_building
from chargerisk.operations.questions.views.as_built import simulate_as_built
from chargerisk.operations.questions.views.kinds import service_by_kind
from chargerisk.operations.questions.views.overstay import overstay_warnings
from chargerisk.operations.questions.views.recent import recent_check
from chargerisk.operations.questions.views.study import NO_SLACK, SiteStudy


def _plan(brief: Brief, site: Site, tariff: Any) -> Plan:
    return Plan(
        spots=Chargers(site).spots or 0,
        power_kw=site.power_kw,
        sharing=site.sharing,
        tariff=tariff,
        investment=brief.investment(site),
        chargers=service_by_kind(site, None),
        charging_limit_kw=site.charging_limit_kw,
        site=site,
    )


def _applied(brief: Brief, site: Site, tariff: Any) -> Scenario:
    """Return the scenario with this site and this tariff, and with the limits that judged them."""
    return with_goals(replace(brief.scenario, site=site, tariff=tariff), **vars(brief.limits))


def _scored(search: DesignSearcher, site: Site, tariff: Any) -> ScoredPlan:
    """Return a site's figures from the runs that `assess` makes, which are on new cars."""
    brief, profit = search.brief, None
    study = SiteStudy.of(_applied(brief, site, tariff), search.seed)
    built = simulate_as_built(study, search.executor)
    if built and (daily := built.margin_per_day if brief.has_margin else built.outlay_per_day):
        ends = daily if brief.has_margin else daily._replace(low=daily.high, high=daily.low)
        profit = ends.map(lambda money: brief.profit(site, Bill(margin=money, outlay=money)))
    faults = built.broken_limits if built else ()
    if not profit and study.plan.operating.settles:  # the site is too large for months of new cars
        tried = search.judge(site, tariff)
        profit, faults = Interval(tried.profit, None, None), tuple(tried.broken())
    plain = _plan(brief, site, tariff)
    plain = replace(plain, chargers=built.chargers) if built else plain
    return ScoredPlan(**vars(plain), profit_per_year=profit, broken_limits=faults, as_built=built)


def _warnings(brief: Brief, answer: Scenario, scored: ScoredPlan) -> list[str]:
    scenario, warnings = brief.scenario, log_caveats(answer, 0.01)
    if scenario.tariff is not None and not has_margin(scenario):
        warnings.append(
            "Revenue is not counted, because [site] gives no energy_cost_per_kwh. Give it, to "
            "design for profit and not for the least cost."
        )
    goals = scenario.price_search
    for key in "rate_range_kw", "min_revenue_per_kwh":
        if brief.goals.prices and goals and getattr(goals, key):
            warnings.append(f"optimize.{key} does not apply to a design.")
    if brief.goals.cheap_hours and not has_cheap_hours(scenario.site):
        warnings.append("cheap_hours does nothing, since power costs the same in every hour.")
    warnings += Rate(scenario.site).sheet.warnings
    recent = recent_check(answer, scenario.site, brief.limits, brief.operating.one_car_kw)
    warnings += [recent.sentences] if recent and recent.explanation else []
    if has_no_slack(scenario):
        warnings.append(f"Sharing can save little here: the log's {NO_SLACK}.")
    if (other_kw := Supply(answer.site).heaviest_other_kw) > (answer.site.power_kw or 0):
        warnings.append(f"The other load alone reaches {other_kw:,g} kW, more than the supply.")
    if brief.closes_spots(answer.site) and not brief.goals.spots_range:
        now, used = brief.built_spots, sum(map(min, brief.built, Chargers(answer.site).counts))
        remedy = f"To keep them all open, set spots_range = [{now}, {now}] under [design]."
        if Chargers(answer.site).is_mixed:
            remedy = "`chargerisk assess` gives advice that keeps them all open."
        warnings.append(f"This design uses only {used} of the {now} spots that are built. {remedy}")
    if built := scored.as_built:
        margin = built.margin_per_day
        if margin and margin.value < 0 and brief.limits.most_turned_away is None:
            warnings.append(
                "The site loses money on the cars that it serves, so turning them away counts as a "
                "gain. To serve them anyway, set most_turned_away under [design]."
            )
        warnings += overstay_warnings(built.plan.operating) + built.plan.obstacles()
        warnings += built.operating.kind_warnings()
    return warnings


def _payback_years(
    brief: Brief, site: Site, best: ScoredPlan, present: ScoredPlan | None
) -> float | None:
    """Return the investment divided by the yearly gain in margin, if there is a gain."""
    before = present.profit_per_year if present else None
    if not (best.investment and best.profit_per_year) or (present and not before):
        return None
    gain = best.profit_per_year.value + brief.annuity(site) - (before.value if before else 0)
    return best.investment / gain if gain > 1 else None


def _contenders(search: DesignSearcher, present: ScoredPlan | None) -> list[Candidate]:
    """Run a search, and return the designs that do equally well, with the one to prefer first."""
    brief, rivals = search.brief, search.run()
    if present and search.allows(same := search.judge(brief.scenario.site, present.tariff)):
        # `assess` would keep this site if it is within the sampling error of its limits.
        rivals.append(
            same if present.broken_limits else same._replace(verdict=same.verdict.lenient(()))
        )
    rivals = [
        each for each in rivals if not any(closes_for_little(brief, each, kept) for kept in rivals)
    ]
    is_mended = any(not (each.broken() or brief.closes_spots(each.site)) for each in rivals)
    if brief.is_capped and not is_mended:
        # What is built cannot meet the limits, so add the least that does.
        search.restart(replace(brief, keeps_spots=True, adds_least=True))
        if not (added := _contenders(search, None))[0].broken():
            return added
        search.restart(brief)
    return ties_with(max(rivals, key=Candidate.rank), rivals)


def _accepted(search: DesignSearcher, best: Candidate) -> Candidate:
    """Return the design, enlarged if need be until the advice of `assess` is to keep it."""
    if best.broken() or not (
        brief := brief_for_advice(_applied(search.brief, best.site, best.tariff))
    ):
        return best
    _, kept = recommended(brief)
    if kept.site != best.site:
        best = search.judge(kept.site, best.tariff)._replace(verdict=kept.verdict.lenient())
    return best._replace(verdict=kept.verdict) if kept.verdict.broken else best


def design(
    scenario: Scenario,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> Design:
    """Return the spots, the supply, the sharing rule and the prices with the most profit.

    The profit is 365 times the daily margin of the site as built, less the annuity on what is
    added. Revenue counts only if the cost of energy is given. Without it, this finds the least
    cost. Every design must meet limits on the cars turned away, the energy delivered and the delay.
    If the site lists kinds of charger, this chooses the spots of each, and may choose none.
    Spots that are already built stay open, unless closing some brings a clear and material gain.

    All candidates are simulated on the same cars, and the best is then scored on new ones. The
    search is local, so the answer is the best one found, and not a proven optimum. It is always a
    site that `assess` advises to keep.

    Parameters
    ----------
    scenario : Scenario
        The demand, and any site that is already built. Its `DesignSearch` has the costs, the
        limits and the ranges.
    seed : int
        The same seed gives the same result, with or without an executor.
    executor : concurrent.futures.Executor, optional
        An executor on which to try candidates in parallel.
    progress : callable, optional
        A function that is called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    Design
        The best design beside the present site, what binds it, and how it fares after changes.

    Raises
    ------
    NoDesignFits
        If no design within the ranges meets the limits. It holds the nearest design.
    InputError
        If prices are to be chosen without `elsewhere` or the cost of energy, or the site is huge.

    Examples
    --------
    >>> import chargerisk as cr
    >>> drivers = cr.Drivers(energy_kwh=22, impatience_per_h=5)
    >>> goals = cr.DesignSearch(spot_cost=8500, supply_cost_per_kw=300, sharing=["none"])
    >>> tariff = cr.ServiceLevels([22], [0.4])
    >>> best = cr.design(cr.Scenario(cr.Arrivals(2), drivers, tariff, design_search=goals)).best
    >>> best.spots, best.power_kw, best.investment
    (7, 154.0, 105700.0)
    """
    seed, report = whole("seed", seed, 0, 2**128), progress or (lambda _: None)
    brief, now = Brief.of(scenario), scenario.site
    if not all(map(brief.is_affordable, brief.rules)):
        problem = "bring too many cars for a month to be simulated many times"
        raise InputError(f"{problem}; design a part of the site", "arrivals")
    shapes = PriceShapes(brief, seed) if brief.goals.prices else None
    search = DesignSearcher(brief, STAGES, seed, executor, lambda x: report(0.8 * x), shapes)
    load_event_loop()
    doing_nothing = None
    if brief.built_spots and (now.power_kw is not None or not brief.goals.supply_cost_per_kw):
        doing_nothing = _scored(search, now, scenario.tariff)
    tied = _contenders(search, doing_nothing)
    best = _accepted(search, tied[0])
    report(0.9)
    scored = replace(_scored(search, best.site, best.tariff), broken_limits=tuple(best.broken()))
    if OVERLOAD in scored.broken_limits:  # it could not sell what it draws beyond its supply
        scored = replace(scored, profit_per_year=None)
    variants = variants_of(search, best)
    # A rival with exactly the same profit is the same design under another name.
    others = {(t.site.sharing, t.counts): t for t in tied if t.profit != best.profit}
    others.pop((best.site.sharing, best.counts), None)
    answer, profit = _applied(brief, best.site, best.tariff), scored.profit_per_year
    result = Design(
        scenario=answer,
        name=scenario.name,
        feasible=not best.broken(),
        worth_building=is_worth_building(brief, best.site, profit.value if profit else None),
        best=scored,
        present=doing_nothing,
        payback_years=_payback_years(brief, best.site, scored, doing_nothing),
        binding=tuple(what_binds(search, best, variants)),
        ties=tuple(_plan(brief, t.site, t.tariff) for t in others.values()),
        variants=variants,
        limits=brief.limits,
        searched=search.ranges(),
        seed=seed,
        warnings=tuple(_warnings(brief, answer, scored)),
        brief=brief,
    )
    brief.cars.clear()
    report(1.0)
    if not result.feasible:
        limits = " and ".join(f"design.{name}" for name in best.broken())
        problem = f"No design within the ranges meets the limits. The nearest one breaks {limits}."
        raise NoDesignFits(problem, result)
    return result
