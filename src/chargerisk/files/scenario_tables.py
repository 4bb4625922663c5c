"""A scenario as the tables of its file. Scenarios that mean the same have equal tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from chargerisk.core.arrivals import DAY_H, WEEK_H, Arrivals
from chargerisk.core.curves import STEADY
from chargerisk.core.discrete import Constant
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import Drivers
from chargerisk.core.errors import InputError
from chargerisk.files import schema
from chargerisk.files.changes import Implied, without_implied
from chargerisk.files.scenario_file import DISTRIBUTIONS, SPREAD_KEYS, TARIFFS, Kinds
from chargerisk.files.schema import Raw
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.design_search import Usual
from chargerisk.operations.model.forecast_settings import ForecastSettings
from chargerisk.operations.model.hourly import DAYS, HourlyTariff, usual
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario, charge_curve
from chargerisk.operations.model.sessions import Sessions


def _plain(value: Any) -> Any:
    """Return a value in the types that TOML has."""
    if is_dataclass(value):
        return _table(schema.table_of(type(value)), value)
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _values(table: type[schema.Table], source: Any) -> Raw:
    """Return the value that `source` has for each key of the table, unless it is None."""
    values = {key: getattr(source, key) for key in table.model_fields}
    return {key: _plain(value) for key, value in values.items() if value is not None}


def _marked(values: Raw, implied: Raw) -> Raw:
    return {key: Implied(v) if v == implied.get(key) else v for key, v in values.items()}


def _table(table: type[schema.Table], source: Any) -> Raw:
    """Return the values of `source`, with the table's defaults marked as implied."""
    defaults = {key: _plain(field.default) for key, field in table.model_fields.items()}
    return _marked(_values(table, source), defaults)


def _tagged(kinds: Kinds, tag: str, source: Any) -> Raw:
    """Return the table for `source`, with the name of its kind under the key `tag`."""
    for name, (table, kind) in kinds.items():
        if type(source) is kind:
            return {tag: name} | _table(table, source)
    raise InputError(f"a {type(source).__name__} exists only in Python, and cannot be saved")


def _distribution(distribution: Distribution, zero_share: float = 0.0) -> Raw | float:
    table = _tagged(DISTRIBUTIONS, "distribution", distribution)
    if zero_share:
        return table | {"zero_share": zero_share}
    return table["value"] if isinstance(distribution, Constant) else table


def _drivers_table(drivers: Drivers) -> Raw:
    return {
        "energy_kwh": _distribution(drivers.energy_kwh),
        "impatience_per_h": _distribution(drivers.impatience_per_h),
        "desired_stay_h": _distribution(drivers.desired_stay_h, drivers.zero_share),
    }


