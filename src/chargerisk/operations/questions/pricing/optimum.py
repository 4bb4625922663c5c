"""The result of a search for prices."""

from collections.abc import Mapping, Sequence

from chargerisk.core.tariff import Tariff
from chargerisk.operations.model.hourly import HourlyTariff
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.questions.pricing.built_margins import (
    BuiltComparison,
    BuiltMargins,
    WithoutLimits,
)
from chargerisk.operations.results import Result, on_demand, python_only


class Limits(Result):
    """The limits that the search had to meet, and sentences that say what they mean."""

    spots: int | None
    power_kw: float | None
    min_revenue_per_kwh: float
    meaning: str


class Outcome(Result):
    """The revenue, the cost to drivers, the needs and the risks of a site under one tariff.

    A risk is None where the site sets no limit. `power_needed_kw` is for the cars alone, while
    `power_risk` and `with_other_load_kw` count any other load. The fields from `stay_share` on are
    given only if drivers may go elsewhere. `stay_share` is the share who accept the price, and
    `saving_per_day` is their total saving against going elsewhere. With several kinds of charger,
    `spots_needed` is the sum of `spots_needed_by_kind`, and `spots_risk` is the highest of theirs.
    """

    revenue_per_kwh: float
    mean_driver_cost: float
    mean_energy_kwh: float
    mean_cars: float
    spots_needed: int
    spots_risk: float | None
    power_needed_kw: float
    power_risk: float | None
    with_other_load_kw: float | None = None
    stay_share: float | None = None
    saving_per_day: float | None = None
    revenue_per_day: float | None = None
    energy_cost_per_day: float | None = None
    margin_per_day: float | None = None
    spots_needed_by_kind: tuple[int, ...] | None = None

    @property
    def load_needed_kw(self) -> float:
        """The power needed by the cars, together with the other load if there is one."""
        return self.power_needed_kw if self.with_other_load_kw is None else self.with_other_load_kw


class TariffOutcome(Outcome):
    """An outcome with its tariff, and the share of drivers who choose each service level."""

    tariff: Tariff | HourlyTariff
    level_shares: tuple[float, ...] | None


class Optimum(Result):
    """The result of `optimize`.

    Attributes
    ----------
    scenario : Scenario
        The scenario given, with the best tariff in place of its own.
    name : str
        The scenario's name.
    risk : float
        The largest chance allowed of a full site, and also of an overload.
    goal : {"driver-cost", "margin"}
        The goal of the search, as in `PriceSearch`.
    feasible : bool
        Always true, because `optimize` raises `NoTariffFits` otherwise.
    binding : tuple of str
        The limits that prevent a better tariff, among "spots", "power", "revenue", "price_range"
        and "parking_fee_range".
    limits : Limits
        The `spots`, `power_kw` and `min_revenue_per_kwh` to be met, and their `meaning` in words.
    searched : mapping
        The low and high end of each range that was searched, under its name in `PriceSearch`.
    before, after : TariffOutcome
        The present `tariff` and the best one. Each comes with its figures, such as
        `revenue_per_kwh`, `mean_driver_cost`, `spots_needed`, `power_needed_kw` and the two risks.
    note : str
        What was minimised or maximised, and what that assumes.
    warnings : tuple of str
        What could make the answer wrong, and any range that did not apply.
    """

    scenario: Scenario = python_only()
    name: str
    risk: float
    goal: str
    feasible: bool = True
    binding: tuple[str, ...]
    limits: Limits
    searched: Mapping[str, Sequence[float]]
    before: TariffOutcome
    after: TariffOutcome
    note: str
    warnings: tuple[str, ...]
    _built: BuiltComparison = python_only()
    _price_step: float = python_only()

    @on_demand
    def as_built_margin_per_day(self) -> BuiltMargins | None:
        """The daily margin of the site as built, before and after, if the cost of energy is given.

        It counts lost cars, undelivered energy and the demand charge, which the search leaves out.
        """
        return self._built.margins

    @on_demand
    def without_limits(self) -> WithoutLimits | None:
        """If the goal is the margin, prices that ignore the limits on risk and earn more as built.

        Its ``gain_per_day`` is what those limits cost, together with what the search leaves out.
        """
        if self.goal != "margin" or self.limits.min_revenue_per_kwh:
            return None
        return self._built.without_limits(self.searched["price_range"], self._price_step)

    @property
    def mean_driver_cost(self) -> float:
        """A driver's mean payment plus cost of waiting, under the best tariff."""
        return self.after.mean_driver_cost
