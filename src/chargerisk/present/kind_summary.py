"""Words and tables for a site with several kinds of charger."""

from collections.abc import Callable, Sequence
from typing import Any

from chargerisk.core.tally import Interval
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.site import Site
from chargerisk.operations.questions.views.kinds import KindAsBuilt, KindDemand
from chargerisk.present import words
from chargerisk.present.summary import TextTable


def spots_by_kind(site: Site, counts: Sequence[int] | None = None) -> list[str]:
    """Return phrases for a site's spots, such as "6 spots at 11 kW" and "2 at 150 kW".

    They are for `counts` if those are given. A kind with no spots is left out.
    """
    chargers = Chargers(site)
    pairs = zip(counts or chargers.counts, chargers.kinds.rates_kw, strict=True)
    return [
        (f"{count:,}" if place else words.spots(count)) + at_rate(site, rate_kw)
        for place, (count, rate_kw) in enumerate(pair for pair in pairs if pair[0] > 0)
    ]


def at_rate(site: Site, rate_kw: float) -> str:
    """Return " at 11 kW", or nothing if the site has only one kind of charger."""
    return f" at {rate_kw:g} kW" if Chargers(site).is_mixed else ""


def spots_of(site: Site, counts: Sequence[int] | None = None) -> str:
    return words.listed(spots_by_kind(site, counts))


def figure(kind: KindAsBuilt | KindDemand, name: str, write: Callable[[float], str]) -> str:
    """Return one figure of a kind. A kind that no car can use or needs has none."""
    value: Any = getattr(kind, name)
    value = value.value if isinstance(value, Interval) else value
    return "–" if value is None or not (kind.spots or value) else write(value)


def _table(kinds: Sequence[Any] | None, title: str, **columns: Any) -> list[TextTable]:
    if not kinds or len(kinds) < 2:
        return []
    known = {name: each for name, each in columns.items() if getattr(kinds[0], name) is not None}
    rows = [
        [f"{kind.rate_kw:g} kW", f"{kind.spots:,}"]
        + [figure(kind, name, write) for name, (_, write) in known.items()]
        for kind in kinds
    ]
    return [TextTable([title, "Spots", *(label for label, _ in known.values())], rows)]


def service_table(kinds: Sequence[KindAsBuilt] | None) -> list[TextTable]:
    """Return a table of how each kind serves the drivers who need it, if there are several."""
    return _table(
        kinds,
        "Kind of charger",
        turned_away=("Turned away", words.rough_share),
        next_best=("Took another kind", words.rough_share),
        use=("Time in use", words.rough_share),
    )


def demand_table(kinds: Sequence[KindDemand] | None) -> list[TextTable]:
    """Return a table of the demand for each kind, if there are several."""
    return _table(
        kinds,
        "Demand by kind",
        share=("Drivers", words.rough_share),
        mean=("Mean cars", "{:,.2f}".format),
        needed=("Spots needed", "{:,}".format),
        risk=("Chance all taken", words.share),
    )
