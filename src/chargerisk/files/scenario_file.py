"""Read a scenario file into the model's classes."""

import logging
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chargerisk.core.arrivals import DAY_H, WEEK_H, Arrivals
from chargerisk.core.continuous import LogNormal, Normal, Uniform
from chargerisk.core.deadlines import Deadlines
from chargerisk.core.discrete import Constant, Empirical
from chargerisk.core.distributions import Distribution
from chargerisk.core.drivers import Drivers
from chargerisk.core.errors import InputError, inside, naming, nearest, number
from chargerisk.core.levels import ServiceLevels
from chargerisk.core.tariff import Tariff
from chargerisk.files import schema
from chargerisk.files.schema import Raw, checked
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.design_search import DesignSearch
from chargerisk.operations.model.elsewhere import Elsewhere
from chargerisk.operations.model.forecast_settings import ForecastSettings
from chargerisk.operations.model.hourly import HourlyTariff, claim_hours
from chargerisk.operations.model.price_search import PriceSearch
from chargerisk.operations.model.provenance import Provenance
from chargerisk.operations.model.rate import Rate
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import CHARGING_SOURCES, Sessions, columns_of
from chargerisk.operations.model.site import Site
from chargerisk.operations.model.utility import Utility
from chargerisk.textfiles import PathLike, decode, is_guessed, read_bytes

MOST_SCENARIO_MB = 4
SPREAD_KEYS = {"daily_cv", "turnout"}

# For each name that a file may give: the table of its keys, and the class that they build.
Kinds = Mapping[str, tuple[type[schema.Table], type]]
DISTRIBUTIONS: Kinds = {
    "uniform": (schema.UniformTable, Uniform),
    "normal": (schema.NormalTable, Normal),
    "lognormal": (schema.LogNormalTable, LogNormal),
    "constant": (schema.ConstantTable, Constant),
    "empirical": (schema.EmpiricalTable, Empirical),
}
TARIFFS: Kinds = {
    "service-level": (schema.LevelsTable, ServiceLevels),
    "deadline": (schema.DeadlineTable, Deadlines),
}


def _one_of(kinds: Kinds, tag: str, raw: Raw, *also_valid: str) -> Any:
    """Return an object of the kind that `raw[tag]` names, built from the other keys of `raw`."""
    raw = dict(raw)
    if tag not in raw:
        known = {key for table, _ in kinds.values() for key in table.model_fields}
        if unknown := raw.keys() - known:
            key = min(unknown)
            raise InputError(f"is not a known key; {nearest(key, {tag, *known})}", key)
        raise InputError(f"is missing; add it, and choose from {', '.join(kinds)}", tag)
    name = str(raw.pop(tag))
    if name not in kinds:
        raise InputError(f"is {name!r}, which is not known; {nearest(name, kinds)}", tag)
    table, make = kinds[name]
    values = dict(checked(table, raw, tag, *also_valid))
    if "low" in values and number("low", values["low"]) == values["high"]:
        return Constant(values["low"])
    return make(**values)


def distribution_in(raw: Raw, *also_valid: str) -> Distribution:
    """Return the distribution that a table describes. It may also hold the keys `also_valid`."""
    own = {key: value for key, value in raw.items() if key not in also_valid}
    distribution: Distribution = _one_of(DISTRIBUTIONS, "distribution", own, *also_valid)
    return distribution


def _driver_arguments(table: schema.Table) -> Raw:
    """Return the arguments of `Drivers` that one table gives."""
    arguments: Raw = {}
    for key, raw in table:
        if isinstance(raw, dict):
            also_valid = []
            if key == "desired_stay_h":
                arguments["zero_share"] = raw.get("zero_share", 0.0)
                also_valid.append("zero_share")
            with inside(key):
                arguments[key] = distribution_in(raw, *also_valid)
        elif isinstance(raw, float) or (key == "charge_curve" and raw is not None):
            arguments[key] = raw
    return arguments


