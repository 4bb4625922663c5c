"""The spots and the power that a site needs, and the risk of exceeding what is built."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from chargerisk.core.arrays import plain
from chargerisk.core.bounds import PaperBounds
from chargerisk.core.counts import SpotsLaw
from chargerisk.core.curves import STEADY
from chargerisk.core.errors import probability
from chargerisk.core.power_grid import BRACKET
from chargerisk.core.power_law import PowerLaw
from chargerisk.core.stays import Stays
from chargerisk.core.valid_bounds import PowerBounds
from chargerisk.operations.engine.demand.demand import Demand
from chargerisk.operations.engine.demand.money import Money, expected_money
from chargerisk.operations.engine.demand.worst_moments import Profile, WorstMoments
from chargerisk.operations.engine.limits import (
    USUAL_DELIVERED,
    USUAL_TURNED_AWAY,
    asked_limits,
    goals_of,
    with_goals,
)
from chargerisk.operations.engine.sampling.budget import RunPlan
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.forecast.caveats import log_caveats
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.scenario import Scenario, traffic_of
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.questions.design.advice import Advice, advise
from chargerisk.operations.questions.views.as_built import AsBuilt, simulate_as_built
from chargerisk.operations.questions.views.finite import Finite, finite_site
from chargerisk.operations.questions.views.kinds import KindDemand, demand_by_kind
from chargerisk.operations.questions.views.overstay import Overstay, overstay_of, overstay_warnings
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.results import Result, in_json, on_demand, python_only


class ByMethod(Result):
    """One size or one risk, computed by each method that applies.

    `lower` and `upper` bracket the exact figure for power. `paper` is from Theorem 1, and the last
    three are from `PowerBounds`. These four bounds need Poisson arrivals at a constant rate.
    """

    exact: float
    lower: float | None = None
    upper: float | None = None
    paper: float | None = None
    weighted: float | None = None
    bernstein: float | None = None
    chernoff: float | None = None


class Spots(Result):
    """The demand for spots. `risk` and `excess` compare it with the site's spots, `limit`.

    These count all the cars together. `chargers` has the demand for each kind that the site lists.
    """

    mean: float
    needed: ByMethod
    limit: int | None = None
    risk: ByMethod | None = None
    excess: float | None = None
    worst_hour: float | None = None
    chargers: tuple[KindDemand, ...] | None = None


class Power(Result):
    """The demand for power. `mean_kw` and `needed_kw` are for the cars alone.

    `risk` and `excess_kw` compare the cars and the other load together with the supply, `limit_kw`.
    """

    mean_kw: float
    needed_kw: ByMethod
    with_other_load_kw: float | None = None
    limit_kw: float | None = None
    risk: ByMethod | None = None
    excess_kw: float | None = None
    worst_hour: float | None = None
    riskiest_hour: float | None = None
    is_estimate: bool | None = None


class Assessment(Result):
    """The result of `assess`.

    `spots` and `power` describe *demand*: the cars and the power at a site with no limits, at its
    worst moment. `as_built` describes the site itself, and `advice` says what to do with it. Both
    are simulated when you first read them.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was assessed.
    name : str
        The name of the scenario.
    risk : float
        The probability with which demand may exceed the spots and the power needed.
    stays : Stays
        The distribution of stays. Its means are among the drivers who accept the tariff.
    spots : Spots
        The demand for spots: its ``mean``, and the number ``needed``. If the site has a ``limit``,
        ``risk`` is P(η ≥ limit) and ``excess`` is the mean number of cars above it. ``needed``
        and ``risk`` each have the ``exact`` figure, and the ``paper``'s bound where it applies.
        If the site lists kinds of charger, ``chargers`` has the demand for each.
    power : Power
        The same for power, in kW: ``mean_kw``, ``needed_kw``, ``limit_kw``, ``risk`` and
        ``excess_kw``. The exact figures have brackets, and the bounds of `PowerBounds` are given
        beside the paper's. The last two count the site's other load, and ``with_other_load_kw``
        is what the cars and that load need together.
    money : Money or None
        What the demand would earn and cost per day. `as_built` has the same for the site itself.
    period_h : int or None
        The period over which demand varies, 24 or 168 hours. It is None for a steady site.
    delivered : float
        The share of the energy that a supply must deliver to be enough with sharing.
    warnings : tuple of str
        Cautions about these figures.
    spots_law : SpotsLaw
        The exact distribution of the number of cars η at the worst moment, for further questions.
    power_law : PowerLaw
        The exact distribution of the power Q at the worst moment.
    """

    scenario: Scenario = python_only()
    name: str
    risk: float
    stays: Stays = in_json(compare=False)
    spots: Spots
    power: Power
    money: Money | None = None
    period_h: int | None = None
    delivered: float
    warnings: tuple[str, ...]
    spots_law: SpotsLaw = python_only()
    power_law: PowerLaw = python_only()
    _worst: WorstMoments = python_only()
    _study: SiteStudy = python_only()

    @on_demand
    def advice(self) -> Advice | None:
        """Whether to keep the site, change it or build it, with its figures now and as advised.

        It is None if nobody accepts the prices, or if the site is too large to simulate.
        """
        return advise(self._study, self._worst.demand)

    @on_demand
    def as_built(self) -> AsBuilt | None:
        """The simulated figures for the site as it is built and run, or None if it is too large."""
        return simulate_as_built(self._study)

    @on_demand
    def finite(self) -> Finite | None:
        """The figures for a site with these spots, but no queue and no sharing.

        Such a site turns cars away when it is full. For the site itself, read `as_built`. This is
        None if the site gives no spots, or is too large to simulate.
        """
        return finite_site(self._worst, self._study.plan.operating)

    @on_demand
    def overstay(self) -> Overstay | None:
        """The rate that would do, if many drivers need longer to charge than they want to stay."""
        return overstay_of(self._study.plan.operating)

    @on_demand
    def profile(self) -> Profile | None:
        """The demand in each quarter-hour of the day or week, or None if it does not vary."""
        return self.curves if self.period_h else None

    @cached_property
    def curves(self) -> Profile:
        """The same as `profile`, except that a steady site gives a day of equal quarter-hours."""
        return self._worst.profile()

    @property
    def spots_needed(self) -> int:
        """The fewest spots for which the probability of a full site is `risk` or less."""
        return int(self.spots.needed.exact)

    @property
    def power_needed_kw(self) -> float:
        """The power in kW that demand exceeds with probability `risk` or less, at one moment.

        For a supply to build, see `advice`.
        """
        return self.power.needed_kw.exact

    @property
    def spots_risk(self) -> float | None:
        """P(η ≥ spots) at a site with no limits, or None if the site's spots are not given."""
        return self.spots.risk.exact if self.spots.risk else None

    @property
    def power_risk(self) -> float | None:
        """The chance that the cars and the other load exceed the supply, if that is given."""
        return self.power.risk.exact if self.power.risk else None

    def overload_risk(self, supply_kw: ArrayLike) -> Any:
        """Return what `power_risk` would be with another supply.

        If arrivals vary, only the few worst moments for the site's own supply and for `risk` are
        compared. For a supply far from both, `assess` that site to be sure.

        Parameters
        ----------
        supply_kw : array_like
            The supply, in kW.

        Returns
        -------
        float or ndarray
        """
        return plain(self._worst.overload_risk(supply_kw))


