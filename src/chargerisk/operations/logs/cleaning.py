"""Keep, repair or drop each row of a log, and record what happened to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chargerisk.core.arrays import Array, ratio
from chargerisk.core.errors import InputError
from chargerisk.operations.logs import charging_times, physics, repeats, silent_meters, whole_stays
from chargerisk.operations.logs.energy_columns import DISPUTED
from chargerisk.operations.logs.kinds import FoundKinds, find_kinds
from chargerisk.operations.logs.meter_rows import UNREAD
from chargerisk.operations.logs.moments import unpaired
from chargerisk.operations.logs.places import Places
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.shapes import decoded, has_digit
from chargerisk.operations.logs.stamps import DAY_S
from chargerisk.operations.model.provenance import Provenance
from chargerisk.operations.model.sessions import LONGEST_STAY_H, Sessions

ANOTHER_SITE, DUPLICATE = "another site", "duplicate"
CREDITS = "credit note, not a session", "cancelled by a credit note"
NO_SESSION, READING = "no start and no energy, so not a session", "a meter's reading, not a session"
SECOND_PART = "the part of a stay after midnight; joined to the first part"
ANOTHER_PERIOD, NO_SHOW = "outside --from and --to", "a reservation for which no car came"
# Rows that are dropped for these reasons do not mean that demand is understated.
_HARMLESS = {ANOTHER_SITE, ANOTHER_PERIOD, DUPLICATE, *CREDITS, NO_SESSION, NO_SHOW, READING}
_HARMLESS |= {SECOND_PART, physics.RESTART}
_TOO_LONG = f"stays over {LONGEST_STAY_H // 24} days"
_NO_ENERGY = "no readable energy"
# A fault in more than this share of the rows may change the answer.
_NOTABLE_SHARE = 0.05
_MOST_NAMED, _NO_DELAY_H = 8, 5 / 60


def drop_what_is_no_session(rows: Rows, places: Places, sites: Sequence[str]) -> Array:
    """Drop the unreadable, unwanted and repeated rows. Return a mask of those that had a start."""
    clock_s, parked, kwh = rows.clock_s, rows.parked_h, rows.kwh
    rows.drop(READING, repeats.readings_of_sessions(rows))
    rows.drop(NO_SHOW, rows.labels("reservation").isin(["yes", "true", "True", "1"]))
    is_empty = np.isnan(clock_s) & ~(kwh > 0)
    is_empty[is_empty] = [not has_digit(cell) for cell in decoded(rows.text("start", is_empty))]
    rows.drop(NO_SESSION, is_empty)
    rows.drop("more cells than the header", rows.joined("spills"))
    rows.drop("no readable start", np.isnan(clock_s))
    dated = rows.kept.copy()
    faults = dict(zip(CREDITS, repeats.credits(rows), strict=True)) | {
        "no readable end": np.isnan(parked),
        "ends before it starts": parked < 0,
        _TOO_LONG: parked > LONGEST_STAY_H,
        _NO_ENERGY: ~np.isfinite(kwh),
        "negative energy": kwh < 0,
        "energy in no time": (kwh > 0) & (parked < 1 / 3600),
    }
    original = repeats.originals(rows, places, dated & ~np.any(list(faults.values()), axis=0))
    places.note_renaming(original)
    rows.charger = places.chargers()
    if sites:
        rows.drop(ANOTHER_SITE, ~np.any(list(map(places.rows_at, sites)), axis=0))
    for reason, has_fault in faults.items():
        rows.drop(reason, has_fault)
    # With no labels, the whole idle days of different cars look alike. They are joined later.
    is_idle_day = (kwh == 0) & (parked > 23) & (rows.charger == 0)
    is_idle_day[is_idle_day] = clock_s[is_idle_day] % DAY_S <= 1
    rows.drop(DUPLICATE, repeats.duplicates(original, rows.kept) & ~is_idle_day)
    return dated


def _warn_about_rows(rows: Rows, sites: Sequence[str]) -> None:
    """Warn of suspect rows, of many dropped rows, and of a site that may have been left out."""
    for kind, by_reason in ("dropped", rows.dropped), ("kept", rows.repaired):
        for why in filter(by_reason.__contains__, (DISPUTED, UNREAD, *physics.FAULTS)):
            numbers = rows.numbers(by_reason[why][:_MOST_NAMED])
            shown = ", ".join(str(number) for each in numbers.values() for number in each)
            if len(by_reason[why]) > _MOST_NAMED:
                shown += ", and others that --rows lists"
            if len(rows.tables) > 1:
                shown += f" (the first is in {next(iter(numbers))})"
            rows.said.warn(f"Check these rows, which were {kind}: {shown}. Their fault is: {why}.")
    if (share := len(rows.repaired.get(UNREAD, ())) / rows.kept.sum()) > _NOTABLE_SHARE:
        rows.said.warn(
            f"{share:.0%} of the sessions have meter readings that cannot be read, so the load and "
            "the metered peak may both be too low."
        )
    if repeats.look_like_readings(rows):
        rows.said.warn(
            "Most rows have the charger and the times of another row, so they may be meter "
            "readings that were counted as sessions. If they are, name their columns with "
            "--column reading_start=NAME and --column reading_energy=NAME."
        )
    lost = {why: len(which) for why, which in rows.dropped.items() if why not in _HARMLESS}
    if (share := sum(lost.values()) / (sum(lost.values()) + rows.kept.sum())) > _NOTABLE_SHARE:
        why = max(lost, key=lost.__getitem__)
        role, which = why.removeprefix("no readable "), rows.dropped[why][:1000]
        times = unpaired(rows.text(role, which))[0]
        cells = decoded(rows.text(f"{role}_date", which) + b" " + times)
        example = next((f", such as {x.strip()[:60]!r}" for x in filter(has_digit, cells)), "")
        rows.said.warn(
            f"{share:.0%} of the rows were dropped, most for '{why}'{example}, so demand is "
            "understated. --rows lists them."
        )
    for site in sites:
        alike = [name for name in rows.sites if site.casefold() in name.casefold()]
        others = [name for name in alike if name.casefold() not in map(str.casefold, sites)]
        if len(alike) > 1 and others:
            remedy = "if it is the same site, give --site for it too"
            rows.said.warn(f"{others[0]!r} was left out; {remedy}.")


class Selection(NamedTuple):
    """The part of an export that is wanted: its `sites`, or all, from one day to another."""

    sites: Sequence[str] = ()
    first_day: np.datetime64 | None = None
    last_day: np.datetime64 | None = None

    def excludes(self, clock_s: Array) -> Array:
        """Return whether each of these starts lies outside the period."""
        first, last = (np.nan if day is None else day.astype(int) for day in self[1:])
        return (clock_s < first * DAY_S) | (clock_s >= (last + 1) * DAY_S)


def _keep_period(rows: Rows, wanted: Selection) -> None:
    """Drop the rows outside the period, including those that were dropped for a fault."""
    if not (outside := wanted.excludes(rows.clock_s)).any():
        return
    if rows.kept.any() and outside[rows.kept].all():
        first, last = np.sort(rows.clock_s[rows.kept])[[0, -1]].astype("M8[s]").astype("M8[D]")
        raise InputError(
            f"leave no session; the log runs from {first} to {last}", "--from and --to"
        )
    for why in [each for each in rows.dropped if each not in _HARMLESS]:
        which = rows.dropped.pop(why)
        rows.kept[which[outside[which]]] = True
        rows.dropped |= {why: which[~outside[which]]} if not outside[which].all() else {}
    rows.drop(ANOTHER_PERIOD, outside)


class Cleaned(NamedTuple):
    """The usable sessions, their kinds of charger if several, and each one's highest power."""

    sessions: Sessions
    kinds: FoundKinds | None
    peak_kw: Array


