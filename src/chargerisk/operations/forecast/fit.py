"""`fit`, which turns exported charging logs into a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from chargerisk.core.arrivals import DAY_H
from chargerisk.operations.forecast.caveats import about_the_forecast
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.export import Export
from chargerisk.operations.forecast.fit_result import Fit
from chargerisk.operations.forecast.growth import trend
from chargerisk.operations.forecast.kinds_site import site_of
from chargerisk.operations.forecast.load_evidence import (
    highest_quarter_hour_kw,
    load_evidence,
    rebuilt_peak_kw,
)
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.forecast.rating import likely_charger_kw
from chargerisk.operations.forecast.taper import matched_to_meter, with_taper
from chargerisk.operations.forecast.tuning import tune
from chargerisk.operations.logs.cleaning import clean
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.model.scenario import Scenario
from chargerisk.operations.model.sessions import Sessions, hour_of_day
from chargerisk.textfiles import PathLike

_SILENT_DAYS = np.timedelta64(28, "D")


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
    from_date: str | date | None = None,
    to_date: str | date | None = None,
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
        Whether to give the sessions a typical car's charge curve, even if the log shows none. A
        log with each session's highest power always gets the curve that those peaks show.
    from_date, to_date : str or datetime.date, optional
        Keep only the sessions that start on these days or between them, such as ``"2024-03-31"``.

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
    units = energy_unit, duration_unit, date_format
    export = Export(
        logs, timezone, site, charger_kw, columns, day_first, *units, curve, from_date, to_date
    )
    return fitted(export, Rows(export.tables), ", ".join(export.wanted.sites) or export.name)


def _with_provenance(
    log: Sessions, export: Export, metered_kw: float | None, warnings: list[str]
) -> Sessions:
    """Return the log with what later answers must know of its export."""
    is_silent = export.last_day - log.arrival[-1].astype("M8[D]") >= _SILENT_DAYS
    provenance = replace(
        log.provenance,
        # Row numbers mean nothing without the export.
        doubts=[each for each in warnings if not each.startswith("Check these rows")],
        export_ends=str(export.last_day) if is_silent else None,
        share_of_metered_peak=metered_kw and round(rebuilt_peak_kw(log) / metered_kw, 3),
    )
    return replace(log, provenance=provenance)


def fitted(export: Export, rows: Rows, name: str) -> Fit:
    """Return the fit to some rows of an export."""
    sessions, kinds, peak_kw = clean(rows, export.wanted, export.charger_kw)
    if sessions.charging == "charger-kw" and export.charger_kw and not export.curve:
        peak_kw = peak_kw * np.nan  # the user's own rate stands
    # One typical curve would be wrong for the slow kinds of a mixed site.
    sessions, offered, notes = with_taper(sessions, peak_kw, export.curve, may_offer=not kinds)
    metered_kw = highest_quarter_hour_kw(*readings) if (readings := rows.metered()) else None
    if metered_kw:
        sessions, adjusted = matched_to_meter(sessions, peak_kw, metered_kw)
        notes += adjusted or [f"The meter's highest 15-minute mean is {metered_kw:,.1f} kW."]
    built, kind_notes, kind_warnings = site_of(kinds, sessions, export.charger_kw)
    warnings = export.warnings + rows.said.warnings + kind_warnings
    sessions = _with_provenance(sessions, export, metered_kw, warnings)
    # These columns have had no effect.
    effects = {"rating": kinds, "peak_power": np.isfinite(peak_kw).any()}
    unused = {role for role in effects if not effects[role]} - export.options.columns.keys()
    fates = {"dropped": rows.dropped, "repaired": rows.repaired}
    untuned = Pattern(sessions)
    pattern = untuned.under(tune(untuned))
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
        notes=(*kind_notes, *notes, *export.notes, load_evidence(sessions)),
        warnings=tuple(dict.fromkeys([*warnings, *about_the_forecast(pattern, scenario)])),
        row_numbers={
            fate: {why: rows.numbers(which) for why, which in by_reason.items()}
            for fate, by_reason in fates.items()
        },
    )
