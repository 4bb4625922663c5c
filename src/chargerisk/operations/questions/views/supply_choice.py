"""The choice of supply: enough for unmanaged charging, or enough with sharing."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.engine.simulator.bill import per_day
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import SIMPLE_RULES, Site, shares_power
from chargerisk.operations.model.supply import Supply
from chargerisk.operations.questions.views.least_supply import SupplyTrials
from chargerisk.operations.results import Result

# A cap on the supply is advised only if it gains this share of the present demand charge. If the
# margin is not known, the gain must be larger, since it leaves out the cost of worse service.
_WORTHWHILE, _WORTHWHILE_WITHOUT_MARGIN = 0.02, 0.1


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


def _shared_option(trials: SupplyTrials, rule: str, supply_kw: float) -> SupplyOption:
    waits = trials.site.leave == "when-charged"
    service = trials.service(rule, supply_kw, "when-charged" if waits else "on-time")
    return SupplyOption(
        sharing=rule,
        power_kw=supply_kw,
        energy_delivered=1 - service.mean("missing_kwh"),
        drivers_short=service.mean("short"),
        mean_delay_h=service.mean("delay_h") if waits else None,
    )


def _free_remedy(site: Site, trials: SupplyTrials, delivered: float) -> SupplyOption | None:
    """Return a rule that makes the present supply enough, and needs nothing from drivers."""
    assert site.power_kw is not None
    if Supply(site).other_kw.max() > site.power_kw:
        return None
    rules = (r for r in SIMPLE_RULES if trials.is_enough(replace(site, sharing=r), delivered))
    return next((_shared_option(trials, rule, site.power_kw) for rule in rules), None)


def _with_money(
    option: SupplyOption, site: Site, takings: Callable[[Site], Takings]
) -> SupplyOption:
    changed = replace(site, sharing=option.sharing, power_kw=option.power_kw)
    margin, charge = (
        None if old is None or new is None else new - old
        for old, new in zip(takings(site), takings(changed), strict=True)
    )
    return replace(option, margin_change_per_day=margin, demand_charge_change_per_month=charge)


def _cap_pays(shared: SupplyOption, present: Takings) -> bool:
    gain, share = -(shared.demand_charge_change_per_month or 0), _WORTHWHILE_WITHOUT_MARGIN
    if shared.margin_change_per_day is not None:
        gain, share = shared.margin_change_per_day / per_day(1), _WORTHWHILE
    return bool(present.demand_charge and gain > share * present.demand_charge)


def supply_choice(
    operating: OperatingSite,
    yearly: YearlyPeaks | None,
    trials: SupplyTrials | None,
    delivered: float,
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

    unmanaged = shared = remedy = is_enough = None
    if yearly:
        mean_kw, instant_kw = map(sensible, yearly)
        unmanaged = SupplyOption(sharing="none", power_kw=mean_kw, instant_kw=instant_kw)
    if site.power_kw is not None and unmanaged and not shares_power(site):
        is_enough = site.power_kw >= unmanaged.power_kw * (1 - 1e-9)
    elif site.power_kw is not None and trials and shares_power(site):
        is_enough = site.power_kw >= other.max() and trials.is_enough(site, delivered)
    if trials:
        remedy = _free_remedy(site, trials, delivered) if is_enough is False else None
        rule = remedy.sharing if remedy else "equal" if site.sharing == "none" else site.sharing
        # If the margin shows that a lower peak pays, drivers may be delayed twice as long.
        may_pay = site.leave == "when-charged" and all(takings(site))
        supplies = (
            trials.enough_kw(rule, delivered, patience) for patience in (1, 2)[: 1 + may_pay]
        )
        options = (_shared_option(trials, rule, sensible(kw)) for kw in supplies)
        priced = (_with_money(option, site, takings) for option in options)
        shared = max(priced, key=lambda option: option.margin_change_per_day or 0)
    unmanaged, remedy = (each and _with_money(each, site, takings) for each in (unmanaged, remedy))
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
