"""The values that each parameter of the notebooks may take."""

from collections.abc import Callable
from functools import partial
from typing import Any

from chargerisk.book.parameters import Values
from chargerisk.book.populations import DRIVER_KEYS, checked_range, distribution, drivers
from chargerisk.core.arrivals import Arrivals
from chargerisk.core.curves import checked_curve
from chargerisk.core.errors import InputError, listed, number, positive, probability, whole
from chargerisk.core.levels import ServiceLevels

Rule = Callable[[str, Any], object]


def _text(name: str, value: Any) -> None:
    if not isinstance(value, str):
        raise InputError(f"is {value!r}; give a name or a path")


def _risk(name: str, value: Any) -> None:
    probability(value)


def _each(rule: Rule) -> Rule:
    """Return a rule that applies `rule` to every item of a list."""
    return lambda name, values: [rule(name, value) for value in listed(name, values, 500)]


_KINDS: dict[Rule, str] = {
    _text: "figure_dir levels_scenario deadline_scenario scenario start",
    lambda _, ends: checked_range(ends): "desired_rate_kw price_span",
    lambda _, energy: drivers(energy, 0, 0): "energy_kwh hub_energy_kwh",
    lambda _, impatience: distribution(impatience): "impatience_per_h",
    lambda _, stay: drivers(1, 0, stay): "desired_stay_h deadline_stay_h",
    _risk: "risk",
    _each(_risk): "risks",
    number: """parking_fee_per_h base_price_per_kwh target_stay_h new_target_stay_h driver_stay_h
        driver_impatience_per_h demand_charge_per_kw max_wait_h price_elsewhere extra_h
        price_per_kwh energy_cost_per_kwh spot_cost garage_spot_cost supply_cost_per_kw interest""",
    positive: """arrivals_per_h surge weak_surge max_rate_kw max_stay_h driver_kwh hours mean_cars
        power_kw roomy_power_kw charger_kw fast_charger_kw years hub_arrivals_per_h
        highest_price_per_kwh""",
    lambda name, kw: kw is None or positive(name, kw): "rate_elsewhere_kw",
    partial(positive, high=0.99): "error split",
    partial(positive, high=1): "delivered",
    # Less than a year, so that the peak that is passed once a year is simply the highest.
    partial(whole, low=7, high=330): "days",
    partial(whole, low=0): "queue_places",
    partial(whole, low=0, high=2**128): "seed",
    partial(whole, low=1): "runs counterexample_runs spots levels_spots deadline_spots roomy_spots",
    _each(partial(whole, low=20, high=100_000)): "sample_sizes",
    partial(whole, low=5, high=1000): "repeats",
    _each(number): """prices_per_kwh parking_fees target_stays_h hub_prices_per_kwh
        new_prices_per_kwh night_discounts""",
    _each(positive): """rates_kw new_rates_kw hub_rates_kw arrival_rates price_gaps growths
        supplies_kw surges""",
    _each(partial(whole, low=0, high=23)): "peak_hours",
    lambda _, shares: checked_curve(shares): "charge_curve",
    lambda _, rates: Arrivals(rates): "arrivals_by_hour",
}
_DISTRIBUTIONS = *DRIVER_KEYS, "hub_energy_kwh", "deadline_stay_h"
_MENUS = [
    ("rates_kw", "prices_per_kwh"),
    ("new_rates_kw", "prices_per_kwh"),
    ("hub_rates_kw", "hub_prices_per_kwh"),
    ("hub_rates_kw", "new_prices_per_kwh"),
]
PARAMETER_RULES = {name: rule for rule, names in _KINDS.items() for name in names.split()}


def check_values(values: Values, defaults: Values) -> None:
    """Raise `InputError` for a value, or a pair of values, that no chapter could use.

    A distribution may be None where that is its default.
    """
    for name, value in values.items():
        if name in DRIVER_KEYS and value is None and defaults[name] is None:
            continue
        try:
            if name in PARAMETER_RULES:
                PARAMETER_RULES[name](name, value)
        except InputError as error:
            # An error in a distribution's table names the table's key.
            key = error.key.rpartition(".")[2]
            is_inside = (
                isinstance(value, dict) and name in _DISTRIBUTIONS and key not in DRIVER_KEYS
            )
            raise InputError(error.problem, f"{name}.{key}" if is_inside else name) from None
    for name, other in _MENUS:
        if name in values and other in values:
            rates, prices = values[name], values[other]
            if len(rates) != len(prices):
                problem = f"has {len(rates)} rates, and {other} has {len(prices)} prices"
                raise InputError(f"{problem}; give one price for each rate", name)
            try:
                ServiceLevels(rates, prices)
            except InputError as error:
                raise InputError(error.problem, f"{name} and {other}") from None
