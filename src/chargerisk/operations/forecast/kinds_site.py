"""The site that a log's kinds of charger describe, and what to tell the user about it."""

import numpy as np

from chargerisk.operations.logs.kinds import FoundKinds
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.sessions import Sessions, rate_kw
from chargerisk.operations.model.site import Site

_FEW = 0.01


def site_of(
    found: FoundKinds | None, log: Sessions, charger_kw: float | None
) -> tuple[Site, list[str], list[str]]:
    """Return the site, with its notes and its warnings. With one kind, the site says nothing."""
    if not found:
        return Site(), [], []
    kinds = Chargers(Site(chargers=found.kinds)).kinds
    needed_kw = np.take(kinds.rates_kw, kinds.needed(rate_kw(log), is_logged=True))
    slower = ((needed_kw < found.rate_kw) & (log.energy_kwh > 0)).mean()
    listed = "; ".join(
        f"{kind.spots:,} at {kind.rate_kw:g} kW, with {(found.rate_kw == kind.rate_kw).mean():.0%} "
        "of the sessions"
        for kind in found.kinds
    )
    notes = [
        f"The log has {len(found.kinds)} kinds of charger, judging by {found.evidence}. Their "
        f"spots are: {listed}. A spot that nobody used cannot be seen, so check [[site.chargers]]."
    ]
    if slower > _FEW:
        notes.append(
            f"In {slower:.0%} of the sessions, a car used a faster kind than it needed. So the "
            'site has when_full = "next-best", which lets a car do that if its own kind is full.'
        )
    warnings = []
    if log.charging == "charger-kw" and charger_kw is None:
        warnings.append(
            "The log does not say when charging ended, so each car is taken to draw its charger's "
            "full rate. Many cars draw less, so peaks of power may be overstated."
        )
    site = Site(chargers=found.kinds, when_full="next-best" if slower > _FEW else "leave")
    return site, notes, warnings
