"""Find the kinds of charger in a log, from a column of ratings or from what each has delivered."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array, ratio
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.shapes import group_codes
from chargerisk.operations.logs.stamps import DAY_S
from chargerisk.operations.model.open_kinds import LOGGED_EXCESS, OpenKinds
from chargerisk.operations.model.ratings import SHORTEST_H, common_kw
from chargerisk.operations.model.site import MOST_KINDS, Kind

# Deliveries can tell apart only these classes: one phase, three phases, and three sizes of DC.
_CLASS_EDGES_KW = np.array([0, 8.5, 26, 75, 200])
# Rates within this factor of each other are one kind.
_ALIKE = 1.25
# A charger is slower than others if it lacks this many fast sessions that it would have had.
_MISSING_SESSIONS, _FEWEST_FAST_SESSIONS = 8, 5
# The share of the others' sessions that must be fast. Many cars cannot use three phases.
_LEAST_FAST_SHARE, _LEAST_AC_SHARE, _LEAST_SHARE_AT_LIMIT = 0.1, 0.25, 0.15
_SHORT_STAY_H, _RECENT_DAYS = 4, 90


class FoundKinds(NamedTuple):
    """The kinds of a log, slowest first, the rate of each row's kind, and the evidence in words."""

    kinds: list[Kind]
    rate_kw: Array
    evidence: str


def _stated_kw(label: str) -> float:
    """Return the rating in a label such as "22", "7400" or "APT 7kW Dual", or else NaN."""
    found = re.search(r"^(\d+(?:[.,]\d+)?) ?w?$|(\d+(?:[.,]\d+)?) ?k(?:w|va)\b", label.lower())
    kw = float((found[1] or found[2]).replace(",", ".")) if found else 0.0
    kw /= 1000 if kw >= 1500 else 1
    return kw if 1 <= kw < 1500 else np.nan


def _is_slower(slow: pd.DataFrame, fast: pd.DataFrame, are_both_ac: bool) -> bool:
    """Return whether some chargers had too many visits to have met no fast car by chance."""
    top_kw = slow.kw.quantile(0.99)
    if are_both_ac:  # a long stay with no end of charging hides the rate
        slow, fast = slow[slow.shows_rate], fast[fast.shows_rate]
        # A real limit shows as many sessions at much the same power. A late start does not.
        if not (slow.kw > 0.85 * top_kw).mean() >= _LEAST_SHARE_AT_LIMIT:
            return False
    share = (fast.kw > _ALIKE * top_kw).mean()
    least_share = _LEAST_AC_SHARE if are_both_ac else _LEAST_FAST_SHARE
    visits = slow.groupby("group").driver.nunique().max()
    return bool(share >= least_share and share * visits >= _MISSING_SESSIONS)


def _delivered_kw(log: pd.DataFrame) -> pd.Series:
    """Return the rate of each group of sessions, from the fastest sessions of its class."""
    top_kw = log.groupby("group").kw.quantile(0.98, "lower")
    # The AC plugs of one station have one rating, though only some may have met a fast car.
    station, is_ac = log.groupby("group").station.first(), top_kw <= _CLASS_EDGES_KW[2]
    top_kw = top_kw.mask(is_ac, top_kw.where(is_ac).groupby(station).transform("max"))
    classes = pd.Series(_CLASS_EDGES_KW.searchsorted(top_kw) - 1, top_kw.index)
    faster = None
    for number in range(len(_CLASS_EDGES_KW))[::-1]:
        own = log[log.group.map(classes) == number]
        if not len(own):
            continue
        if number and (own.kw > _CLASS_EDGES_KW[number]).sum() < _FEWEST_FAST_SESSIONS:
            classes[classes == number] -= 1
        elif faster is None or _is_slower(own, log[log.group.map(classes) == faster], faster == 1):
            faster = number
        else:
            classes[classes == number] = faster
    by_class = log.kw.groupby(log.group.map(classes)).quantile(0.99, "lower")
    return classes.map(by_class.map(lambda kw: common_kw(kw, 1.4)))


def _rated_kw(log: pd.DataFrame, labels: pd.Categorical) -> pd.Series:
    """Return the rate of each label: the one that it states, or else the one that it delivers."""
    stated = pd.Series(map(_stated_kw, labels.categories), dtype=float)
    # A real charger may give more than its rating, as one of 7 kW often gives 7.4.
    usual_kw = log.groupby("group").kw.quantile(0.9).reindex(stated.index)
    is_low = (usual_kw > stated * LOGGED_EXCESS) & (usual_kw < stated * _ALIKE)
    stated = stated.mask(is_low, usual_kw.round(1))
    if not len(unstated := log[log.group.map(stated).isna()]):
        return stated
    # A label that states nothing joins a stated kind of its class, if that is fast enough.
    known, edges = np.sort(stated.dropna()), _CLASS_EDGES_KW

    def joined(kw: float) -> float:
        same = known[(known * _ALIKE >= kw) & (edges.searchsorted(known) == edges.searchsorted(kw))]
        return float(same[0]) if len(same) else kw

    return stated.fillna(_delivered_kw(unstated).map(joined))


