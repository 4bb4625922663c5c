"""The drivers that a chapter's parameters describe."""

from dataclasses import replace
from typing import Any

from chargerisk.core.continuous import Uniform
from chargerisk.core.discrete import Constant
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import Drivers
from chargerisk.core.errors import InputError, number
from chargerisk.files.scenario_file import distribution_in
from chargerisk.operations.model.scenario import Scenario

DRIVER_KEYS = "energy_kwh", "impatience_per_h", "desired_stay_h"


def checked_range(ends: Any) -> tuple[float, float]:
    """Return the two ends of a range, provided that the first is the lower."""
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"is {ends!r}; give the two ends of a range, as [low, high]")
    if number("", ends[0]) >= number("", ends[1]):
        raise InputError(f"is {ends!r}; give [low, high], with low below high")
    return ends[0], ends[1]


def distribution(given: Any, *also_valid: str) -> Distribution:
    """Return the distribution that a parameter describes.

    It is a number or a table, as in a scenario file, or the range [low, high] of a uniform
    distribution. A table may also hold the keys `also_valid`.
    """
    if isinstance(given, dict):
        return distribution_in({str(key): value for key, value in given.items()}, *also_valid)
    if isinstance(given, list | tuple):
        return Uniform(*checked_range(given))
    if given is None or isinstance(given, str):
        table = '{"distribution": "normal", "mean": 5, "sd": 2, "low": 0, "high": 10}'
        raise InputError(f"is {given!r}; give a number, [low, high], or a table such as {table}")
    return Constant(given)


def _arguments(*given: Any) -> dict[str, Any]:
    """Return the arguments of `Drivers` for each of the three parameters that is not None."""
    arguments: dict[str, Any] = {}
    for key, value in zip(DRIVER_KEYS, given, strict=True):
        if value is not None and key == "desired_stay_h":
            arguments[key] = distribution(value, "zero_share")
            arguments["zero_share"] = value.get("zero_share", 0) if isinstance(value, dict) else 0
        elif value is not None:
            arguments[key] = distribution(value)
    return arguments


def drivers(energy_kwh: Any, impatience_per_h: Any, desired_stay_h: Any) -> Drivers:
    """Return the drivers that three parameters describe, each in a form of `distribution`."""
    given = energy_kwh, impatience_per_h, desired_stay_h
    return Drivers(**dict(zip(DRIVER_KEYS, given, strict=True)) | _arguments(*given))


def with_drivers(
    site: Scenario, energy_kwh: Any, impatience_per_h: Any, desired_stay_h: Any
) -> Scenario:
    """Return a scenario whose drivers have each of these distributions that is not None."""
    if not (changes := _arguments(energy_kwh, impatience_per_h, desired_stay_h)):
        return site
    if not isinstance(site.drivers, Drivers):
        problem = "cannot replace drivers who come from a log or change by the hour"
        raise InputError(f"{problem}; edit the scenario file instead", next(iter(changes)))
    return replace(site, drivers=replace(site.drivers, **changes))
