"""Find the units that a column's numbers may be in, and convert them to hours and kWh."""

import re
from collections.abc import Mapping

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.errors import InputError
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.evidence import MOST_KWH, TYPICAL_KW, Remarks, typical
from chargerisk.operations.logs.quantities import (
    DURATION_UNITS,
    ENERGY_UNITS,
    UNIT_WORDS,
    numbers,
    written_durations,
)

# The lowest typical power believed if the header gives the unit: small top-ups on very long stays.
_SLOWEST_KW = 0.02
_NAMES = {"kwh": "kWh", "wh": "Wh", "mwh": "MWh"}
SHARES = {"share": 1.0, "percent": 0.01}
_DURATION_WORDS = UNIT_WORDS | {
    "d": "days|tage|jours|dagen",
    "share": "ratio|share|fraction|proportion|[a-z]*anteil|quote|taux|aandeel",
    "percent": "percent(age)?|pct|prozent|pourcent(age)?|procent",
}


def _unit_in_name(column: Column, patterns: Mapping[str, str]) -> str | None:
    last_first = column.words.split()[::-1]
    units = (unit for word in last_first for unit, p in patterns.items() if re.fullmatch(p, word))
    return next(units, None)


def _are_whole(values: Array, within: float = 0.02) -> bool:
    return bool(np.mean(np.abs(values - np.rint(values)) < within) > 0.9)


class DurationColumn:
    """A column of durations, with the units that its bare numbers may be in.

    The `claimed` unit is the one that the user gives, or else the one that the file shows.
    """

    def __init__(self, column: Column, given: str | None) -> None:
        self.column = column
        minutes_first = column.says(re.compile(r"(?<!h )\bmm? ss\b"))
        self._written = self._bare = written_durations(column.cells, minutes_first)
        named = _unit_in_name(column, _DURATION_WORDS) or ("percent" if "%" in column.name else "")
        if np.isnan(self._written).any():
            self._bare = numbers(column.cells, thousands=(given or named) in ("s", "ms")).values
        is_written = np.isfinite(self._written).sum() >= np.isfinite(self._bare).sum()
        if not len(some := self._bare[self._bare > 0][:2000]) or is_written:
            self._bare = np.where(self._bare == 0, 0, np.nan)
            self.claimed, self._units = "h", ["h"]
            return
        # A spreadsheet holds times as fractions of a day, which need many decimal places.
        self._may_be_days = not (_are_whole(1000 * some) or _are_whole(3600 * some, 0.19))
        is_days = _are_whole(86_400 * some) and not _are_whole(1e4 * some)
        if self._may_be_days and typical(some) < 2 and (is_days or "h mm" in column.words):
            named = "d"
        if given in SHARES and (named or some.max() * SHARES[given] > 1.02):
            given = None
        self.claimed = given or named
        self._units = [given, named or given] if given else [*DURATION_UNITS, *SHARES]

    def doubt(self, unit: str, stay: Array) -> float:
        """Return the doubt in a unit, which may be rare or go against the claimed one."""
        is_rare_day = unit == "d" and np.isnan(stay).all() and not self._may_be_days
        rarity = 0.5 * (unit in SHARES) + 1.5 * is_rare_day
        return 0 if unit == self.claimed else rarity + 3.5 * bool(self.claimed)

    def hours(self, unit: str, stay: Array, rows: Array | slice) -> Array:
        """Return some rows in hours. `stay` has the stays in those rows, for reading a share."""
        size = DURATION_UNITS.get(unit) or SHARES[unit] * stay
        return np.where(np.isnan(self._written[rows]), self._bare[rows] * size, self._written[rows])

    def readings(self, stay: Array, rows: Array, is_part: bool) -> dict[str, Array]:
        """Return some rows in each possible unit. The claimed one stands alone if it fits."""
        hours = {u: self.hours(u, stay, rows) for u in self._units if is_part or u not in SHARES}
        if len(hours) > 2 and np.isfinite(claimed := hours.get(self.claimed, np.nan)).any():
            share = typical(ratio(claimed, stay, np.nan))
            if not (share < 0.05 or share > 1.3):
                return {self.claimed: hours[self.claimed]}
        return {u: h for u, h in hours.items() if u == self.claimed or 1e-3 < typical(h) < 2000}


def raw_energy(column: Column, given: str | None) -> tuple[Array, str | None]:
    """Return the column's numbers, and the unit that the file claims for them."""
    unit = given or _unit_in_name(column, {name: name for name in ENERGY_UNITS})
    parsed = numbers(column.cells, thousands=unit == "wh")
    if not given and np.isfinite(parsed.unit).any():
        usual = ENERGY_UNITS[unit] if unit else np.nanmedian(parsed.unit)
        return parsed.values * np.where(np.isnan(parsed.unit), usual, parsed.unit), "kwh"
    return parsed.values, unit


def energy_unit(name: str, raw: Array, claimed: str | None, hours: Array, said: Remarks) -> str:
    """Return the unit in which the energies imply a likely power, preferring the claimed one."""
    power, (low, high) = typical(ratio(raw, hours, np.nan)), TYPICAL_KW
    kw = {unit: power * size for unit, size in ENERGY_UNITS.items()}
    if np.isnan(power) or (claimed and _SLOWEST_KW <= kw[claimed] <= high):
        if claimed and kw[claimed] < low / 2:
            said.warn(
                f"{name!r} implies a typical power of only {kw[claimed]:.2g} kW; if its unit is "
                "wrong, give --energy-unit."
            )
        return claimed or "kwh"
    for unit in "kwh", "wh":
        # No car takes 1,000 kWh, nor 1 Wh, so the amounts must be believable as well as the power.
        if low / 6 <= kw[unit] <= high and 0.3 <= typical(raw) * ENERGY_UNITS[unit] < MOST_KWH:
            note = f"{name!r} is read in {_NAMES[unit]}, which implies a typical {kw[unit]:.3g} kW."
            if claimed:
                absurd = f"It says {_NAMES[claimed]}, which would be absurd"
                said.warn(f"{note} {absurd}; --energy-unit overrides this.")
            else:
                said.note(note)
            return unit
    raise InputError(
        f"has energies in {name!r} that imply a typical power of {kw[claimed or 'kwh']:,.3g} kW; "
        "check the columns, or give --energy-unit or --duration-unit"
    )


def power_kw(column: Column) -> Array:
    """Return the powers in a column that is in kW or in W, whichever is believable."""
    values = numbers(column.cells).values
    return values / 1000 if typical(values) > TYPICAL_KW[1] else values


def peak_kw(peak: Column, energy_kwh: Array, hours: Array) -> Array:
    """Return each session's highest power, or NaN where that is not credible.

    No peak is far below its session's mean.
    """
    kw = power_kw(peak)
    share = ratio(energy_kwh, hours * kw, np.nan)
    return np.where((share > 0) & (share < 1.2) & (0.02 < typical(share) <= 1.05), kw, np.nan)
