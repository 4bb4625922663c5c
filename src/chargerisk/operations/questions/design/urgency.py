"""How much one site of many needs attention."""

from dataclasses import replace

from chargerisk.core.arrivals import WEEK_H
from chargerisk.operations.engine.limits import OVERLOAD
from chargerisk.operations.engine.simulator.calendar import YEAR_DAYS
from chargerisk.operations.forecast.ceiling import Ceiling
from chargerisk.operations.forecast.pattern import Pattern
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.sessions import Sessions
from chargerisk.operations.questions.design.advice import Advice
from chargerisk.operations.questions.design.judging import as_assessed
from chargerisk.operations.results import Result

# The most urgent comes first.
STATES = "overloaded", "too small", "silent", "could gain", "not built", "fine"


class Urgency(Result):
    """A site's `state`, and the cars that it turns away or leaves short in a week.

    If the scenario gives no spots, `spots_now` is the most cars at once in its log's last year.
    `flags` name the doubts about its log.
    """

    state: str
    spots_now: int | None
    spots_are_inferred: bool
    cars_failed_per_week: float
    flags: tuple[str, ...]

    @classmethod
    def of(cls, advice: Advice) -> "Urgency":
        brief, flags, state = advice.brief, {}, None
        log, site = brief.scenario.drivers, brief.scenario.site
        is_inferred = isinstance(log, Sessions) and not Chargers(site).spots
        if isinstance(log, Sessions):
            pattern, found = Pattern(log), log.provenance
            state = "silent" if pattern.silent_days else None
            flags = {
                "few sessions": pattern.is_sparse,
                "often full": Ceiling.of(pattern).often_full,
                "doubts": bool(found.doubts),
            }
            if is_inferred:
                seen = Ceiling(pattern, max(len(pattern.days) - YEAR_DAYS, 0)).most_cars
                site = replace(Chargers(site).pooled(seen), power_kw=None)
        failed = 0.0
        if spots := Chargers(site).spots:
            now = as_assessed(brief, site)
            service, broken = now.measured and now.measured.service, now.verdict.broken
            share = service.mean("turned_away") + service.mean("short") if service else 1.0
            failed = min(share, 1) * brief.operating.cars_per_h * WEEK_H
            if broken and not state:
                state = "overloaded" if OVERLOAD in broken else "too small"
        usual = "could gain" if advice.action == "change" else "fine" if spots else "not built"
        return cls(
            state=state or usual,
            spots_now=spots,
            spots_are_inferred=is_inferred,
            cars_failed_per_week=failed,
            flags=tuple(name for name, is_so in flags.items() if is_so),
        )

    @property
    def rank(self) -> tuple[int, float]:
        return STATES.index(self.state), -self.cars_failed_per_week