def _drivers(raw: Raw) -> Drivers | list[Drivers]:
    """Return one `Drivers`, or one for each hour of a day or a week if the hours differ."""
    table = checked(schema.DriversTable, raw)
    usual = _driver_arguments(table)
    for key in "impatience_per_h", "energy_kwh", "desired_stay_h":
        if key not in usual:
            raise InputError("is missing; add its distribution", key)
    kinds, entry_at = [Drivers(**usual)], np.zeros(WEEK_H, int)
    for position, entry in enumerate(table.by_hour or [], 1):
        with inside(f"by_hour[{position}]"):
            when = checked(schema.HoursTable, entry)
            # An entry with its own desired stay does not inherit the usual zero_share.
            reset: Raw = {} if when.desired_stay_h is None else {"zero_share": 0.0}
            kinds.append(Drivers(**(usual | reset | _driver_arguments(when))))
            claim_hours(entry_at, position, when.hours, when.days)
    week = [kinds[entry] for entry in entry_at]
    if week != week[:DAY_H] * 7:
        return week
    return week[:DAY_H] if entry_at.any() else kinds[0]


def _tariff(raw: Raw) -> Tariff | HourlyTariff:
    raw = dict(raw)
    entries = raw.pop("by_hour", [])
    usual = _one_of(TARIFFS, "kind", raw, "by_hour")
    if entries == []:
        return usual
    if not isinstance(entries, list):
        raise InputError("must be a list of tables; write each as [[tariff.by_hour]]", "by_hour")
    # An entry's prices follow the rates in the order that the file gives them.
    order = np.argsort(raw.get("rates_kw", []))
    for entry in (each for each in entries if isinstance(each, dict)):
        if isinstance(prices := entry.get("prices_per_kwh"), list) and len(prices) == len(order):
            entry["prices_per_kwh"] = [prices[level] for level in order]
    return HourlyTariff(usual, entries)


def _path(folder: Path, typed: str) -> Path:
    return folder / typed.replace("\\", "/").replace("\0", "")


def _sessions(raw: Raw, folder: Path, log: Sessions | None) -> Sessions:
    from chargerisk.files.sessions_file import read_sessions  # pandas is slow to import

    given = dict(checked(schema.SessionsTable, raw))
    file, charging = given.pop("file"), given.pop("charging")
    if charging not in CHARGING_SOURCES:
        raise InputError(f"is {charging!r}; {nearest(charging, CHARGING_SOURCES)}", "charging")
    path = _path(folder, file)
    provenance = Provenance(**{key: given.pop(key) for key in schema.ProvenanceTable.model_fields})
    known: Any = {"forecast": ForecastSettings(**given), "provenance": provenance}
    if log:
        return Sessions(**columns_of(log), charging=charging, file=path, **known)
    with naming("file"), naming(path):
        return replace(read_sessions(path, charging), **known)


def _utility(raw: Raw, folder: Path) -> Utility:
    given = dict(checked(schema.UtilityTable, raw))
    if given["urdb"] is not None:
        given["urdb"] = _path(folder, given["urdb"])
    return Utility(**given)


def _with_assumptions(sessions: Sessions, raw: Raw) -> Sessions:
    """Return the sessions with what ``[drivers]`` adds to a log: impatience and a charge curve."""
    table = checked(schema.DriversTable, raw)
    if others := table.model_fields_set - {"impatience_per_h", "charge_curve"}:
        raise InputError("comes from the log in [sessions]; remove one or the other", min(others))
    given = _driver_arguments(table)
    if "impatience_per_h" in given:
        sessions = sessions.with_impatience(given.pop("impatience_per_h"))
    return replace(sessions, **given)


def _arrivals(raw: Raw, sessions: Sessions | None) -> Arrivals:
    """Return the arrivals. With a log, the keys that are given override the log's forecast."""
    given = checked(schema.ArrivalsTable, raw).model_dump(exclude_none=True)
    if given.get("daily_cv") and given.get("turnout"):
        raise InputError(
            "narrows the spread that daily_cv widens; give one or the other", "turnout"
        )
    if sessions is not None:
        # Giving either of these keys replaces the fitted values of both.
        spread = dict.fromkeys(SPREAD_KEYS, 0.0) if SPREAD_KEYS & given.keys() else {}
        return replace(Pattern(sessions).arrivals, **(spread | given))
    if "per_hour" not in given:
        raise InputError("is missing; add it", "per_hour")
    return Arrivals(**given)


