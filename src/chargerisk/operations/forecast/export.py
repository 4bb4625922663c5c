"""An export that has been read, together with what the user said about it."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from chargerisk.core.errors import InputError, nearest, number
from chargerisk.operations.logs.cleaning import Selection
from chargerisk.operations.logs.columns import checked_roles
from chargerisk.operations.logs.exports import read, remarks
from chargerisk.operations.logs.quantities import DURATION_UNITS, ENERGY_UNITS
from chargerisk.operations.logs.reading import Options
from chargerisk.operations.logs.stamps import DAY_S, checked_format
from chargerisk.operations.logs.units import SHARES
from chargerisk.operations.logs.zones import checked_zone
from chargerisk.operations.model.provenance import checked_day
from chargerisk.textfiles import PathLike


def _checked_unit(flag: str, name: str | None, known: Mapping[str, float]) -> str | None:
    if name is not None and name.lower() not in known:
        raise InputError(f"{name!r} is not a unit; {nearest(name, known)}", flag)
    return name and name.lower()


class Export:
    """The tables of some files, with the `notes` and `warnings` on reading them. See `fit`."""

    def __init__(
        self,
        logs: PathLike | Sequence[PathLike],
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
    ) -> None:
        paths = [Path(log) for log in ([logs] if isinstance(logs, str | os.PathLike) else logs)]
        if not paths:
            raise InputError("is empty; give at least one file", "logs")
        if charger_kw is not None:
            number("--charger-kw", charger_kw, 0.1, 10_000)
        days = {"--from": from_date, "--to": to_date}
        first, last = (None if day is None else checked_day(key, day) for key, day in days.items())
        if first is not None and last is not None and first > last:
            raise InputError(f"is {first}, which is after --to {last}; swap them", "--from")
        self.wanted = Selection([site] if isinstance(site, str) else list(site), first, last)
        self.charger_kw, self.curve = charger_kw, curve
        self.name = paths[0].name.split(".")[0].encode(errors="replace").decode()
        self.options = Options(
            None if timezone is None else checked_zone(timezone),
            checked_roles(columns or {}),
            day_first,
            _checked_unit("--energy-unit", energy_unit, ENERGY_UNITS),
            _checked_unit("--duration-unit", duration_unit, DURATION_UNITS | SHARES),
            None if date_format is None else checked_format(date_format),
        )
        self.notes: list[str] = []
        self.tables = read(paths, self.options, self.notes)
        self.notes += remarks(self.tables, "notes")
        self.warnings = remarks(self.tables, "warnings")

    @cached_property
    def last_day(self) -> np.datetime64:
        """The last day of the period at any site. A few stray dates do not move it."""
        clock_s = np.concatenate([table.clock_s for table in self.tables])
        inside = clock_s[np.isfinite(clock_s) & ~self.wanted.excludes(clock_s)]
        latest_s = np.quantile(inside, 0.999, method="lower") + 7 * DAY_S
        return np.datetime64(int(inside[inside <= latest_s].max() // DAY_S), "D")
