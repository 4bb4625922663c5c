"""What tariffs earn at the site as it is built, which the search for prices does not see."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

from chargerisk.core.tally import Interval
from chargerisk.core.tariff import Tariff
from chargerisk.operations.engine.search import best_shift, shifts_within
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.hourly import HourlyTariff, energy_prices, shifted
from chargerisk.operations.model.priced_period import repriced
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.site import shares_power
from chargerisk.operations.questions.views.as_built import AsBuilt, simulate_as_built
from chargerisk.operations.questions.views.study import SiteStudy
from chargerisk.operations.results import Result

_CENT = 0.01
# A gain below this share of the margin is within the error of the simulation.
_NEGLIGIBLE = 0.01


class BuiltMargins(Result):
    """The simulated margin for a day, under the present tariff and under the best one."""

    before: Interval
    after: Interval


class WithoutLimits(Result):
    """The prices that earn the most as built, if the limits on risk are ignored.

    `gain_per_day` is their margin less that of the search's answer. The last two fields are what
    the limits were there to prevent.
    """

    tariff: Tariff | HourlyTariff
    margin_per_day: Interval
    gain_per_day: float
    turned_away: Interval | None = None
    hours_over_supply_per_year: Interval | None = None


def on_step(tariff: Any, step: float) -> Any:
    """Return the tariff, shifted so that its lowest price is a multiple of `step`."""
    lowest = energy_prices(tariff).min()
    return shifted(tariff, round(lowest / step) * step - lowest)


def _as_built(scenario: Scenario) -> AsBuilt | None:
    return simulate_as_built(SiteStudy.of(scenario))


@dataclass(frozen=True, eq=False)
class BuiltComparison:
    """The scenario as it is given, and with the search's answer in place of its tariff."""

    before: Scenario
    after: Scenario

    @cached_property
    def built_after(self) -> AsBuilt | None:
        return _as_built(self.after)

    @cached_property
    def margins(self) -> BuiltMargins | None:
        """Both margins, if the cost of energy is known and the site can change what they are."""
        site = self.after.site
        has_limits = Chargers(site).spots or site.power_kw is not None or shares_power(site)
        is_described = has_limits or Rate(site).per_kw or Rate(site).table
        if not Rate(site).has_energy_cost or not is_described:
            return None
        sides = _as_built(self.before), self.built_after
        before, after = (each.margin_per_day if each else None for each in sides)
        return BuiltMargins(before=before, after=after) if before and after else None

    def without_limits(self, price_range: Sequence[float], step: float) -> WithoutLimits | None:
        """Return the best shift of either tariff's prices, if it earns more than the answer."""
        if not (self.margins and self.built_after):
            return None
        plan, step = self.built_after.plan, math.ceil(_CENT / step - 1e-6) * step
        operating = plan.operating.simulated

        @cache
        def margin(tariff: Any) -> float:
            cars = replace(operating, traffic=repriced(operating.traffic, tariff))
            return plan.money_trials(cars).at(operating.site).bill.margin

        def best_from(tariff: Any) -> Any:
            shifts = shifts_within(tariff, price_range, step)
            return best_shift(margin, tariff, shifts, step, 4) if shifts else self.after.tariff

        starts = dict.fromkeys(on_step(each.tariff, step) for each in (self.after, self.before))
        best = max(map(best_from, starts), key=margin)
        built = _as_built(replace(self.after, tariff=best))
        if not (built and built.margin_per_day):
            return None
        gain = built.margin_per_day.value - self.margins.after.value
        if gain <= _NEGLIGIBLE * abs(built.margin_per_day.value):
            return None
        return WithoutLimits(
            tariff=best,
            margin_per_day=built.margin_per_day,
            gain_per_day=gain,
            turned_away=built.turned_away if Chargers(operating.site).spots else None,
            hours_over_supply_per_year=built.hours_over_supply_per_year,
        )
