"""Find the rows that must not be counted: duplicates, readings, and cancelled records."""

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.operations.logs.places import Places
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.shapes import group_codes

# Two copies of a session are looked for within this many rows, in order of arrival.
_MOST_APART = 12


def credits(rows: Rows) -> tuple[Array, Array]:
    """Return masks of the credit notes and of the records that they cancel.

    Ids ignore case, and each operator has its own ids.
    """
    flags = rows.labels("credit")
    is_credit = flags.isin([x for x in flags.categories if x.lower() in ("true", "1", "yes")])
    if not (cancels := is_credit & (rows.text("credited") != b"")).any():
        return is_credit, cancels
    own, cancelled = (
        np.strings.lower(rows.text("operator") + b" " + rows.text(role))
        for role in ("session", "credited")
    )
    return is_credit, np.isin(own, cancelled[cancels])


def _rounding_kwh(kwh: Array) -> Array:
    """Return the most by which each energy may have been rounded, judged by its last digit."""
    steps = [np.abs(kwh - kwh.round(digits)) < 1e-9 for digits in (0, 1, 2)]
    return np.select(steps, [0.5, 0.05, 0.005], 5e-4) + 1e-9


def _close_pairs(rows: Rows, order: Array) -> Array:
    """Return the pairs of rows whose times and energy are the same, apart from their rounding."""
    start_s, parked_h, kwh = rows.start_s[order], rows.parked_h[order], rows.kwh[order]
    near, pairs = np.arange(len(order)), []
    for apart in range(1, _MOST_APART):
        near = near[near < len(order) - apart]
        near = near[start_s[near + apart] - start_s[near] < 60]
        # One of the stays may be a duration that was rounded to a tenth of an hour.
        a = near[np.abs(parked_h[near] - parked_h[near + apart]) < 0.051]
        a = a[np.abs(kwh[a] - kwh[a + apart]) <= _rounding_kwh(kwh[[a, a + apart]]).max(axis=0)]
        pairs.append(np.sort(order[np.column_stack([a, a + apart])]))
    return np.vstack(pairs)


def _lie_in_an_overlap(pairs: Array, order: Array, kwh: Array) -> Array:
    """Return which pairs lie where nearly every row has a twin, as when two exports overlap."""
    has_twin = np.isin(order, pairs)
    # A row is inside if it is one of six twins in a row, so the ends of an overlap count too.
    ends_run = np.convolve(np.append(has_twin, 0), np.ones(6)) == 6
    inside = order[np.convolve(ends_run, np.ones(6))[5 : 5 + len(order)] > 0]
    is_inside = np.isin(pairs[:, 0], inside) & np.isin(pairs[:, 1], inside)
    # Twins everywhere, or with one energy, are real cars that behave alike.
    is_varied = 2 * len(np.unique(kwh[pairs[is_inside, 0]])) > is_inside.sum()
    return is_inside & is_varied & ~has_twin.all()


def originals(rows: Rows, places: Places, usable: Array) -> Array:
    """Return the index of the row that each row repeats, or else its own index.

    Exports renumber their rows, so a session's id tells two rows apart only if no column names the
    charger. Where two exports overlap, any label may have changed, and so may the rounding.
    """
    roles = ["station", "connector", "user"]
    if not all(each.roles.keys() & {"station", "connector"} for each in rows.tables):
        roles.append("session")
    labels = [np.where(places.sites == "", 0, places.sites.codes + 1), *map(rows.text, roles)]
    original, order = np.arange(len(usable)), rows.in_order(rows.start_s, usable)
    tied = np.sort(order[pd.Index(rows.start_s[order].round()).duplicated(keep=False)])
    exact = map(np.rint, (rows.start_s[tied], 3600 * rows.parked_h[tied], 1e6 * rows.kwh[tied]))
    codes = group_codes([*exact, *(each[tied] for each in labels)])
    original[tied] = tied[np.unique(codes, return_index=True)[1][codes]]

    order = order[original[order] == order]
    pairs = _close_pairs(rows, order)
    is_same = rows.table[pairs[:, 0]] != rows.table[pairs[:, 1]]
    for first, second in (each[pairs.T] for each in labels):
        blank = first.dtype.type()
        is_same &= (first == second) | (first == blank) | (second == blank)
    pairs = pairs[is_same | _lie_in_an_overlap(pairs, order, rows.kwh)]
    # Of two copies, the more rounded one is the repeat.
    is_coarser = np.subtract(*_rounding_kwh(rows.kwh[pairs]).T) > 0
    seen = set()  # each row can account for only one repeat in each other table
    for first, second in np.where(is_coarser[:, None], pairs[:, ::-1], pairs).tolist():
        are_free = original[first] == first and original[second] == second
        if are_free and (first, rows.table[second]) not in seen:
            seen.add((first, rows.table[second]))
            original[second] = first
    return original[original[original]]


def duplicates(original: Array, kept: Array) -> Array:
    """Return a mask of all but one of the kept copies of each row. The original is spared first."""
    is_original = original == np.arange(len(kept))
    stand_ins = np.flatnonzero(kept & ~kept[original])
    is_original[stand_ins[np.unique(original[stand_ins], return_index=True)[1]]] = True
    return ~is_original


def readings_of_sessions(rows: Rows) -> Array:
    """Return a mask of the rows that only hold a meter's reading during another row's session.

    Such a row has the id of that session. It has no start, or its stay lies inside the other's and
    the readings add up to the other's energy.
    """
    unread = (t for t in rows.tables if "session" in t.roles and not t.readings)
    if all(len(set(ids)) == len(ids) for ids in (t.roles["session"].cells[:2000] for t in unread)):
        return rows.joined("is_reading")
    ids, stay_h = rows.text("session"), np.nan_to_num(rows.parked_h, nan=-1)
    group = group_codes([ids, rows.table])
    longest = pd.Series(stay_h).groupby(group).transform("idxmax").to_numpy()
    is_other = (longest != np.arange(len(group))) & (ids != b"")
    since_h = (rows.start_s - rows.start_s[longest]) / 3600
    is_inside = is_other & (since_h >= 0) & (since_h + stay_h.clip(0) <= stay_h[longest] + 0.02)
    count, total = (np.bincount(group, x * is_inside)[group] for x in (1, np.nan_to_num(rows.kwh)))
    adds_up = (count > 1) & (np.abs(total - rows.kwh[longest]) <= 0.1 * rows.kwh[longest])
    has_no_start = is_other & np.isnan(rows.start_s) & (stay_h[longest] > 0)
    return (is_inside & adds_up) | has_no_start | rows.joined("is_reading")


def look_like_readings(rows: Rows) -> bool:
    """Return whether the first kept rows have the same charger and times, in groups of several."""
    first = np.flatnonzero(rows.kept)[:2000]
    labels = [rows.text(role, first) for role in ("station", "connector", "session", "user")]
    stays = group_codes([*labels, np.rint(rows.start_s[first]), rows.parked_h[first].round(4)])
    is_named = np.any([each != b"" for each in labels], axis=0)
    return bool(is_named.sum() > 3 * len(np.unique(stays)))
