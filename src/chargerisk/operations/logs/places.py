"""List the sites that a log covers, and select the rows of the sites that the user asks for."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from chargerisk.core.arrays import Array
from chargerisk.core.errors import InputError, nearest
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.shapes import group_codes

# With no column for the site, a few stations may be sites, but dozens are one site's chargers.
_FEW_STATIONS = 30


def _one_name_for_each_id(rows: Rows) -> pd.Categorical:
    """Return one label for each site id, even if the site's name has changed.

    A site takes its last name, followed by its id if another site has the same name. Ids ignore
    case, and each operator has its own ids.
    """
    log = pd.DataFrame({r: rows.labels(r) for r in ("site", "site_id", "operator")}, dtype=object)
    log["id"] = (log.operator + " " + log.site_id).str.strip().where(log.site_id != "", "")
    key = ("id " + log.id.str.casefold()).where(log.id != "", "name " + log.site)
    last = log.groupby(key).last()
    name = last.site.where(last.site != "", last.site_id)
    is_shared = name.duplicated(keep=False) & (last.id != "")
    return pd.Categorical(key.map(name.mask(is_shared, name + " (" + last.id + ")")))


def _sound_like_places(stations: Sequence[str]) -> bool:
    """Return whether the stations have names of different places, as "Library" and "Town hall".

    Chargers at one site usually share one name, and differ only in a number.
    """
    stems = {tuple(re.findall(r"\b[^\W\d_]{3,}\b", name.casefold())) for name in stations}
    return len(stems - {()}) >= 3


class Places:
    """The labels that can tell where each row was: its site, its station, and its sheet or file."""

    def __init__(self, rows: Rows) -> None:
        self._rows, self.stations = rows, rows.labels("station")
        has_ids = (rows.text("site_id") != b"").any()
        self.sites = _one_name_for_each_id(rows) if has_ids else rows.labels("site")
        self._as_written = self.sites
        names = [each.part or Path(each.name).stem for each in rows.tables]
        if len(set(names)) < len(names):
            names = [each.name for each in rows.tables]
        self._parts = pd.Categorical(names)[rows.table]

    def note_renaming(self, original: Array) -> None:
        """Treat two names as one site, if rows have one name and their `original` the other."""
        moved = np.flatnonzero(self.sites.codes != self.sites.codes[original])
        pairs = np.sort([moved, original[moved]], axis=0)
        for (old, new), count in Counter(zip(*map(self.sites.take, pairs), strict=True)).items():
            if old and new and count > 2:
                self.sites = self.sites.copy()
                self.sites[self.sites == old] = new

    def chargers(self) -> Array:
        """Return a code for each row's plug, or 0 if it names neither station nor connector."""
        connectors = self._rows.labels("connector")
        codes = group_codes([each.codes for each in (self.sites, self.stations, connectors)])
        return np.where((self.stations != "") | (connectors != ""), codes + 1, 0)

    def rows_at(self, wanted: str) -> Array:
        """Return a mask of the rows at a site.

        A site is given by the name of a site, station or sheet, or by a part of only one such name.
        """
        columns = [self._as_written, self.stations, *map(self._rows.labels, ("site_id", "area"))]
        if len(self._rows.tables) > 1:
            columns.append(self._parts)
        sought = " ".join(wanted.split()).casefold()
        for matches in str.__eq__, str.__contains__:
            for column in columns:
                names = [name for name in column.categories if matches(name.casefold(), sought)]
                if len(names) > 1 and matches is str.__contains__:
                    problem = f"{wanted!r} fits several sites ({'; '.join(names[:12])})"
                    raise InputError(f"{problem}; give --site for each one wanted", "--site")
                if names:
                    rows = column.isin(names)
                    return self.sites.isin(self.sites[rows]) if column is columns[0] else rows
        known = next((list(c.categories[:60]) for c in columns if any(c.categories)), None)
        hint = nearest(wanted, known) if known else "name the column with --column site=NAME"
        raise InputError(f"no site is called {wanted!r}; {hint}", "--site")

    def _run_side_by_side(self) -> bool:
        """Return whether the sheets or files cover the same weeks, as different sites would.

        Exports of one site for different periods would follow one another.
        """
        kept = self._rows.kept
        by_table = pd.Series(self._rows.clock_s[kept]).groupby(self._rows.table[kept])
        first, last = by_table.quantile(0.1), by_table.quantile(0.9)
        return (last - first).sum() > 1.3 * (last.max() - first.min())

    def survey(self, rows: Array) -> tuple[dict[str, int], pd.Categorical, str]:
        """Return the names that --site can choose, with their counts among `rows`.

        Also return each row's site, and a warning if the kept rows may come from several places.
        """

        def counted(column: pd.Categorical) -> dict[str, int]:
            counts = column[rows].value_counts().sort_values(ascending=False, kind="stable")
            return {name: count for name, count in counts.items() if name and count}

        if len(sites := counted(self.sites)) > 1:
            return sites, self.sites, f"The log covers {len(sites)} sites, which are pooled as one."
        stations = counted(self.stations)
        has_site = [table.roles.keys() & {"site", "site_id"} for table in self._rows.tables]
        if not any(has_site) and _sound_like_places(list(stations)):
            pooled = "stations named like different places are pooled as one site"
            return stations, self.stations, f"{len(stations)} {pooled}."
        if len(has_site) > 1 and not all(has_site) and self._run_side_by_side():
            parts = counted(self._parts)
            pooled = "sheets or files cover the same weeks, and are pooled as one site"
            return parts, self._parts, f"{len(parts)} {pooled}."
        return sites or (stations if len(stations) <= _FEW_STATIONS else {}), self.sites, ""
