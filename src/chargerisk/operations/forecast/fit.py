"""`fit`, which turns exported charging logs into a scenario."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from chargerisk.core.arrivals import DAY_H
from chargerisk.core.curves import STEADY
from chargerisk.core.errors import InputError, nearest, number
from chargerisk.operations.forecast.caveats import about_the_forecast
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.fit_result import Fit
from chargerisk.operations.forecast.growth import trend
from chargerisk.operations.forecast.kinds_site import site_of
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.forecast.rating import likely_charger_kw
from chargerisk.operations.forecast.taper import about_the_curve, is_fast_charging, scaled_curve
from chargerisk.operations.forecast.tuning import tune
from chargerisk.operations.logs.cleaning import clean
from chargerisk.operations.logs.columns import checked_roles
from chargerisk.operations.logs.evidence import typical
from chargerisk.operations.logs.exports import read, remarks
from chargerisk.operations.logs.quantities import DURATION_UNITS, ENERGY_UNITS
from chargerisk.operations.logs.reading import Options
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.stamps import checked_format
from chargerisk.operations.logs.units import SHARES
from chargerisk.operations.logs.zones import checked_zone
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import hour_of_day
from chargerisk.textfiles import PathLike


def _checked_unit(flag: str, name: str | None, known: Mapping[str, float]) -> str | None:
    if name is not None and name.lower() not in known:
        raise InputError(f"{name!r} is not a unit; {nearest(name, known)}", flag)
    return name and name.lower()


def fit(
    logs: PathLike | Sequence[PathLike],
    *,
    timezone: str | None = None,
    site: str | Sequence[str] = (),
    charger_kw: float | None = None,
    columns: Mapping[str, str] | None = None,
    day_first: bool | None = None,
    energy_unit: str | None = None,
    duration_unit: str | None = None,
    date_format: str | None = None,
    curve: bool = False,
) -> Fit:
    """Read charging logs, and return a scenario that is fitted to them.

    The sessions are cleaned, and then take the place of the paper's distributions of energy and
    stay. The arrival rate λ is estimated for each hour of the week. The `ForecastSettings` are
    chosen by back-tests within the log. If the log shows several kinds of charger, the scenario's
    site lists them.

    Parameters
    ----------
    logs : path or sequence of paths
        One file or several: CSV, TSV, a workbook, JSON or Parquet. They may be zipped or gzipped.
    timezone : str, optional
        The site's time zone, such as ``"America/Denver"``.
    site : str or sequence of str
        The site or sites whose rows to keep. By default, all sites are pooled.
    charger_kw : float, optional
        The charging power, in kW, to assume where the log does not say when charging ended. With
        several kinds of charger, no car is taken to charge faster than its own kind.
    columns : mapping, optional
        The name of the column for each role, where the automatic choice is wrong.
    day_first : bool, optional
        Whether the day comes before the month, where the dates do not show it.
    energy_unit : {"kWh", "Wh", "MWh"}, optional
        The unit of energy, where the file does not show it.
    duration_unit : {"h", "min", "s", "d", "share", "percent"}, optional
        The unit of durations, where the file does not show it. The last two are of the stay.
    date_format : str, optional
        The pattern of dates that are not recognised, in the codes of ``strptime``.
    curve : bool
        Whether to give the sessions a charge curve. It is a typical car's curve, scaled to the
        log's column of peak power if there is one.

    Returns
    -------
    Fit
        The fitted `scenario`, with an account of the rows and any warnings.

    Raises
    ------
    InputError
        If a file cannot be read, or an option is needed to read it.

    Examples
    --------
    >>> import chargerisk as cr
    >>> with open("log.csv", "w") as log:
    ...     print("start,end,kwh", file=log)
    ...     for day in range(1, 29):
    ...         print(f"2024-03-{day:02} 08:00,2024-03-{day:02} 12:00,10", file=log)
    >>> result = cr.fit("log.csv", charger_kw=7)
    >>> result.kept, result.energy_kwh, result.mean_parked_h
    (28, 280.0, 4.0)
    """
    paths = [Path(log) for log in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
    if not paths:
        raise InputError("is empty; give at least one file", "logs")
    sites = [site] if isinstance(site, str) else list(site)
    if charger_kw is not None:
        number("--charger-kw", charger_kw, 0.1, 10_000)
    options = Options(
        None if timezone is None else checked_zone(timezone),
        checked_roles(columns or {}),
        day_first,
        _checked_unit("--energy-unit", energy_unit, ENERGY_UNITS),
        _checked_unit("--duration-unit", duration_unit, DURATION_UNITS | SHARES),
        None if date_format is None else checked_format(date_format),
    )
    notes: list[str] = []
    rows = Rows(read(paths, options, notes))
    sessions, kinds = clean(rows, sites, charger_kw)
    built, kind_notes, kind_warnings = site_of(kinds, sessions, charger_kw)
    # A column that shows no second kind has had no effect.
    unused = set() if kinds or "rating" in options.columns else {"rating"}
    fates = {"dropped": rows.dropped, "repaired": rows.repaired}
    of_peak = typical(rows.joined("mean_over_peak")[rows.kept])
    mean_over_peak = None if np.isnan(of_peak) else of_peak
    # One curve would be wrong for the slow kinds of a mixed site, so it is not offered there.
    is_fast = is_fast_charging(sessions) and not kinds
    offered = scaled_curve(mean_over_peak) if curve or is_fast else None
    if offered and (curve or offered != STEADY):
        notes.append(about_the_curve(offered, mean_over_peak, curve))
        sessions = replace(sessions, charge_curve=offered) if curve else sessions
    untuned = Pattern(sessions)
    pattern = untuned.under(tune(untuned))
    warnings = remarks(rows.tables, "warnings") + rows.said.warnings + kind_warnings
    name = ", ".join(sites) or paths[0].name.split(".")[0].encode(errors="replace").decode()
    scenario = Scenario(pattern.arrivals, pattern.sessions, site=built, name=name)
    dispersion, _ = pattern.dispersion
    by_hour = np.bincount(hour_of_day(sessions), minlength=DAY_H)
    return Fit(
        scenario=scenario,
        rows=len(rows.kept),
        kept=len(sessions.arrival),
        dropped={why: len(which) for why, which in fates["dropped"].items()},
        repaired={why: len(which) for why, which in fates["repaired"].items()},
        energy_kwh=float(sessions.energy_kwh.sum()),
        mean_parked_h=float(sessions.parked_h.mean()),
        arrivals_by_hour=tuple(by_hour.tolist()),
        first_day=pattern.days[0].item(),
        last_day=pattern.days[-1].item(),
        days=len(pattern.days),
        gaps=tuple(map(tuple, np.array(pattern.gaps).tolist())),
        dispersion=dispersion,
        daily_cv=pattern.arrivals.daily_cv,
        turnout=pattern.arrivals.turnout,
        half_life_weeks=pattern.sessions.forecast.half_life_weeks,
        day_pooling=pattern.sessions.forecast.day_pooling,
        hour_pooling=pattern.sessions.forecast.hour_pooling,
        trend=trend(pattern),
        most_cars=Ceiling(pattern).most_cars,
        often_full=Ceiling.of(pattern).often_full,
        likely_charger_kw=likely_charger_kw(sessions) if sessions.charging == "spread" else None,
        charging=sessions.charging,
        charge_curve=offered,
        sites=rows.sites,
        chargers=tuple(map(vars, kinds.kinds)) if kinds else None,
        columns={
            table.name: {role: own for role, own in table.columns.items() if role not in unused}
            for table in rows.tables
        },
        notes=(*kind_notes, *notes, *remarks(rows.tables, "notes")),
        warnings=(*warnings, *about_the_forecast(pattern, scenario)),
        row_numbers={
            fate: {why: rows.numbers(which) for why, which in by_reason.items()}
            for fate, by_reason in fates.items()
        },
    )