def _spots(worst: WorstMoments, limit: int | None, paper: PaperBounds | None) -> Spots:
    (hour, cars, _), risk = worst.spots, worst.risk
    bound = math.ceil(paper.delta_inverse(risk)) if paper else None
    needed = ByMethod(exact=worst.spots_needed, paper=bound)
    spots = Spots(mean=cars.mean, needed=needed, worst_hour=hour if worst.varies else None)
    if limit is None or (exact := worst.spots_risk) is None:
        return spots
    chance = ByMethod(exact=exact, paper=paper.delta(limit) if paper else None)
    excess = worst.full.law.excess(limit) if exact else 0.0
    return replace(spots, limit=limit, risk=chance, excess=excess, chargers=demand_by_kind(worst))


def _power(worst: WorstMoments, paper: PaperBounds | None) -> Power:
    demand, risk, limit = worst.demand, worst.risk, worst.site.power_kw
    valid = PowerBounds.of(demand.stays, demand.arrivals_per_h) if paper else None
    # The paper's bound on power is for cars that each draw one rate.
    paper = paper if demand.curve == STEADY else None

    hour, load, _ = worst.power
    lower, upper = load.quantile_bracket(risk)
    needed = ByMethod(
        exact=load.quantile(risk),
        lower=lower,
        upper=upper,
        paper=paper.gamma_inverse(risk) if paper else None,
        weighted=valid.weighted_inverse(risk) if valid else None,
        bernstein=valid.bernstein_inverse(risk) if valid else None,
        chernoff=valid.chernoff_inverse(risk) if valid else None,
    )
    power = Power(
        mean_kw=load.mean_kw,
        needed_kw=needed,
        with_other_load_kw=worst.with_other_load_kw,
        worst_hour=hour if worst.varies else None,
    )
    if limit is None:
        return power

    load, spare_kw = worst.overload.law, limit - worst.overload.other_kw
    lower, upper = load.tail_bracket(spare_kw)
    chance = ByMethod(
        exact=load.tail(spare_kw),
        lower=lower,
        upper=upper,
        paper=paper.gamma(spare_kw) if paper else None,
        weighted=valid.weighted(spare_kw) if valid else None,
        bernstein=valid.bernstein(spare_kw) if valid else None,
        chernoff=valid.chernoff(spare_kw) if valid else None,
    )
    power = replace(power, limit_kw=limit, risk=chance, excess_kw=load.excess(spare_kw))
    return replace(power, riskiest_hour=worst.riskiest_hour)


