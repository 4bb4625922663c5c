"""Read one rate of the US Utility Rate Database, as versions 7 and 8 of its API give it."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.errors import LARGEST_VALUE, InputError, number
from chargerisk.operations.model.rate_sheet import (
    ALWAYS,
    YEAR_MONTHS,
    DemandCharge,
    Ratchet,
    RateSheet,
    Tiers,
)
from chargerisk.textfiles import decode, read_bytes

MOST_RATE_MB, MOST_PERIODS, MOST_TIERS = 4, 288, 50
_SPANS = "$/day", "$/month", "$/year"
_NO_END = 1e30
_PRICED = "energyratestructure", "demandratestructure", "flatdemandstructure"
# The database's file of all its rates shortens some names.
_LONG_NAMES = {"strux$": "structure", "sched$": "schedule", "(?<=rate|mand)units$": "unit"}
# These fields describe a rate, or say who may have it.
_HARMLESS = re.compile(
    r"_?id|label|ur[il]|(rate|utility)?name|utility|eia(id)?|sector|country|approved|is_?default|"
    r"description|source\w*|super[cs]edes|revisions|\w*(date|update|comments|labels)|servicetype|"
    r"(peakkw|voltage)\w*|(demand|energy|service)(min|max|history|unit)|phasewiring|dgrules|"
    r"usenetmetering|fixedchargeeaaddl|coincidentrate(unit|schedule)"
)
_LEFT_OUT = {
    "coincidentratestructure": "a charge on the load at the time of the grid's own peak",
    "demandratchetpercentage": "a ratchet for each month",
    "demandreactivepowercharge": "a charge for reactive power",
} | dict.fromkeys(
    [part + end for part in ("energy", "demand", "fixed") for end in ("attrs", "keyvals")],
    "charges or discounts in free text",
)


def _is_set(value: Any) -> bool:
    return any(map(_is_set, value)) if isinstance(value, list) else bool(value)


def _one_record(text: str) -> dict[str, Any]:
    """Return the one rate in a file, with the API's own names for its fields."""
    try:
        found = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}; download the rate again") from None
    records = found.get("items", [found]) if isinstance(found, dict) else found
    if (count := len(records) if isinstance(records, list) else 0) != 1:
        remedy = "keep only your own, or ask the database for it by its label"
        raise InputError(
            f"holds {count:,} rates; {remedy}" if count else f"holds no rate; {remedy}"
        )
    record = {}
    for key, value in records[0].items() if isinstance(records[0], dict) else ():
        for short, long in _LONG_NAMES.items():
            key = re.sub(short, long, key.lower())
        record[key] = value
    if not any(map(record.get, _PRICED)):
        raise InputError(
            f"holds no rate, as it has none of {', '.join(_PRICED)}; download it in full"
        )
    return record


