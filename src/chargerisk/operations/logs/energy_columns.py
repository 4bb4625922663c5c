"""Choose the column that is a session's energy. Names give the candidates, and values decide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError
from chargerisk.operations.logs import vocabulary as v
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.evidence import MOST_KWH, Remarks, mostly, typical
from chargerisk.operations.logs.quantities import ENERGY_UNITS

DISPUTED = "the energy disagrees with the meter's readings, which were used"
ROWS_ORDERED = 5000
# Totals within this ratio, such as energy before and after losses, give much the same answer.
_HARMLESS_RATIO = 1.15


@dataclass(frozen=True, eq=False)
class Energy:
    """A candidate for the energy: a column, or the difference of two, in the `unit` it claims."""

    columns: Mapping[str, Column]
    values: Array
    unit: str | None

    @property
    def column(self) -> Column:
        return list(self.columns.values())[-1]

    @cached_property
    def kwh(self) -> Array:
        """The values in kWh, with the unit guessed if need be. They serve only for comparisons."""
        unit = self.unit or ("wh" if typical(self.values) > MOST_KWH else "kwh")
        return self.values * ENERGY_UNITS[unit]

    @cached_property
    def step(self) -> float:
        """The step that the values are rounded to, as a share of a typical value."""
        values = self.values[self.values > 0][:2000]
        steps = 10.0 ** np.arange(3, -7, -1)
        whole = (s for s in steps if (np.abs(values / s - np.rint(values / s)) < 1e-3).all())
        return next(whole, 0) / typical(values)

    def since(self, start: "Energy") -> "Energy":
        """Return these readings of a meter minus the readings at the `start`."""
        columns = {"meter_start": start.column, "meter_end": self.column}
        return Energy(columns, (self.values - start.values).round(6), self.unit or start.unit)

    def in_unit_of(self, other: "Energy") -> Array:
        """Return the values times the power of 1,000 that brings them nearest to the other's."""
        scale = typical(other.values) / typical(self.values)
        return self.values * 1000 ** np.rint(np.log10(scale) / 3)

    def differs(self, other: "Energy") -> Array:
        """Return the rows in which two candidates differ by more than rounding and their units."""
        rounding = min(max(self.step, other.step), 0.25) * typical(self.values)
        return np.abs(self.values - other.in_unit_of(self)) > 0.02 * self.values + 1.01 * rounding


def _agree(a: Energy, b: Energy) -> bool:
    """Return whether two candidates are the same. So are two that never fill the same row."""
    # A column may often disagree with the meter, because the two are then compared row by row.
    share = 0.9 if len(a.columns) == len(b.columns) else 0.6
    both = np.where((a.values > 0) & (b.values > 0), 1, np.nan)
    return bool(np.isnan(a.values + b.values).all()) or mostly(~a.differs(b), both, share=share)


def _only_rises(energy: Energy, times: Array, chargers: list[Array], rivals: list[Energy]) -> bool:
    """Return whether the values rise as a meter's readings do, at each charger or over them all.

    The rows are tried by time, as listed, and as listed backwards.
    """
    is_named = energy.column.says(v.READING) or energy.column.says(v.END)
    known = np.flatnonzero(energy.values[:ROWS_ORDERED] > 0)
    is_large = typical(energy.kwh) > MOST_KWH
    orders = (times[known], True), (known, False), (-known, False)
    for (key, by_time), charger in product(orders, chargers):
        rows = known[np.lexsort((key, charger[known]))]
        is_next = np.diff(charger[rows]) == 0
        steps = np.diff(energy.kwh[rows])[is_next]
        rises = steps[steps > 0]
        if len(rises) < max(4 if is_named else 7, 0.9 * np.count_nonzero(steps)):
            continue
        low, middle, high = np.quantile(rises, [0.25, 0.5, 0.75])
        # Amounts that rise evenly are probably invented sessions in a test file, not a meter's.
        if by_time and (is_named or high - low > 0.1 * middle or (is_large and middle < 100)):
            return True
        # Listed rows may only be sorted by size, so more evidence is needed.
        amounts = (each.kwh[rows[1:]][is_next] for each in rivals if each is not energy)
        are_steps = (mostly(np.abs(steps - x) <= 0.02 * x, x) for x in amounts)
        if not by_time and (is_large or any(are_steps)):
            return True
    return False


def _meter_pairs(candidates: Sequence[Energy], rising: Sequence[Energy]) -> list[Energy]:
    """Return the energy from each reading at the start to the nearest reading that is above it."""
    ends = [
        each
        for each in candidates
        if each in rising or each.column.says(v.END) or each.column.says(v.READING)
        # If its name does not mention energy, a "value" of at most 100 could be a percentage.
        if each.column.says(v.ENERGY) or "value" not in each.column.words or any(each.values > 100)
    ]
    pairs = []
    for start in [each for each in candidates if each.column.says(v.BEFORE)] or rising:
        amounts = [
            end.since(start)
            for end in ends
            if mostly(end.values >= start.values, start.values, np.where(end.values > 0, 1, np.nan))
            and (end.values > start.values).any()
        ]
        pairs += sorted(amounts, key=lambda each: typical(each.values))[:1]
    return pairs


