"""Write a scenario to a file that reads back as the same scenario."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w

from chargerisk.core.arrivals import DAY_H, WEEK_H
from chargerisk.core.curves import STEADY
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import Drivers
from chargerisk.core.errors import InputError
from chargerisk.files import schema
from chargerisk.files.scenario_file import DISTRIBUTIONS, SPREAD_KEYS, TARIFFS, Kinds
from chargerisk.files.schema import Raw
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.forecast_settings import ForecastSettings
from chargerisk.operations.model.hourly import DAYS, HourlyTariff, usual
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.scenario import Scenario, charge_curve
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.model.site import Site
from chargerisk.textfiles import PathLike, check_outputs, write_whole

_NEXT_STEPS = """
# Remove the # from the lines that you want.

# What is built, to see its risk and how many cars it turns away:
# [site]
# spots = 20
# power_kw = 100
# demand_charge_per_kw = 15
# sharing = "equal"
# energy_cost_per_kwh = 0.12

# More traffic than the log saw:
# [arrivals]
# growth = 1.5

# Other prices. A log cannot tell us how impatient drivers are, so that is your assumption.
# [drivers]
# impatience_per_h = { distribution = "uniform", low = 0, high = 10 }
# [tariff]
# kind = "service-level"
# rates_kw = [3.7, 7.4, 11]
# prices_per_kwh = [0.20, 0.24, 0.28]
# parking_fee_per_h = 0.5

# What it costs to build, for `chargerisk design`:
# [design]
# spot_cost = 8500
# supply_cost_per_kw = 300
"""


def cleaned_log_beside(scenario_path: Path) -> Path:
    """Return the path of the cleaned log that goes with a scenario file."""
    return scenario_path.parent / f"{scenario_path.stem}.sessions.csv"


def _values(table: type[schema.Table], source: Any) -> Raw:
    """Return the value that `source` has for each key of the table, unless it is None."""
    return {key: value for key in table.model_fields if (value := getattr(source, key)) is not None}


def _tagged(kinds: Kinds, tag: str, source: Any) -> Raw:
    """Return the table for `source`, with the name of its kind under the key `tag`."""
    for name, (table, kind) in kinds.items():
        if type(source) is kind:
            return {tag: name} | _values(table, source)
    raise InputError(f"a {type(source).__name__} exists only in Python, and cannot be saved")


def _distribution_table(distribution: Distribution) -> Raw:
    return _tagged(DISTRIBUTIONS, "distribution", distribution)


def _drivers_table(drivers: Drivers) -> Raw:
    keys = "energy_kwh", "impatience_per_h", "desired_stay_h"
    table = {key: _distribution_table(getattr(drivers, key)) for key in keys}
    if drivers.zero_share:
        table["desired_stay_h"]["zero_share"] = drivers.zero_share
    return table


def _hourly_drivers_table(hourly: Sequence[Drivers]) -> Raw:
    """Return the drivers of the first hour, with ``by_hour`` entries for the hours that differ."""
    week = list(hourly) * (WEEK_H // len(hourly))
    entries = []
    for drivers in list(dict.fromkeys(week))[1:]:
        hours = [[h for h in range(DAY_H) if week[day * DAY_H + h] == drivers] for day in range(7)]
        days_left = {day for day in range(7) if hours[day]}
        for name, days in DAYS.items():
            if days_left >= set(days) and all(hours[day] == hours[days[0]] for day in days):
                entries.append({"days": name, "hours": hours[days[0]]} | _drivers_table(drivers))
                days_left -= set(days)
    return _drivers_table(week[0]) | ({"by_hour": entries} if entries else {})


def _changed_arrivals(arrivals: Raw, implied: Raw) -> Raw:
    """Return the keys of ``[arrivals]`` that differ from what the rest of the file implies."""
    changed = {key: value for key, value in arrivals.items() if value != implied.get(key)}
    if not SPREAD_KEYS & changed.keys():
        return changed
    # A file sets the spread with just one of its two keys.
    spread = "turnout" if arrivals["turnout"] and not arrivals["daily_cv"] else "daily_cv"
    return {key: arrivals[key] for key in [*(k for k in changed if k not in SPREAD_KEYS), spread]}


def _relative(file: Path, folder: Path) -> str:
    """Return the path of `file` relative to `folder`, or its absolute path if there is none."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def _add_prices_and_site(tables: Raw, scenario: Scenario) -> None:
    """Add the tariff, the other place to charge, the charge curve, the site and the searches."""
    if scenario.tariff is not None:
        tables["tariff"] = _tagged(TARIFFS, "kind", usual(scenario.tariff))
    if isinstance(scenario.tariff, HourlyTariff):
        tables["tariff"]["by_hour"] = list(scenario.tariff.by_hour)
    if scenario.elsewhere is not None:
        tables["elsewhere"] = _values(schema.ElsewhereTable, scenario.elsewhere)
    if (curve := charge_curve(scenario)) != STEADY:
        tables["drivers"] = {"charge_curve": curve} | tables.get("drivers", {})
    built = _values(schema.SiteTable, scenario.site)
    tables["site"] = {key: value for key, value in built.items() if value != getattr(Site, key)}
    if scenario.price_search is not None:
        tables["optimize"] = _values(schema.OptimizeTable, scenario.price_search)
        if scenario.price_search.goal == PriceSearch.goal:
            del tables["optimize"]["goal"]
    if scenario.design_search is not None:
        tables["design"] = _values(schema.DesignTable, scenario.design_search)