def _hourly_drivers_table(hourly: Sequence[Drivers]) -> Raw:
    """Return the drivers of the first hour, with ``by_hour`` entries for the hours that differ."""
    week = list(hourly) * (WEEK_H // len(hourly))
    first, entries = _drivers_table(week[0]), []
    for drivers in list(dict.fromkeys(week))[1:]:
        hours = [[h for h in range(DAY_H) if week[day * DAY_H + h] == drivers] for day in range(7)]
        days_left = {day for day in range(7) if hours[day]}
        for name, days in DAYS.items():
            if days_left >= set(days) and all(hours[day] == hours[days[0]] for day in days):
                entry = {"days": name, "hours": hours[days[0]]} | _drivers_table(drivers)
                entries.append(_marked(entry, first | {"days": "all"}))
                days_left -= set(days)
    return first | ({"by_hour": entries} if entries else {})


def _arrivals_table(arrivals: Arrivals, log: Sessions | None) -> Raw:
    """Return ``[arrivals]``. With a log, the values of its forecast are implied."""
    values = _values(schema.ArrivalsTable, arrivals)
    if log is None:
        return _marked(values, {"growth": 1.0, "daily_cv": 0.0, "turnout": 0.0})
    fitted = _values(schema.ArrivalsTable, Pattern(log).arrivals)
    table = _marked({key: values[key] for key in values if key not in SPREAD_KEYS}, fitted)
    if all(values[key] == fitted[key] for key in SPREAD_KEYS):
        return table
    # Either key of the spread replaces the fitted values of both.
    spread = "turnout" if arrivals.turnout and not arrivals.daily_cv else "daily_cv"
    return table | {spread: values[spread]}


def _relative(file: Path, folder: Path) -> str:
    """Return the path of `file` relative to `folder`, or its absolute path if there is none."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def _sessions_table(log: Sessions, folder: Path) -> Raw:
    assert log.file
    settings = _table if log.forecast == ForecastSettings() else _values
    table = {"file": _relative(log.file, folder), "charging": log.charging}
    table |= settings(schema.ForecastTable, log.forecast)
    return table | _table(schema.ProvenanceTable, log.provenance)


def _search_table(table: type[schema.Table], search: Any) -> Raw:
    """Return the table of a search. An empty one would mean no search, so it keeps one key."""
    marked = _table(table, search)
    if without_implied(marked):
        return marked
    key = next(iter(marked))
    return marked | {key: marked[key].value}


def tables_of(scenario: Scenario, folder: Path) -> Raw:
    """Return the keys and tables of a scenario's file, for a file that is in `folder`."""
    drivers, tariff = scenario.drivers, scenario.tariff
    log = drivers if isinstance(drivers, Sessions) else None
    tables: Raw = {"version": schema.VERSION, "name": scenario.name}
    tables["arrivals"] = _arrivals_table(scenario.arrivals, log)
    if log:
        tables["sessions"] = _sessions_table(log, folder)
    curve = {"charge_curve": _plain(charge_curve(scenario))}
    tables["drivers"] = _marked(curve, {"charge_curve": _plain(STEADY)})
    if not isinstance(drivers, Sessions):
        hourly = drivers if isinstance(drivers, Sequence) else [drivers]
        tables["drivers"] |= _hourly_drivers_table(hourly)
    elif drivers.impatience_per_h is not None:
        tables["drivers"]["impatience_per_h"] = _distribution(drivers.impatience_per_h)
    if tariff is not None:
        tables["tariff"] = _tagged(TARIFFS, "kind", usual(tariff))
    if isinstance(tariff, HourlyTariff) and tariff.by_hour:
        tables["tariff"]["by_hour"] = [_marked(_plain(e), {"days": "all"}) for e in tariff.by_hour]
    if scenario.elsewhere is not None:
        tables["elsewhere"] = _table(schema.ElsewhereTable, scenario.elsewhere)
    tables["site"] = _table(schema.SiteTable, scenario.site)
    if Chargers(scenario.site).listed:  # their sum is not written
        tables["site"].pop("spots", None)
    if utility := Rate(scenario.site).table:
        tables["utility"] = _table(schema.UtilityTable, utility)
        if utility.urdb:
            tables["utility"]["urdb"] = _relative(Path(utility.urdb), folder)
    if scenario.price_search is not None:
        tables["optimize"] = _search_table(schema.OptimizeTable, scenario.price_search)
    if (goals := scenario.design_search) is not None:
        tables["design"] = _search_table(schema.DesignTable, goals)
        if not isinstance(goals.least_delivered, Usual):  # a design states each of its limits
            tables["design"]["least_delivered"] = _plain(goals.least_delivered)
    return tables


def in_typed_order(tables: Raw, typed: Raw) -> Raw:
    """Return the tables with the rates, and the prices that follow them, in the file's order."""
    rank = np.argsort(np.argsort(typed.get("tariff", {}).get("rates_kw", [])))
    tariff = tables.get("tariff", {})
    if not 0 < len(rank) == len(tariff.get("rates_kw", [])):
        return tables

    def ordered(table: Raw) -> Raw:
        keys = table.keys() & {"rates_kw", "prices_per_kwh"}
        entries = {"by_hour": list(map(ordered, table["by_hour"]))} if "by_hour" in table else {}
        return table | {key: [table[key][level] for level in rank] for key in keys} | entries

    return tables | {"tariff": ordered(tariff)}