def _warnings(power: Power, stays: Stays) -> list[str]:
    warnings, needed, risk = [], power.needed_kw, power.risk
    if risk and risk.paper is not None and risk.paper < risk.exact:
        warnings.append(
            f"The paper's bound understates the risk on power here: it claims at most "
            f"{100 * risk.paper:.3g}%, and the exact risk is {100 * risk.exact:.3g}%."
        )
    elif needed.paper is not None and needed.paper < needed.exact:
        warnings.append(
            f"The paper's bound understates the risk on power here: it asks for "
            f"{needed.paper:,.0f} kW, and the site needs {needed.exact:,.0f} kW."
        )
    lower, upper = needed.lower or 0, needed.upper or 0
    if upper - lower > BRACKET * lower * (1 + 1e-9):
        warnings.append(
            f"The finest grid allowed brackets the power needed only between "
            f"{lower:,.1f} and {upper:,.1f} kW."
        )
    if (held := stays.held_back_share or 0) >= 1e-3:
        warnings.append(
            f"The rate limit holds back {held:.1%} of drivers, who would pay to leave sooner."
        )
    return warnings


def assess(
    scenario: Scenario,
    risk: float = 0.01,
    *,
    delivered: float = USUAL_DELIVERED,
    turned_away: float = USUAL_TURNED_AWAY,
) -> Assessment:
    """Return the spots and the power that a site needs, and the risk with what is built.

    The figures come from the exact distributions of the number of cars η and their total power Q,
    at a site with no limits. If arrivals vary, they are for the worst moment of the day or week.
    For Poisson arrivals at a constant rate, the bounds of Theorem 1 are given beside them.

    Parameters
    ----------
    scenario : Scenario
        The arrivals, the drivers, the tariff and the site.
    risk : float
        The probability with which demand may exceed the spots and the power needed, such as 0.01
        for 1%.
    delivered : float
        The share of the energy that a supply must deliver. If given, it replaces the scenario's
        own `least_delivered`.
    turned_away : float
        The share of arrivals that may be turned away. If given, it replaces the scenario's own
        `most_turned_away`.

    Returns
    -------
    Assessment
        The demand for spots and for power. Its `as_built` simulates the site itself, and its
        `advice` says what to do.

    Raises
    ------
    InputError
        If an argument is out of range, or the site holds too many cars.

    Examples
    --------
    >>> import chargerisk as cr
    >>> result = cr.assess(cr.example("levels-as-run"), risk=0.01)
    >>> result.spots_needed, result.power_needed_kw
    (62, 1440.0)
    """
    risk, site, traffic = probability(risk), scenario.site, traffic_of(scenario)
    demand = Demand.of(traffic)
    worst, stays = WorstMoments(demand, risk, site), demand.stays_to_report()
    has_bounds = demand.is_poisson_and_steady and stays.stay_share != 0
    paper = PaperBounds.of(stays, demand.arrivals_per_h) if has_bounds else None
    spots, power = _spots(worst, Chargers(site).spots, paper), _power(worst, paper)
    plan = RunPlan.affordable(OperatingSite(traffic, stays, site))
    study = SiteStudy(with_goals(scenario, **asked_limits(delivered, turned_away)), plan)
    warnings = _warnings(power, stays) + overstay_warnings(plan.operating) + study.warnings()
    return Assessment(
        scenario=scenario,
        name=scenario.name,
        risk=risk,
        stays=stays,
        spots=spots,
        power=replace(power, is_estimate=True) if isinstance(scenario.drivers, Sessions) else power,
        money=expected_money(demand, site),
        period_h=demand.period_h if worst.varies else None,
        delivered=goals_of(study.scenario).least_delivered,
        warnings=(*warnings, *log_caveats(scenario, risk)),
        spots_law=worst.spots.law,
        power_law=worst.power.law,
        _worst=worst,
        _study=study,
    )
