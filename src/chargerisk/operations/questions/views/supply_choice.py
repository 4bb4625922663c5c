"""The choice of supply: enough for unmanaged charging, or enough with sharing."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from chargerisk.operations.engine.limits import (
    OVERLOAD,
    WORTHWHILE,
    WORTHWHILE_WITHOUT_MARGIN,
    Verdict,
)
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import SIMPLE_RULES, Site, shares_power
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.views.least_supply import SUPPLY_LIMITS, SupplyTrials
from chargerisk.operations.results import Result


class SupplyOption(Result):
    """One way to supply the site, and its effects. The changes are from the site as it is.

    With no sharing, `power_kw` is the 15-minute mean that is exceeded once a year, and
    `instant_kw` is the same for the load at any moment.
    """

    sharing: str
    power_kw: float
    instant_kw: float | None = None
    energy_delivered: float | None = None
    drivers_short: float | None = None
    mean_delay_h: float | None = None
    margin_change_per_day: float | None = None
    demand_charge_change_per_month: float | None = None


class SupplyChoice(Result):
    """Two supplies to choose between: `unmanaged_kw` with no sharing, and `shared_kw` with it.

    Neither is less than one car draws, or more than all the chargers can draw. `energy_delivered`
    and `drivers_short` describe the service to drivers with `shared_kw` and the sharing `rule`.
    `unmanaged` and `shared` have the details of the two.

    Both are for the spots that the site has, whereas an assessment's `advice` may change those.

    If the site has a supply, `action` says what to do with it. "keep" means that it is enough.
    "cap" means that `shared` is enough and earns more. "share" means that it becomes enough under
    another rule, as in `on_present_supply`. "raise" means that it is too small.
    """

    one_car_kw: float
    most_kw: float | None = None
    unmanaged_kw: float | None = None
    rule: str | None = None
    shared_kw: float | None = None
    energy_delivered: float | None = None
    drivers_short: float | None = None
    action: str | None = None
    on_present_supply: SupplyOption | None = None
    unmanaged: SupplyOption | None = None
    shared: SupplyOption | None = None


class YearlyPeaks(NamedTuple):
    """With no sharing, the 15-minute mean and the instant load that one month in twelve exceeds."""

    mean_kw: float
    instant_kw: float


class Takings(NamedTuple):
    """A site's margin per day and its demand charge per month, each None if it is not known."""

    margin: float | None
    demand_charge: float | None
    outlay: float = 0.0


def shared_option(trials: SupplyTrials, rule: str, supply_kw: float) -> SupplyOption:
    """Return a shared supply with its service, by the site's own rule for leaving."""
    waits = trials.site.leave == "when-charged"
    service = trials.service(rule, supply_kw, "when-charged" if waits else "on-time")
    return SupplyOption(
        sharing=rule,
        power_kw=supply_kw,
        energy_delivered=1 - service.mean("missing_kwh"),
        drivers_short=service.mean("short"),
        mean_delay_h=service.mean("delay_h") if waits else None,
    )


def _free_remedy(site: Site, trials: SupplyTrials) -> SupplyOption | None:
    """Return a rule that makes the present supply enough, and needs nothing from drivers."""
    assert site.power_kw is not None
    if Supply(site).heaviest_other_kw > site.power_kw:
        return None
    rules = (r for r in SIMPLE_RULES if trials.strain(r, site.power_kw) <= 1)
    return next((shared_option(trials, rule, site.power_kw) for rule in rules), None)


def _with_money(
    option: SupplyOption, site: Site, takings: Callable[[Site], Takings]
) -> SupplyOption:
    changed = replace(site, sharing=option.sharing, power_kw=option.power_kw)
    margin, charge = (
        None if old is None or new is None else new - old
        for old, new in zip(takings(site)[:2], takings(changed)[:2], strict=True)
    )
    return replace(option, margin_change_per_day=margin, demand_charge_change_per_month=charge)


def _cap_pays(shared: SupplyOption, present: Takings) -> bool:
    if shared.margin_change_per_day is not None:
        stake = max(abs(present.margin or 0), present.outlay)
        return bool(present.demand_charge and shared.margin_change_per_day > WORTHWHILE * stake)
    saving = -(shared.demand_charge_change_per_month or 0)
    return saving > WORTHWHILE_WITHOUT_MARGIN * (present.demand_charge or math.inf)


def _is_enough(site: Site, verdict: Verdict, trials: SupplyTrials | None) -> bool | None:
    """Return whether a site's supply is enough, or None if the runs do not show that."""
    if site.power_kw is None or not (shares_power(site) or OVERLOAD in verdict.uses):
        return None
    faults = set(verdict.broken) & {OVERLOAD, *SUPPLY_LIMITS}
    if faults == {"most_delay_h"} and site.queue_places:  # the cause may be too few spots
        return not (trials and trials.strain(site.sharing, site.power_kw) > 1)
    return not faults


def supply_choice(
    operating: OperatingSite,
    yearly: YearlyPeaks | None,
    trials: SupplyTrials | None,
    verdict: Verdict,
    takings: Callable[[Site], Takings],
) -> SupplyChoice:
    """Return the supplies to choose between, and what to do about the present one.

    A site that has no sharing rule is offered equal shares, which need no information from drivers.
    """
    site, other = operating.site, Supply(operating.site).other_kw
    most = Supply(site).most_load_kw(operating.fastest_kw)
    least = max(operating.one_car_kw + max(float(other.min()), 0), float(other.max()))

    def sensible(kw: float) -> float:
        return max(min(kw, most), least)

    unmanaged = shared = remedy = None
    is_enough = _is_enough(site, verdict, trials)
    if yearly:
        mean_kw, instant_kw = map(sensible, yearly)
        unmanaged = SupplyOption(sharing="none", power_kw=mean_kw, instant_kw=instant_kw)
    if trials:
        remedy = _free_remedy(site, trials) if is_enough is False else None
        rule = remedy.sharing if remedy else "equal" if site.sharing == "none" else site.sharing
        shared = shared_option(trials, rule, sensible(trials.enough_kw(rule)))
    unmanaged, shared, remedy = (
        each and _with_money(each, site, takings) for each in (unmanaged, shared, remedy)
    )
    action = None
    if is_enough:
        action = "cap" if shared and _cap_pays(shared, takings(site)) else "keep"
    elif is_enough is False:
        action = "share" if remedy else "raise"
    return SupplyChoice(
        one_car_kw=operating.one_car_kw,
        most_kw=most if Chargers(site).spots else None,
        unmanaged_kw=unmanaged.power_kw if unmanaged else None,
        rule=shared.sharing if shared else None,
        shared_kw=shared.power_kw if shared else None,
        energy_delivered=shared.energy_delivered if shared else None,
        drivers_short=shared.drivers_short if shared else None,
        action=action,
        on_present_supply=remedy,
        unmanaged=unmanaged,
        shared=shared,
    )