def _describes_chargers(rows: Rows, labels: pd.Categorical) -> bool:
    """Return whether a column describes the chargers. A figure that varies at one plug does not."""
    used = rows.kept & (labels != "")
    if not used.any() or not all(re.fullmatch(r"[\d.,]*", each) for each in labels.categories):
        return bool(used.any())
    if not (used := used & (rows.charger > 0)).any():
        return True
    pairs = pd.DataFrame({"plug": rows.charger[used], "label": labels.codes[used]}).value_counts()
    return bool(pairs.groupby("plug").max().sum() >= 0.95 * used.sum())


def _stations(rows: Rows) -> Array:
    return group_codes([rows.labels(role).codes for role in ("site", "station")])


def _most_at_once(rows: Rows, which: Array, group: Array, share: float) -> pd.Series:
    """Return, for each group, the number of cars there that this share of arrivals did not pass."""
    start_s = rows.start_s[which] + 1e10 * group[which]  # this keeps the groups apart
    # Times are often rounded to the minute, so sessions that overlap by less do not count.
    ends, order = (
        np.sort(start_s + np.maximum(3600 * rows.parked_h[which] - 61, 1)),
        start_s.argsort(),
    )
    cars = np.arange(1, len(ends) + 1) - ends.searchsorted(start_s[order])
    return pd.Series(cars).groupby(group[which][order]).quantile(share, "lower")


def _spots(rows: Rows, own: Array, rate_kw: float) -> int:
    """Return the spots of one kind: those of the stations that were in use near the log's end."""
    at_once = int(_most_at_once(rows, own, 0 * rows.charger, 1).iloc[0])
    first_s, last_s = rows.start_s[own].min(), rows.start_s[own].max()
    is_recent = rows.start_s >= last_s - max(_RECENT_DAYS * DAY_S, (last_s - first_s) / 4)
    if not (named := own & is_recent & (rows.text("station") != b"")).any():
        return at_once
    station = _stations(rows)
    plugs = pd.Series(rows.charger[named]).groupby(station[named]).nunique()
    cars = _most_at_once(rows, named, station, 0.99)
    # The plugs of a DC charger are often for different cars, and only one works at a time.
    spots = cars if rate_kw > _CLASS_EDGES_KW[2] else np.maximum(cars, plugs)
    return max(int(spots.sum()), at_once)


def find_kinds(rows: Rows) -> FoundKinds | None:
    """Return the kinds of charger of the kept rows, or None if they show only one."""
    is_timed = (rows.charging_h > 0) & (rows.charging_h <= rows.parked_h)
    hours = np.where(is_timed, rows.charging_h, rows.parked_h)
    labels, power_kw = rows.labels("rating"), ratio(rows.kwh, hours, 0)
    has_column = _describes_chargers(rows, labels)
    group = np.where(labels != "", labels.codes, -1) if has_column else rows.charger - 1
    usable = rows.kept & (group >= 0) & (rows.kwh > 0) & (hours >= SHORTEST_H)
    if not usable.any() or np.ptp(group[usable]) == 0:
        return None
    # One driver's many visits say no more about a charger than one visit does.
    users = rows.text("user")
    driver = np.where(users == b"", -1 - np.arange(len(group)), group_codes([users]))
    station = (
        group if has_column else np.where(rows.text("station") == b"", -group, _stations(rows) + 1)
    )
    columns = {"group": group, "station": station, "kw": power_kw, "driver": driver}
    log = pd.DataFrame(columns | {"shows_rate": is_timed | (hours <= _SHORT_STAY_H)})[usable]
    by_group = _rated_kw(log, labels) if has_column else _delivered_kw(log)
    rate_kw = pd.Series(group).map(by_group).to_numpy(float)
    rates: list[float] = []
    for kw in np.unique(rate_kw[usable])[::-1].tolist():
        rates += [kw] if not rates or kw * _ALIKE < rates[-1] else []
    if not 1 < len(rates) <= MOST_KINDS:
        return None
    # A row whose charger is unknown is put at the slowest kind that could have served it.
    kinds = OpenKinds(tuple(rates), (True,) * len(rates))
    kind = kinds.needed(np.nan_to_num(np.where(np.isnan(rate_kw), power_kw, rate_kw)))
    found = [Kind(kw, _spots(rows, rows.kept & (kind == n), kw)) for n, kw in enumerate(rates)]
    evidence = "the fastest sessions of each charger"
    if has_column:
        name = next(t.columns["rating"] for t in rows.tables if "rating" in t.columns)
        is_stated = np.isfinite([*map(_stated_kw, labels[usable].unique())]).all()
        evidence = f"the column {name!r}" + ("" if is_stated else " and what each type delivered")
    return FoundKinds(found[::-1], np.take(rates, kind), evidence)
