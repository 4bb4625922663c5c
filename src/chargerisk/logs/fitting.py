"""From exports to a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike as AnyPath
from pathlib import Path
from typing import Any

import numpy as np

from chargerisk.errors import InputError, naming, nearest, number
from chargerisk.logs import tables
from chargerisk.logs.cleaning import ANOTHER_SITE, DUPLICATE, Account, clean
from chargerisk.logs.columns import MissingColumn, checked_roles, header_score
from chargerisk.logs.day_and_month import UnclearOrder
from chargerisk.logs.opening import open_tables
from chargerisk.logs.pattern import Pattern
from chargerisk.logs.quantities import ENERGY_UNITS, HOURS
from chargerisk.logs.reading import Options, Reading
from chargerisk.logs.zones import checked_zone
from chargerisk.model.arrivals import DAY_H
from chargerisk.model.scenario import Scenario
from chargerisk.textfiles import PathLike


@dataclass(frozen=True)
class Fit:
    """What `fit` found.

    Fields
    ------
    scenario
        The fitted site, ready for `assess`, `simulate`, `backtest` and `save_scenario`.
    warnings
        What could make the answer wrong, and how to mend it.
    """

    scenario: Scenario
    warnings: tuple[str, ...]
    _notes: tuple[str, ...] = field(repr=False)
    _columns: dict[str, dict[str, str]] = field(repr=False)
    _account: Account = field(repr=False)
    _pattern: Pattern = field(repr=False)

    def to_dict(self, row_numbers: bool = False) -> dict[str, Any]:
        """Everything, as ``chargerisk fit --json`` prints it; on request, with the rows that each
        reason applies to."""
        account, pattern, sessions = self._account, self._pattern, self._pattern.sessions
        reasons = {"dropped": account.dropped, "repaired": account.repaired}
        found = {
            "rows": len(account.row),
            "kept": len(sessions.arrival),
            **{
                kind: {why: len(rows) for why, rows in each.items()}
                for kind, each in reasons.items()
            },
            "energy_kwh": float(sessions.energy_kwh.sum()),
            "mean_parked_h": float(sessions.parked_h.mean()),
            "arrivals_by_hour": np.bincount(sessions._slot % DAY_H, minlength=DAY_H).tolist(),
            "first_day": str(pattern.days[0]),
            "last_day": str(pattern.days[-1]),
            "days": len(pattern.days),
            "gaps": [[str(first), str(last)] for first, last in pattern.gaps],
            "dispersion": pattern.dispersion[0],
            "daily_cv": pattern.daily_cv,
            "most_cars": pattern.ceiling[0],
            "often_full": pattern.often_full,
            "charging": sessions.charging,
            "sites": account.sites,
            "columns": self._columns,
            "notes": list(self._notes),
            "warnings": list(self.warnings),
        }
        if row_numbers:
            found["row_numbers"] = {
                kind: {why: account.row_numbers(rows) for why, rows in each.items()}
                for kind, each in reasons.items()
            }
        return found


def _read(paths: Sequence[Path], options: Options, notes: list[str]) -> list[Reading]:
    given = list(options.columns.values())
    readings: list[Reading] = []
    for path in paths:
        with naming(path):
            found = open_tables(path, lambda row: header_score(row, given))
            failures = []
            for table in found:
                try:
                    readings.append(Reading(table, options))
                except MissingColumn as error:
                    failures.append(error)
                    notes.append(f"{table.name} was skipped: it holds no sessions.")
            if len(failures) == len(found):
                raise (
                    failures[0] if failures else InputError("has no visible sheet; export it again")
                )
            if sum(len(reading.row) for reading in readings) > tables.MOST_ROWS:
                raise InputError(
                    f"takes the total past {tables.MOST_ROWS:,} rows; give fewer files"
                )

    unclear = []
    for reading in readings:
        with naming(reading.name):
            try:
                reading.settle_order()
            except UnclearOrder as error:
                unclear.append((reading, error))
    for reading, doubt in unclear:
        alike = {other.order for other in readings if other.columns == reading.columns} - {None}
        with naming(reading.name):
            if len(alike) != 1:
                raise doubt
            reading.settle_order(alike.pop())
    for reading in readings:
        with naming(reading.name):
            reading.finish()
    return readings


def _said(readings: Sequence[Reading], kind: str) -> list[str]:
    """Each remark once, naming the file unless it is true of them all."""
    remarks = [getattr(reading, kind) for reading in readings]
    return list(
        dict.fromkeys(
            remark if all(remark in others for others in remarks) else f"{reading.name}: {remark}"
            for reading, own in zip(readings, remarks, strict=True)
            for remark in own
        )
    )


def _unit(flag: str, name: str | None, known: Mapping[str, float]) -> str | None:
    if name is not None and name.lower() not in known:
        raise InputError(f"{name!r} is not a unit; {nearest(name, known)}", flag)
    return name and name.lower()


def _about_rows(account: Account, sites: Sequence[str], has_site_column: bool) -> list[str]:
    found = []
    counts = {why: len(rows) for why, rows in account.dropped.items()}
    wanted = len(account.row) - counts.pop(ANOTHER_SITE, 0) - counts.pop(DUPLICATE, 0)
    if sum(counts.values()) > 0.05 * wanted:
        found.append(
            f"{sum(counts.values()) / wanted:.0%} of the rows were dropped, most for "
            f"'{max(counts, key=counts.__getitem__)}', "
            "so demand is understated. --rows lists them."
        )
    if not sites and len(account.sites) > 1 and has_site_column:
        found.append(
            f"The log covers {len(account.sites)} sites, which are pooled as one. Choose with "
            "--site NAME."
        )
    for site in sites:
        alike = [name for name in account.sites if site.casefold() in name.casefold()]
        if len(alike) > 1 and (
            others := [n for n in alike if n.casefold() not in map(str.casefold, sites)]
        ):
            found.append(
                f"{others[0]!r} was left out; if it is the same site, give --site for it too."
            )
    return found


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
) -> Fit:
    """Read charging logs, and fit a scenario to them.

    Parameters
    ----------
    logs
        One file or several: CSV or TSV (gzipped too), xlsx, or JSON.
    timezone
        The site's zone, such as ``"America/Denver"``.
    site
        Keep only this site, or these. By default all are pooled.
    charger_kw
        The power to assume where the log does not say when charging ended.
    columns
        A column's name for each role, where the automatic choice is wrong.
    day_first, energy_unit, duration_unit
        Settle what the file leaves open: the order of dates, ``"kWh"`` or ``"Wh"``, and ``"h"``,
        ``"min"`` or ``"s"``.
    """
    paths = [Path(log) for log in ([logs] if isinstance(logs, str | AnyPath) else logs)]
    if not paths:
        raise InputError("is empty; give at least one file", "logs")
    sites = [site] if isinstance(site, str) else list(site)
    if charger_kw is not None:
        number("--charger-kw", charger_kw, 0.1, 10_000)
    options = Options(
        None if timezone is None else checked_zone(timezone),
        checked_roles(columns or {}),
        day_first,
        _unit("--energy-unit", energy_unit, ENERGY_UNITS),
        _unit("--duration-unit", duration_unit, HOURS),
    )
    notes: list[str] = []
    readings = _read(paths, options, notes)
    sessions, account = clean(readings, sites, charger_kw)
    pattern = Pattern(sessions)
    named = any("site" in reading.columns for reading in readings)
    warnings = _said(readings, "warnings") + _about_rows(account, sites, named) + pattern.caveats()
    name = ", ".join(sites) or paths[0].name.split(".")[0].encode(errors="replace").decode()
    return Fit(
        Scenario(pattern.arrivals, sessions, name=name),
        tuple(warnings),
        (*notes, *_said(readings, "notes")),
        {reading.name: reading.columns for reading in readings},
        account,
        pattern,
    )
