"""Recognise a table that has a row for each meter reading, and find the columns of its readings."""

from collections.abc import Sequence

import numpy as np

from chargerisk.operations.logs import vocabulary as v
from chargerisk.operations.logs.column import Column
from chargerisk.operations.logs.evidence import typical
from chargerisk.operations.logs.shapes import encoded, group_codes

# Fewer rows than this for each session are not readings. A stay that midnight splits has two.
_ROWS_FOR_A_START, _ROWS_FOR_AN_ID = 1.8, 2.5


def _follow_closely(times: Column, labels: Sequence[Column]) -> bool:
    """Return whether most of the times with the same labels are within an hour of each other."""
    time_s = times.rough_seconds(encoded(times.head))
    group = group_codes([np.zeros(len(time_s), int), *(encoded(c.head) for c in labels)])
    order = np.lexsort((time_s, group))
    return typical(np.diff(time_s[order])[np.diff(group[order]) == 0]) <= 3600


def _dated_clocks(named: Sequence[Column]) -> dict[Column, Column]:
    """Return a dated copy of each column of times of day, with the column that has its dates."""
    clocks = [c for c in named if c.kind == "clock"]
    dates = {c.words: c for c in named if c.kind == "date"}
    pairs = {c: dates.pop(own) for c in clocks if (own := c.words.replace("time", "date")) in dates}
    # A date that belongs to no time by its name is the reading's. An end may be past its midnight.
    others = [c for c in clocks if c not in pairs and not (c.says(v.PLUG) or c.says(v.END))]
    if len(dates) == len(others) == 1:
        pairs[others[0]] = dates.popitem()[1]
    return {clock.dated_by(own): own for clock, own in pairs.items()}


def reading_columns(columns: Sequence[Column]) -> tuple[dict[str, Column], list[Column]]:
    """Return the roles of the readings, and every column that belongs to them. Both may be empty.

    The first rows must show sessions, by their time of plugging in or by their id, and must have
    several other times for each.
    """
    named = [c for c in columns if c.says(v.START) or c.says(v.END) or c.says(v.WHEN)]
    named = [c for c in named if not c.says(v.NOT_A_MOMENT)]
    dates = _dated_clocks(named)
    times = [c for c in (*named, *dates) if c.kind == "datetime"]
    clocks = [c for c in named if c.kind == "clock"]
    ids = [c for c in columns if c.says(v.NAMES_A_SESSION)][:1]
    labels = [c for c in columns if c.says(v.STATION) or c.says(v.CONNECTOR)]
    labels = ids + [c for c in labels if not c.says(v.NOT_A_LABEL) and c not in times]
    labels = [c for c in labels if c not in clocks and c not in dates.values()]
    starts = [c for c in times if c.says(v.START) and (c.says(v.PLUG) or not c.says(v.CHARGING))]
    starts.sort(key=lambda c: (not c.says(v.PLUG), len(set(c.head))))

    def distinct(column: Column) -> int:
        rows = zip(column.head, *(each.head for each in labels), strict=True)
        return len({row for row in rows if row[0]})

    for anchor in starts[:1] + ids:
        filled, is_id = sum(map(bool, anchor.head)), anchor in ids
        sessions = len(set(anchor.head) - {""}) if is_id else distinct(anchor)
        least = sessions * (_ROWS_FOR_AN_ID if is_id else _ROWS_FOR_A_START)
        dense = [c for c in times if distinct(c) >= least]
        if (
            sessions < 2
            or not dense
            or any(c.says(v.PLUG) for c in dense)
            or (not labels and filled >= least)
        ):
            continue
        dense.sort(key=lambda c: (c.says(v.END), not c.says(v.START), -distinct(c)))
        amounts = [c for c in columns if c.says(v.METER) or c.says(v.ENERGY) or c.says(v.POWER)]
        amounts += [c for c in columns if c.says(v.DURATION) and c not in times]
        most = 0.8 * sum(map(bool, dense[0].head))
        varying = [
            c
            for c in amounts
            if c.kind in ("number", "duration", "clock")
            and sum(map(bool, c.head)) >= most
            and distinct(c) > 1.2 * distinct(anchor)
        ]
        energies = [c for c in varying if c.says(v.METER) or c.says(v.ENERGY)]
        energies = [c for c in energies if not c.says(v.NOT_AN_AMOUNT) and not c.says(v.BEFORE)]
        ends = [c for c in dense[1:] if c.says(v.END)]
        # A power is usable only with the length of its reading, or beside the session's energy.
        if not energies and (ends or any(c.says(v.ENERGY) for c in columns)):
            energies = [c for c in varying if c.is_power and c.kind == "number"]
        if not energies or not _follow_closely(dense[0], labels):
            continue
        roles = {"reading_start": dense[0], "reading_energy": max(energies, key=distinct)}
        roles |= {role: own[0] for role, own in (("reading_end", ends), ("session", ids)) if own}
        roles["start"] = dense[0] if is_id else anchor
        roles |= {f"{role}_date": dates[c] for role, c in roles.items() if c in dates}
        theirs = [*roles.values(), *dense, *varying, *(c for c in clocks if distinct(c) >= least)]
        return roles, [c for c in columns if c.index in {each.index for each in theirs}]
    return {}, []
