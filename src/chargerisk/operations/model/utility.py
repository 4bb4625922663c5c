"""The utility's rate as a scenario gives it: typed entries, or a record of a database."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.arrivals import DAY_H
from chargerisk.core.errors import LARGEST_VALUE, InputError, listed, naming, number, whole
from chargerisk.operations.model.entries import checked_entries
from chargerisk.operations.model.hourly import days_named
from chargerisk.operations.model.rate_sheet import (
    YEAR_MONTHS,
    DemandCharge,
    Ratchet,
    RateSheet,
    Tiers,
)
from chargerisk.operations.model.urdb import read_urdb

MOST_ENTRIES = 200


@dataclass(frozen=True)
class _Entry:
    """The times of an entry. Months run from 1, and hours from 0."""

    months: Sequence[float] | None = None
    days: str = "all"
    hours: Sequence[float] | None = None

    def __post_init__(self) -> None:
        days_named(self.days)
        for key, low, high in ("months", 1, YEAR_MONTHS), ("hours", 0, DAY_H - 1):
            if (given := getattr(self, key)) is not None:
                values = tuple(whole(key, each, low, high) for each in listed(key, given, 1000))
                object.__setattr__(self, key, values)

    @property
    def times(self) -> Array:
        months = np.isin(range(1, YEAR_MONTHS + 1), self.months or range(YEAR_MONTHS + 1))
        hours = np.isin(range(DAY_H), self.hours or range(DAY_H))
        return np.outer(months, np.outer(np.isin(range(7), days_named(self.days)), hours))


@dataclass(frozen=True, kw_only=True)
class EnergyEntry(_Entry):
    per_kwh: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "per_kwh", number("per_kwh", self.per_kwh, -LARGEST_VALUE))


@dataclass(frozen=True)
class DemandEntry(_Entry):
    per_kw: float | None = None
    per_kw_year: float | None = None
    ratchet: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, high in ("per_kw", LARGEST_VALUE), ("per_kw_year", LARGEST_VALUE), ("ratchet", 1):
            if (given := getattr(self, key)) is not None:
                object.__setattr__(self, key, number(key, given, high=high))
        if (self.per_kw is None) == (self.per_kw_year is None):
            raise InputError("needs one price; give either per_kw or per_kw_year")
        if self.ratchet and self.per_kw is None:
            raise InputError("is for a monthly charge; remove it, or give per_kw", "ratchet")

    def charge(self) -> DemandCharge:
        times, is_yearly = self.times, self.per_kw is None
        # A yearly charge is paid in equal parts, in the months in which it applies.
        price = self.per_kw or (self.per_kw_year or 0) / times.any(axis=1).sum()
        ratchet = Ratchet(self.ratchet) if self.ratchet else None
        return DemandCharge(times, (Tiers((price,)),) * YEAR_MONTHS, ratchet, is_yearly)


@dataclass(frozen=True)
class Utility:
    """The rate that the operator pays for the site's meter. It is the ``[utility]`` table.

    Give it to a `Site`. An entry applies at all times, unless it has ``months`` (from 1), ``days``
    (as in `HourlyTariff`) or ``hours`` (from 0).

    Parameters
    ----------
    energy : sequence of dict, optional
        Entries with ``per_kwh``, in money per kWh. Each replaces the site's `energy_cost_per_kwh`
        at its times, and a later entry wins.
    demand : sequence of dict, optional
        Entries with ``per_kw``, a monthly charge on the highest 15-minute mean within their times.
        They add up, also with the site's `demand_charge_per_kw`. With ``ratchet``, the billed kW
        is at least that share of the highest of the 11 months before. In place of ``per_kw``,
        ``per_kw_year`` is one charge on the highest mean of the calendar year.
    fixed_per_month : float, optional
        A standing charge, in money per month.
    urdb : str or path-like, optional
        In place of the other three, a JSON file with one rate from the US Utility Rate Database.

    Examples
    --------
    >>> import chargerisk as cr
    >>> from dataclasses import replace
    >>> utility = cr.Utility([{"per_kwh": 0.1}], [{"per_kw": 12, "ratchet": 0.8}], 50)
    >>> scenario = replace(cr.example("levels-as-run"), site=cr.Site(utility=utility))
    >>> round(cr.assess(scenario).as_built.bill_per_year.fixed)
    600
    """

    energy: Sequence[Any] = ()
    demand: Sequence[Any] = ()
    fixed_per_month: float | None = None
    urdb: str | os.PathLike | None = None

    def __post_init__(self) -> None:
        for key, kind in ("energy", EnergyEntry), ("demand", DemandEntry):
            entries = checked_entries(kind, f"utility.{key}", getattr(self, key), MOST_ENTRIES)
            object.__setattr__(self, key, entries)
        if (fixed := self.fixed_per_month) is not None:
            object.__setattr__(self, "fixed_per_month", number("fixed_per_month", fixed))
        if self.urdb is None:
            return
        if self.energy or self.demand or fixed is not None:
            raise InputError("is given beside typed entries, which it replaces; remove one", "urdb")
        if not isinstance(self.urdb, str | os.PathLike) or "\0" in str(self.urdb):
            raise InputError(f"is {self.urdb!r:.40}; give the path of a JSON file", "urdb")
        object.__setattr__(self, "urdb", Path(self.urdb).resolve())

    @cached_property
    def record(self) -> RateSheet | None:
        """The rate in the file `urdb`, which is read when it is first needed."""
        if not isinstance(self.urdb, Path):
            return None
        with naming("utility.urdb"), naming(self.urdb):
            return read_urdb(self.urdb)