def _rank(energy: Energy) -> list[bool]:
    return [len(energy.columns) == 1, *map(energy.column.says, (v.DELIVERED, v.TOTAL, v.KWH))]


def _combined(alike: Sequence[Energy], said: Remarks) -> Energy:
    """Return the least rounded of candidates that agree, with its blanks filled from the rest.

    In a row where a stated energy and the meter's readings differ, the readings are believed.
    """
    finest = min(each.step for each in alike)
    best = max((each for each in alike if each.step <= 2 * finest), key=_rank)
    values = best.values
    for other in alike:
        values = np.where(~(values > 0) & (other.values >= 0), other.in_unit_of(best), values)
    meter, stated = (next((e for e in alike if len(e.columns) == n), None) for n in (2, 1))
    if meter and stated:
        # A meter that stood still, or that was replaced, gives no amount to believe.
        differ, is_sound = stated.differs(meter), (meter.kwh > 0) & (meter.kwh < MOST_KWH)
        believed = np.where(is_sound, meter.in_unit_of(best), stated.in_unit_of(best))
        values = np.where(differ, believed, values)
        said.repairs[DISPUTED] = differ & is_sound & (stated.values > 0)
    return replace(best, values=values)


def _outranks(a: Energy, b: Energy, rivals: Sequence[Energy]) -> bool:
    """Return whether there is reason to take `a` as the session's energy, and `b` as not."""
    if typical(a.kwh) > MOST_KWH >= typical(b.kwh):
        return False
    others = [each.kwh for each in rivals if each not in (a, b)][:8]
    rests = (a.kwh - b.kwh - sum(some) for n in (1, 2) for some in combinations(others, n))
    is_total = mostly(b.kwh <= 1.01 * a.kwh, a.kwh, b.kwh) and (
        b.column.says(v.PART_OF_ENERGY) > a.column.says(v.PART_OF_ENERGY)
        or a.column.says(v.TOTAL) > b.column.says(v.TOTAL)
        or any(mostly(np.abs(rest) < 0.02 * a.kwh + 0.02, a.kwh) for rest in rests)
    )
    return is_total or a.column.says(v.DELIVERED) > any(map(b.column.says, (v.DELIVERED, v.TOTAL)))


def _best(rivals: list[Energy], said: Remarks) -> Energy:
    """Return the candidate that no other outranks. Refuse if two such differ by much."""
    outranks = np.array([[a is not b and _outranks(a, b, rivals) for b in rivals] for a in rivals])
    is_beaten = (outranks & ~outranks.T).any(axis=0)
    unbeaten = [rivals[n] for n in np.flatnonzero(~is_beaten)] or rivals
    best, *others = sorted(unbeaten, key=_rank, reverse=True)
    for other in others:
        names, both = (best.column.name, other.column.name), np.isfinite(best.kwh + other.kwh)
        totals = [each.kwh[both].sum() for each in (best, other)]
        if max(totals) > _HARMLESS_RATIO * min(totals):
            raise InputError(
                f"has two columns that could be the energy, and they differ: {names[0]!r} gives "
                f"{totals[0]:,.0f} kWh, and {names[1]!r} {totals[1]:,.0f}; "
                "choose with --column energy=NAME"
            )
        remedy = "--column energy=NAME changes that"
        said.warn(f"Energy is read from {names[0]!r}, not {names[1]!r}; {remedy}.")
    return best


def choose_energy(
    candidates: list[Energy], times: Array, chargers: list[Array], only_meters: bool, said: Remarks
) -> Energy:
    """Return the energy of each session, from one column or from two readings of a meter.

    Each of `chargers` gives the first rows a code for the meter that they may have shared.
    """
    rising = [each for each in candidates if _only_rises(each, times, chargers, candidates)]
    pairs = _meter_pairs(candidates, rising)
    meters = [column for each in pairs + rising for column in each.columns.values()]
    direct = [] if only_meters else [each for each in candidates if each.column not in meters]
    direct = [e for e in direct if e.column.says(v.ENERGY) and not e.column.says(v.START)]
    # A column named as the energy is preferred to two columns that merely rise.
    amounts = direct + [e for e in pairs if not direct or e.columns["meter_start"].says(v.BEFORE)]
    if not amounts:
        why = f": {meters[0].name!r} only rises, so it is a meter's reading" if rising else ""
        raise InputError(
            f"has no column for the energy{why}; name one with --column energy=NAME, or the "
            "readings with --column meter_start=NAME --column meter_end=NAME"
        )
    filled = [each for each in amounts if (each.values > 0).any()]
    if len(filled) <= 1:
        return (filled or amounts)[0]
    groups: list[list[Energy]] = []
    # A column that never changes is a setting.
    for each in [e for e in filled if np.ptp(e.values[e.values > 0])] or filled:
        if not (group := next((g for g in groups if _agree(g[0], each)), [])):
            groups.append(group)
        group.append(each)
    by_leader = {max(group, key=_rank): group for group in groups}
    return _combined(by_leader[_best(list(by_leader), said)], said)