def save_scenario(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario to a file that `load_scenario` can read.

    For a newly fitted scenario, the cleaned log is written beside the file, as
    ``NAME.sessions.csv``. A scenario that was loaded from a file keeps pointing to its own log.

    Parameters
    ----------
    scenario : Scenario
        The scenario to save.
    path : str or path-like
        The TOML file to write. An existing file is replaced.

    Raises
    ------
    InputError
        If the file cannot be written, or if a part of the scenario exists only in Python, as
        `ConvexDeadlines` does.

    Examples
    --------
    >>> import chargerisk as cr
    >>> scenario = cr.example("levels-as-run")
    >>> cr.save_scenario(scenario, "site.toml")
    >>> cr.load_scenario("site.toml") == scenario
    True
    """
    path, drivers, files = Path(path), scenario.drivers, {}
    tables: Raw = {"arrivals": _values(schema.ArrivalsTable, scenario.arrivals)}
    implied: Raw = {"growth": 1.0, "daily_cv": 0.0, "turnout": 0.0}
    if isinstance(drivers, Sessions):
        log = drivers.file or cleaned_log_beside(path)
        check_outputs([path], [log])
        if drivers.file is None:
            from chargerisk.files.sessions_file import sessions_text  # needs pandas

            files[log] = sessions_text(drivers)
        tables["sessions"] = {"file": _relative(log, path.parent), "charging": drivers.charging}
        if drivers.forecast != ForecastSettings():
            tables["sessions"] |= _values(schema.ForecastTable, drivers.forecast)
        implied = _values(schema.ArrivalsTable, Pattern(drivers).arrivals)
        if drivers.impatience_per_h is not None:
            tables["drivers"] = {"impatience_per_h": _distribution_table(drivers.impatience_per_h)}
    elif isinstance(drivers, Sequence):
        tables["drivers"] = _hourly_drivers_table(drivers)
    else:
        tables["drivers"] = _drivers_table(drivers)
    tables["arrivals"] = _changed_arrivals(tables["arrivals"], implied)
    _add_prices_and_site(tables, scenario)
    tables = {name: table for name, table in tables.items() if table}
    text = tomli_w.dumps({"version": schema.VERSION, "name": scenario.name} | tables)
    check_outputs([*files, path], [])
    write_whole(files | {path: text + (_NEXT_STEPS if list(tables) == ["sessions"] else "")})
