"""A fit for each site of an export that covers many."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from chargerisk.core.errors import InputError
from chargerisk.operations.forecast.export import Export
from chargerisk.operations.forecast.fit import fitted
from chargerisk.operations.forecast.fit_result import Fit
from chargerisk.operations.logs.cleaning import drop_what_is_no_session
from chargerisk.operations.logs.places import Places
from chargerisk.operations.logs.rows import Rows
from chargerisk.operations.logs.stamps import DAY_S

MOST_SITES, _RENAMED_WITHIN_DAYS = 2000, 14
_UNNAMED = "(no site is named)"


def _about_renaming(name: str, spans: Mapping[str, tuple[float, float]]) -> list[str]:
    """Return a warning for each site with a similar name, which begins or ends as this one does."""
    return [
        f"The sessions of {old!r} end when those of {new!r} begin, so the site may have been "
        "renamed. To fit both as one, give --site for each."
        for other in (spans if name in spans else ())
        if name in other or other in name
        for old, new in ((name, other), (other, name))
        if old != new and abs(spans[new][0] - spans[old][1]) < _RENAMED_WITHIN_DAYS
    ]


def fit_each_site(
    export: Export, progress: Callable[[float], None]
) -> list[tuple[str, Fit | InputError]]:
    """Return each site's name with its fit, or with the reason why it has none.

    `progress` gets the share that is done.
    """
    if export.wanted.sites:
        raise InputError("fits every site; remove it or --site", "--each-site")
    places = Places(rows := Rows(export.tables))
    _, labels, _ = places.survey(drop_what_is_no_session(rows, places, ()))
    # A reading belongs to the site of its session, and has been counted in it.
    own = pd.Series(np.arange(len(labels)))[~rows.joined("is_reading")]
    parts = {str(name): part.to_numpy() for name, part in own.groupby(labels[own], observed=True)}
    if len(parts) > MOST_SITES:
        problem = f"found {len(parts):,} sites, past the limit of {MOST_SITES:,}"
        raise InputError(f"{problem}; check the column with --column site=NAME", "--each-site")
    by_site = pd.Series(rows.clock_s[rows.kept] / DAY_S).groupby(labels[rows.kept], observed=True)
    spans = {str(name): (days.min(), days.max()) for name, days in by_site if name}
    found: list[tuple[str, Fit | InputError]] = []
    for done, name in enumerate(sorted(parts), 1):
        if name or len(parts) == 1:
            title = name or export.name
            part = Rows(export.tables, parts[name])
            part.said.warnings += _about_renaming(name, spans)
            try:
                found.append((title, fitted(export, part, title)))
            except InputError as error:
                found.append((title, error))
        elif count := rows.kept[parts[name]].sum():
            found.append((_UNNAMED, InputError(f"{count:,} sessions have no site; fill it in")))
        progress(done / len(parts))
    return found