def clean(rows: Rows, wanted: Selection, charger_kw: float | None) -> Cleaned:
    """Return the usable sessions in order of arrival, and record in `rows` what became of each.

    `charger_kw` is the most power to assume where the log does not say when charging ended.
    """
    places, kept, sites = Places(rows), rows.kept, wanted.sites
    dated = drop_what_is_no_session(rows, places, sites)
    rows.drop(SECOND_PART, whole_stays.join_at_midnight(rows))
    _keep_period(rows, wanted)
    rows.drop(f"{_TOO_LONG}, once joined", rows.parked_h > LONGEST_STAY_H)
    mean_kw = ratio(rows.kwh, rows.parked_h, 0)
    fastest_kw = physics.fastest_possible_kw(mean_kw[kept & (rows.kwh > 0)])
    rows.drop(physics.IMPOSSIBLE, mean_kw > fastest_kw)
    physics.judge(rows)
    if not (rows.kwh[kept] > 0).any():
        reasons = ", ".join(f"{reason}: {len(which):,}" for reason, which in rows.dropped.items())
        flaws = " ".join(warning for table in rows.tables for warning in table.said.warnings)
        raise InputError(
            f"has no usable session with any energy ({reasons or 'all are 0 kWh'}); check the "
            f"columns with --column. {flaws}".strip(),
            ", ".join(table.name for table in rows.tables),
        )
    whole_stays.keep_order_at_clock_changes(rows)
    rows.sites, _, pooled = places.survey(dated)
    if pooled and not sites:
        rows.said.warn(f"{pooled} Choose with --site NAME.")
    found = find_kinds(rows)
    assumed_kw = np.minimum(found.rate_kw, charger_kw or np.inf) if found else charger_kw
    charging, source = charging_times.charging_h(rows, fastest_kw, assumed_kw)
    if found and charger_kw is None:  # the user gave no rate, so none can have been too low
        del rows.said.repairs[charging_times.TOO_FAST]
    _warn_about_rows(rows, sites)
    has_no_energy = np.isin(np.arange(len(kept)), rows.dropped.get(_NO_ENERGY, []))
    unmetered = silent_meters.unmetered_periods(rows, has_no_energy)
    if not pooled or sites:
        silent_meters.warn_of_missing_chargers(rows)
    peak_kw = charging_times.measured_peaks_kw(rows, fastest_kw)
    order = rows.in_order(rows.clock_s, kept)
    # Round as the cleaned log does, so that it reads back the same. Adding 0 turns -0 into 0.
    parked, kwh = rows.parked_h[order].round(6) + 0.0, rows.kwh[order].round(6) + 0.0
    delay = np.nan_to_num(rows.delay_h[order]).round(6) * (kwh > 0)
    delay *= (delay < parked) & (delay.max() > _NO_DELAY_H)
    charging = np.minimum(charging[order], rows.parked_h[order] - delay).round(9)
    charging = charging.clip(1e-9, parked - delay) * (kwh > 0)
    sessions = Sessions(
        *(rows.clock_s[order].round().astype("M8[s]"), parked, charging, kwh, source),
        delay_h=delay if delay.any() else None,
        provenance=Provenance(unmetered=unmetered),
    )
    return Cleaned(sessions, found and found._replace(rate_kw=found.rate_kw[order]), peak_kw[order])