def _check_version(version: Any) -> None:
    if not isinstance(version, int | float) or version == schema.VERSION:
        return
    ours = f"the version {schema.VERSION} that this release reads"
    if version > schema.VERSION:
        raise InputError(f"is {version}, newer than {ours}; upgrade chargerisk", "version")
    raise InputError(f"is {version}, not {ours}; write version = 1", "version")


def _built(kind: type, table: type[schema.Table], raw: Raw) -> Any:
    """Return an object of this kind, built from the checked keys of one table."""
    return kind(**dict(checked(table, raw)))


def scenario_from(raw: Raw, folder: Path, log: Sessions | None = None) -> Scenario:
    """Return the scenario in a parsed file. The path of its log is relative to `folder`.

    If `log` is given, its sessions are taken to be those at that path, which is then not read.
    """
    _check_version(raw.get("version"))
    top = checked(schema.TopTable, raw)
    for table in "arrivals", "drivers", "tariff":
        if getattr(top, table) is None and top.sessions is None:
            raise InputError(f"is missing; add the table [{table}]", table)
    with inside("sessions"):
        sessions = None if top.sessions is None else _sessions(top.sessions, folder, log)
    with inside("arrivals"):
        arrivals = _arrivals(top.arrivals or {}, sessions)
    with inside("drivers"):
        if sessions is None:
            drivers: Any = _drivers(top.drivers or {})
        else:
            drivers = _with_assumptions(sessions, top.drivers) if top.drivers else sessions
    with inside("tariff"):
        tariff = None if top.tariff is None else _tariff(top.tariff)
    with inside("utility"):
        utility = _utility(top.utility, folder) if top.utility else None
    with inside("site"):
        site = Site(**dict(checked(schema.SiteTable, top.site or {})), utility=utility)
    with inside("optimize"):
        search = _built(PriceSearch, schema.OptimizeTable, top.optimize) if top.optimize else None
    with inside("elsewhere"):
        elsewhere = None
        if top.elsewhere is not None:
            elsewhere = _built(Elsewhere, schema.ElsewhereTable, top.elsewhere)
    with inside("design"):
        design = _built(DesignSearch, schema.DesignTable, top.design) if top.design else None
    return Scenario(arrivals, drivers, tariff, site, top.name, search, elsewhere, design)


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario file, and return its scenario.

    Parameters
    ----------
    path : str or path-like
        A TOML file of at most 4 MB. The path of a log or a rate is relative to the file's folder.

    Returns
    -------
    Scenario
        The arrivals, drivers, tariff and site that the file describes.

    Raises
    ------
    InputError
        If the file cannot be read or used. The message names the file, the key and the remedy.

    Examples
    --------
    >>> import chargerisk as cr
    >>> cr.save_scenario(cr.example("levels-as-run"), "site.toml")
    >>> cr.load_scenario("site.toml").tariff.prices_per_kwh
    (0.2, 0.22, 0.24, 0.26)
    """
    path = Path(path)
    with naming(path):
        data = read_bytes(path, MOST_SCENARIO_MB)
        raw = _parse(decode(data))
        if is_guessed(data) and not str(raw).isascii():
            logging.getLogger("chargerisk").warning(
                "%s is not in UTF-8, so its encoding was guessed to be Windows-1252. If a name "
                "looks wrong, save the file as UTF-8.",
                path,
            )
        scenario = scenario_from(raw, path.parent)
        _ = Rate(scenario.site).sheet  # reads and checks the rate, while an error can name the file
        return scenario


def _parse(text: str) -> Raw:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        curly = any(quote in text for quote in "“”‘’")
        remedy = 'use straight quotes (")' if curly else "compare it with `chargerisk example`"
        raise InputError(f"is not valid TOML: {error}; {remedy}") from None