class _Reader:
    """One record. Each field is taken out as it is read, so those that remain are not counted."""

    def __init__(self, record: dict[str, Any]) -> None:
        self.record, self.warnings = record, list[str]()

    def number(self, key: str, high: float = LARGEST_VALUE, low: float = 0.0) -> float:
        return number(key, self.record.pop(key, None) or 0, low, high)

    def table(self, key: str, *shape: int) -> Array | None:
        """Return a field's numbers, provided that they have this shape, or None if it is absent."""
        if not (given := self.record.pop(key, None)):
            return None
        values = np.array(given, object)
        if values.shape != shape:
            wanted = (
                f"12 months of {shape[1]} hours" if shape[1:] else "a number for each of 12 months"
            )
            raise InputError(f"has the wrong shape; it needs {wanted}", key)
        numbers = (int(x) if isinstance(x, bool) else x for x in values.flat)
        return np.reshape([number(key, x, -LARGEST_VALUE) for x in numbers], shape)

    def _tiers(self, key: str, given: Any) -> Tiers | None:
        """Return one period's prices, or None if it has none."""
        if isinstance(given, dict) and len(given) == 1:
            (given,) = given.values()
        if not isinstance(given or [], list) or not all(isinstance(t, dict) for t in given or []):
            raise InputError("must be a list of tiers, each with a rate", key)
        if not given or any(t.get("rate", t.get("adj")) is None for t in given):
            return None
        if len(given) > MOST_TIERS:
            raise InputError(f"has {len(given):,} tiers, past the limit of {MOST_TIERS}", key)
        prices = [
            sum(
                number(f"{key}.{part}", t.get(part) or 0, -LARGEST_VALUE)
                for part in ("rate", "adj")
            )
            for t in given
        ]
        ends = [number(f"{key}.max", t.get("max") or _NO_END, high=np.inf) for t in given[:-1]]
        if ends != sorted(set(ends)) or _NO_END in ends:
            raise InputError(
                "has tiers whose max does not rise; give each but the last its max", key
            )
        units = {
            str(t.get("unit") or "kWh").strip().lower() for t in given[:-1] if "energy" in key
        } or {"kwh"}
        if len(units) > 1 or not re.fullmatch("kwh(/kw)?( daily)?", unit := min(units)):
            problem = f"has tiers in {' and '.join(sorted(units))}, which are not modelled"
            raise InputError(f"{problem}; type the rate under [utility]", f"{key}.unit")
        if any(tier.get("sell") for tier in given):
            self.record[f"{key.partition('[')[0]}.sell"] = True
        return Tiers(tuple(prices), tuple(ends), "daily" in unit, "/kw" in unit)

    def periods(self, key: str, schedule: Array | None, named: str) -> dict[int, Tiers]:
        """Return the prices of each period that a schedule uses."""
        structure = self.record.pop(key, None) or []
        if not isinstance(structure, list) or len(structure) > MOST_PERIODS:
            raise InputError(f"must be a list of up to {MOST_PERIODS} periods", key)
        if schedule is None and structure:
            raise InputError(f"is missing, so the periods of {key} have no times", named)
        found = {}
        for period in () if schedule is None else np.unique(schedule).tolist():
            is_listed = period in range(len(structure))
            if is_listed and (tiers := self._tiers(f"{key}[{period:g}]", structure[int(period)])):
                found[int(period)] = tiers
            elif structure or period:
                raise InputError(f"has no price for period {period:g}, which {named} uses", key)
        return found

    def by_time(self, part: str) -> list[tuple[Array, Tiers]]:
        """Return the times and the prices of each period of energy or of demand."""
        names = [f"{part}{days}schedule" for days in ("weekday", "weekend")]
        weekday, weekend = (self.table(name, YEAR_MONTHS, DAY_H) for name in names)
        schedule: Any = None
        named = names[weekday is not None]
        if weekday is not None and weekend is not None:
            schedule, named = np.hstack([weekday] * 5 + [weekend] * 2), f"the {part} schedule"
        periods = self.periods(f"{part}ratestructure", schedule, named)
        return [(schedule == period, tiers) for period, tiers in periods.items()]

    def is_daily(self, key: str) -> bool:
        """Return whether a demand charge is for each day, provided that its unit is known."""
        unit = str(self.record.pop(key, None) or "kW")
        if not re.fullmatch("(kw|kva)( daily)?", unit.lower()):
            raise InputError(f"is {unit!r:.20}, which is not modelled; type the rate in kW", key)
        if "kva" in unit.lower():
            self.warnings.append(f"{key} is kVA, and a kVA is counted as a kW")
        return "daily" in unit.lower()

    def ratchet(self) -> Ratchet | None:
        share, months = self.number("lookbackpercent", 1), int(self.number("lookbackrange", 120))
        marked = self.table("lookbackmonths", YEAR_MONTHS)
        usual = Ratchet(share)
        counted = tuple((marked > 0).tolist()) if marked is not None and marked.any() else None
        return Ratchet(share, months or usual.months, counted or usual.counted) if share else None

    def demand(self) -> list[DemandCharge]:
        timed, is_daily = self.by_time("demand"), self.is_daily("demandrateunit")
        charges = [
            DemandCharge(times, (tiers,) * YEAR_MONTHS, is_daily=is_daily)
            for times, tiers in timed
            if any(tiers.prices)
        ]
        months = self.table("flatdemandmonths", YEAR_MONTHS)
        is_daily = self.is_daily("flatdemandunit")
        periods = self.periods("flatdemandstructure", months, "flatdemandmonths")
        if months is not None and periods:
            by_month = tuple(periods[int(each)] for each in months)
            if (ratchet := self.ratchet()) and charges:
                self.warnings.append("lookbackpercent is applied to the flat demand charge only")
            charges.append(DemandCharge(ALWAYS, by_month, ratchet, is_daily=is_daily))
        if (minutes := self.number("demandwindow")) not in (0, 15) and charges:
            self.warnings.append(f"demandwindow is {minutes:g} minutes, but peaks are for 15")
        return charges

    def by_span(self, key: str, units_key: str, *older: str) -> tuple[float, ...]:
        """Return a charge for a day, a month and a year. Version 7 has `older` names for it."""
        unit = str(self.record.pop(units_key, None) or _SPANS[1]).lower()
        amounts = [0.0, *(self.number(name, low=-LARGEST_VALUE) for name in older), 0.0][:3]
        if amount := self.number(key, low=-LARGEST_VALUE):
            if unit not in _SPANS:
                raise InputError(f"is {unit!r:.20}; give one of {', '.join(_SPANS)}", units_key)
            amounts[1] = 0.0  # a record may give one charge under both of its names
            amounts[_SPANS.index(unit)] = amount
        return tuple(amounts)


def read_urdb(path: Path) -> RateSheet:
    """Return the sheet of the rate in a file. A field that it does not count gives a warning."""
    reader = _Reader(record := _one_record(decode(read_bytes(path, MOST_RATE_MB))))
    name, per_kwh = record.get("name") or record.get("ratename"), None
    if energy := reader.by_time("energy"):
        per_kwh = sum(times * tiers.prices[0] for times, tiers in energy) + np.zeros(ALWAYS.shape)
        if (fuel := reader.table("fueladjustmentsmonthly", YEAR_MONTHS)) is not None and fuel.any():
            per_kwh += fuel[:, None]
            reader.warnings.append(
                "fueladjustmentsmonthly is counted, but such figures age quickly"
            )
    demand = reader.demand()
    fixed = reader.by_span("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
    least = reader.by_span("mincharge", "minchargeunits", "minmonthlycharge", "annualmincharge")
    left = [key for key, value in record.items() if _is_set(value) and not _HARMLESS.fullmatch(key)]
    named = [f"{key:.40} ({_LEFT_OUT[key]})" if key in _LEFT_OUT else f"{key:.40}" for key in left]
    warnings = [f"In the utility's rate, {each}." for each in reader.warnings]
    if named:
        warnings.insert(
            0, f"The bill leaves out these fields of the utility's rate: {', '.join(named)}."
        )
    tiered = tuple((times, tiers) for times, tiers in energy if tiers.ends)
    return RateSheet(
        per_kwh, tiered, tuple(demand), fixed, least, str(name or path.name), tuple(warnings)
    )
