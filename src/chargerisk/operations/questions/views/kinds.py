"""The figures for each kind of charger: its demand, and how it serves its drivers."""

from typing import Any

from chargerisk.core.counts import SpotsLaw
from chargerisk.core.tally import Interval
from chargerisk.operations.engine.demand.worst_moments import WorstMoments
from chargerisk.operations.engine.measure import Measurement
from chargerisk.operations.engine.sampling.steady_state import OperatingSite
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import Site
from chargerisk.operations.results import Result, python_only


class KindDemand(Result):
    """The exact demand for one kind of charger, at its own worst moment.

    `share` is the share of the accepting drivers who need this kind, and `mean` is their mean
    number on site. `needed` spots are all taken with at most the chance asked for, and the kind's
    own `spots` with the chance `risk`. `law` is the distribution of its cars.
    """

    rate_kw: float
    spots: int
    share: float
    mean: float
    needed: int
    risk: float
    worst_hour: float | None = None
    law: SpotsLaw = python_only()


def demand_by_kind(worst: WorstMoments) -> tuple[KindDemand, ...] | None:
    """Return the demand for each kind that a site lists, or None if it lists none."""
    if not (listed := Chargers(worst.site).listed):
        return None
    weights = [float(own.demand.stays.weight.sum()) for own in worst.kinds]
    return tuple(
        KindDemand(
            **vars(kind),
            share=weight / (sum(weights) or 1),
            mean=own.spots.law.mean,
            needed=own.spots_needed if weight else 0,
            risk=(own.spots_risk or 0.0) if kind.spots else float(weight > 0),
            worst_hour=own.spots.hour if own.varies and weight else None,
            law=own.spots.law,
        )
        for kind, own, weight in zip(listed, worst.kinds, weights, strict=True)
    )


class KindAsBuilt(Result):
    """How one kind of charger performs. A simulated figure is an `Interval`.

    Of the drivers who need this kind, the share `turned_away` do not charge, and the share
    `next_best` charge at another kind. `use` is the share of the time for which a spot is taken.
    """

    rate_kw: float
    spots: int
    turned_away: Interval | float | None = None
    next_best: Interval | float | None = None
    use: Interval | float | None = None


def service_by_kind(
    site: Site, measured: Measurement | None, operating: OperatingSite | None = None
) -> tuple[KindAsBuilt, ...] | None:
    """Return the figures of each kind that a site lists, or None if it lists none.

    A log has no `operating` site, and its figures are plain numbers.
    """
    chargers, found = Chargers(site), []
    exact = operating.exactly_blocked if operating else None
    for place, kind in enumerate(chargers.listed):
        figures: dict[str, Any] = {}
        if measured and measured.kinds:
            own = measured.kinds[place]
            arrivals = own.turned_away.first[1]
            figures["turned_away"] = own.turned_away.share(arrivals)
            figures["use"] = own.use.share(arrivals)
            if chargers.has_next_best:
                figures["next_best"] = own.next_best.share(arrivals)
        if operating and exact is not None:
            lost, load = float(exact[place]), float(operating.loads[place])
            use = load * (1 - lost) / (kind.spots or 1)
            figures = {"turned_away": Interval(lost, lost, lost), "use": Interval(use, use, use)}
        values = figures if operating else {name: each.value for name, each in figures.items()}
        found.append(KindAsBuilt(**vars(kind), **values))
    return tuple(found) or None
