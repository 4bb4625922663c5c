"""The kind of charger that each car needs, and what its driver would take if that were full."""

from collections.abc import Callable

import numpy as np

from chargerisk.core.arrays import Array
from chargerisk.operations.engine.simulator.runner import OtherChoices, Requests
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.open_kinds import OpenKinds
from chargerisk.operations.model.site import Site

# For a site with only these kinds: the same drivers' requests and their costs, or None if it has
# nothing to offer. A driver who would go elsewhere has an infinite cost.
Offers = Callable[[OpenKinds], tuple[Requests, Array] | None]


def with_needed_kinds(requests: Requests, site: Site, is_logged: bool) -> Requests:
    """Return the requests with the kind of charger that each needs, if the site has several."""
    if not Chargers(site).is_mixed:
        return requests
    needed = Chargers(site).kinds.needed(requests.rate_kw, requests.curve, is_logged)
    return requests._replace(kind=needed)


def at_kinds(requests: Requests, site: Site, offers: Offers | None = None) -> Requests:
    """Return the requests with their kinds of charger, and with any other choices.

    Logged cars have no `offers`. Each keeps its rate, and can use any kind that is fast enough.
    """
    chargers, is_logged = Chargers(site), offers is None
    requests = with_needed_kinds(requests, site, is_logged)
    if (needed := requests.kind) is None or not chargers.has_next_best:
        return requests
    kinds = chargers.kinds
    cost, rate, stay, paid = np.full((4, len(needed), len(kinds.rates_kw)), np.inf)
    for kind in np.flatnonzero(kinds.is_open).tolist():
        if offer := offers(kinds.only(kind)) if offers else (requests, np.zeros(len(needed))):
            own, own_cost = offer
            is_usable = kinds.fits(own.rate_kw, own.curve, is_logged)[:, kind] & (needed != kind)
            cost[:, kind] = np.where(is_usable, own_cost, np.inf)
            rate[:, kind], stay[:, kind] = own.rate_kw, own.stay_h
            paid[:, kind] = 0 if own.payment is None else own.payment
    # Of two kinds that cost the same, a driver takes the slower.
    slowest_first = np.argsort(kinds.rates_kw)
    order = slowest_first[np.argsort(cost[:, slowest_first], axis=1, kind="stable")[:, :-1]]
    order = np.where(np.take_along_axis(cost, order, axis=1) < np.inf, order, -1).astype(np.int8)
    return requests._replace(others=OtherChoices(order, rate, stay, paid))
