"""The search for a design. It climbs over the spots, then the price, and then the supply.

It runs in stages, on ever more cars, and each stage starts from the best of the last. A *build*
is a sharing rule and a number of spots. Each build is one task, which finds its price and supply.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, NamedTuple

from chargerisk.core.tasks import results_of
from chargerisk.operations.engine.search import best_shift, climb, least_whole, shifts_within
from chargerisk.operations.model.chargers import Chargers
from chargerisk.operations.model.hourly import shifted
from chargerisk.operations.questions.design.brief import Brief
from chargerisk.operations.questions.design.judging import (
    Candidate,
    Judge,
    supply_step_kw,
    ties_with,
)
from chargerisk.operations.questions.design.price_shape import PRICE_STEP, PriceShapes

Build = tuple[str, int]


class Stage(NamedTuple):
    """One pass of the search.

    Each pair of steps is the first and the finest: as shares of the supply, and in half cents. At
    most `rules` rules go on to the next stage, if their profit is within the share `close`.
    """

    work: int
    supply_steps: tuple[float, float]
    price_steps: tuple[int, int]
    rules: int
    close: float


STAGES = (
    Stage(25_000, (0.16, 0.02), (8, 2), rules=3, close=0.1),
    Stage(150_000, (0.02, 0.005), (2, 1), rules=2, close=0.015),
    Stage(900_000, (0.008, 0.002), (0, 1), rules=2, close=0.015),
)
# The advice of `assess` comes from a far shorter search, whose answer it then confirms.
QUICK_STAGES = (
    Stage(8_000, (0.16, 0.04), (0, 0), rules=2, close=0.1),
    Stage(80_000, (0.03, 0.01), (0, 0), rules=2, close=0.1),
)


class Start(NamedTuple):
    """The supply and the tariff from which to search."""

    supply_kw: float
    tariff: Any


@dataclass
class BuildSearch:
    """The search for one build's price and supply. `tried` keeps every candidate."""

    judge: Judge
    stage: Stage
    build: Build
    supply_kw: float
    tried: list[Candidate] = field(default_factory=list)

    def _try(self, supply_kw: float | None, tariff: Any) -> Candidate:
        self.tried.append(self.judge(self.judge.brief.site(*self.build, supply_kw), tariff))
        return self.tried[-1]

    def best_supply(self, tariff: Any) -> Candidate:
        """Return the best candidate under a tariff, searching from the last supply found."""
        (rule, spots), brief = self.build, self.judge.brief
        if rule == "none":
            return self._try(None, tariff)
        (low, high), unit = brief.supply_range_kw(spots), supply_step_kw(self.supply_kw)

        @cache
        def at(steps: int) -> Candidate:
            return self._try(min(max(round(steps * unit, 1), low), high), tariff)

        start = round(min(max(self.supply_kw, low), high) / unit)
        first, finest = (max(round(share * start), 1) for share in self.stage.supply_steps)
        ends = range(math.floor(low / unit), math.ceil(high / unit) + 1)
        best = at(climb(lambda steps: at(steps).aim, start, first, ends, finest))
        # The profit has a kink at the present supply, which the steps may miss.
        found_kw, present_kw = best.site.power_kw or 0, brief.scenario.site.power_kw
        if present_kw and low <= present_kw <= high and abs(present_kw - found_kw) <= first * unit:
            best = max(best, self._try(present_kw, tariff), key=lambda each: each.aim)
        self.supply_kw = best.site.power_kw or 0
        return best

    def best(self, tariff: Any, price_range: Sequence[float] | None) -> Candidate:
        """Return the best candidate, with all of a tariff's prices moved together if they may."""
        at, (first, finest) = cache(self.best_supply), self.stage.price_steps
        if not price_range or not (first or at(tariff).broken()):
            return at(tariff)
        ends = shifts_within(tariff, price_range, PRICE_STEP) or range(1)
        if first:
            return at(best_shift(lambda t: at(t).aim, tariff, ends, PRICE_STEP, first, finest))
        # The last stage moves the price only to mend a limit that no supply could meet.
        supply_kw = None if self.build[0] == "none" else at(tariff).site.power_kw
        dearer = (
            self._try(supply_kw, shifted(tariff, n * PRICE_STEP)) for n in (1, 2, 4) if n in ends
        )
        return next((each for each in dearer if not each.broken()), at(tariff))


def _search_build(
    judge: Judge, stage: Stage, price_range: Any, build: Build, start: Start
) -> tuple[Candidate, list[Candidate]]:
    """Return a build's best candidate in one stage, and all that were tried for it."""
    search = BuildSearch(judge, stage, build, start.supply_kw)
    return search.best(start.tariff, price_range), search.tried


def _build_of(candidate: Candidate) -> Build:
    return candidate.site.sharing, candidate.spots


def _start_of(candidate: Candidate) -> Start:
    return Start(candidate.site.power_kw or 0, candidate.tariff)


@dataclass
class DesignSearcher:
    """The whole search. `found` has the present stage's best candidate for each build.

    `shapes` is given if the prices are to be chosen too.
    """

    brief: Brief
    stages: Sequence[Stage]
    seed: int = 0
    executor: Executor | None = None
    progress: Callable[[float], None] = lambda _: None
    shapes: PriceShapes | None = None
    found: dict[Build, Candidate] = field(default_factory=dict)
    tried: list[Candidate] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.number = 0
        self.earlier: list[dict[Build, Candidate]] = []

    @property
    def judge(self) -> Judge:
        """The judge of the present stage, or of the last one once the search has ended."""
        return self.stage_judge(self.number)

    def stage_judge(self, number: int) -> Judge:
        """Return the judge of one stage. It has the same cars in whichever process it is used."""
        return Judge(self.brief, self.stages[number].work, [self.seed, number, 5])

    def restart(self, brief: Brief) -> None:
        """Forget all that was found, and take another brief."""
        self.brief, self.found, self.tried, self.earlier = brief, {}, [], []

    def _search(self, starts: dict[Build, Start]) -> None:
        """Search those of these builds that this stage has not yet searched."""
        starts = {build: start for build, start in starts.items() if build not in self.found}
        price_range = self.shapes.space.prices if self.shapes else None
        task = partial(_search_build, self.judge, self.stages[self.number], price_range)
        tasks = (partial(task, *each) for each in starts.items())
        for build, (best, tried) in zip(starts, results_of(tasks, self.executor), strict=True):
            self.found[build] = best
            self.tried += tried
            self.progress((self.number + 1 - 0.75 ** len(self.found)) / len(self.stages))

    def _best(self, rule: str) -> Candidate:
        own = (each for (name, _), each in self.found.items() if name == rule)
        return max(own, key=Candidate.rank)

    def _is_close(self, other: Candidate, best: Candidate, share: float, stage: int) -> bool:
        """Return whether a candidate from this stage might turn out the best, on more cars."""
        if best.broken():
            return True
        stake = max(abs(best.profit), self.brief.annuity(best.site))
        may_fit = sum(map(math.log, other.broken().values())) < (0.4 if stage else 1.0)
        return may_fit and other.profit >= best.profit - share * stake

    def _is_hopeless(self, build: Build, centre: Candidate) -> bool:
        """Return whether the latest stage that tried both found a build far worse than `centre`."""
        own = _build_of(centre)
        both = [number for number, found in enumerate(self.earlier) if {build, own} <= found.keys()]
        if centre.broken() or not both:
            return False
        found = self.earlier[both[-1]]
        return not self._is_close(found[build], found[own], 0.03, both[-1])

    def _start_for(self, build: Build, otherwise: Candidate) -> Start:
        """Return the last stage's supply and tariff for a build, or else another candidate's."""
        is_reshaped = self.shapes and self.number == 1
        known = self.earlier[-1].get(build) if self.earlier and not is_reshaped else None
        return _start_of(known or otherwise)

    def _climb_spots(self, steps: dict[str, int]) -> None:
        """Move each rule's spots by its step while that gains, and then halve the step."""
        ends = self.brief.spots_range
        while steps := {rule: step for rule, step in steps.items() if step}:
            centres, starts = {rule: self._best(rule) for rule in steps}, {}
            for rule, centre in centres.items():
                for sign in -1, 1:
                    spots = min(max(centre.spots + sign * steps[rule], ends[0]), ends[-1])
                    if not self._is_hopeless((rule, spots), centre):
                        starts[rule, spots] = self._start_for((rule, spots), centre)
            self._search(starts)
            for rule, centre in centres.items():
                if self._best(rule) is centre:
                    steps[rule] //= 2
                elif self._has_one_side(rule):
                    steps[rule] *= 2

    def _has_one_side(self, rule: str) -> bool:
        """Return whether a rule's best build is at an end of at least four that were searched."""
        spots = [count for name, count in self.found if name == rule]
        return len(spots) > 3 and self._best(rule).spots in (min(spots), max(spots))

    def _leaders(self, rules: list[str]) -> list[Candidate]:
        """Return the best candidate of each rule that should go on, with the best first."""
        stage = self.stages[self.number]
        first, *others = sorted(map(self._best, rules), key=Candidate.rank, reverse=True)
        close = [each for each in others if self._is_close(each, first, stage.close, self.number)]
        return [first, *close][: stage.rules]

    def ranges(self) -> dict[str, Any]:
        """Return the rules and the ranges that are searched, under their names in a file."""
        brief, spots = self.brief, self.brief.spots_range
        own = {"sharing": brief.rules, "spots_range": (spots[0], spots[-1])}
        own["supply_range_kw"] = brief.supply_range_kw(spots[-1])
        prices = self.shapes.space.ranges() if self.shapes else {}
        return own | {key: ends for key, ends in prices.items() if ends}

    def allows(self, candidate: Candidate) -> bool:
        """Return whether a candidate lies within the rules and the ranges."""
        brief, site, (rule, spots) = self.brief, candidate.site, _build_of(candidate)
        low, high = brief.supply_range_kw(spots)
        if self.shapes and 0 not in shifts_within(candidate.tariff, self.shapes.space.prices, 1):
            return False
        is_same = site == brief.site(rule, spots, site.power_kw) and rule in brief.rules
        return is_same and spots in brief.spots_range and low <= (site.power_kw or 0) <= high

    def run(self) -> list[Candidate]:
        """Return the best candidate of each build that reached the last stage."""
        brief, ends = self.brief, self.brief.spots_range
        guess, rules, self.number = brief.operating.site, brief.rules, 0
        spots = min(max(Chargers(guess).spots or 1, ends[0]), ends[-1])
        start = Start(guess.power_kw or 0, brief.scenario.tariff)
        if self.shapes:
            site = brief.site("equal", spots, brief.supply_range_kw(spots)[1])
            tariff = max(self.shapes.starts(), key=lambda each: self.judge(site, each).profit)
            start = start._replace(tariff=tariff)
        starts = {(rule, spots): start for rule in rules}
        for number in range(len(self.stages)):
            self.number = number
            if self.found:
                self.earlier.append(self.found)
            self.found, self.tried = {}, []
            self._search(starts)
            step = max(round(math.sqrt(spots) / 4 ** (self.number + 0.5)), 1)
            # Sharing rules want much the same spots, so after the first stage only one climbs.
            shared = sorted((r for r in rules if r != "none"), key=lambda r: self._best(r).rank())
            following = shared[:-1] if self.number else []
            self._climb_spots({rule: step for rule in rules if rule not in following})
            for rule in following:
                ahead = self._best(shared[-1])
                self._search({(rule, ahead.spots): _start_of(ahead)})
            leaders = self._leaders(rules)
            starts = {_build_of(each): _start_of(each) for each in leaders}
            rules = [rule for rule, _ in starts]
            if self.shapes and self.number == 0:
                tariff = self._reshaped(leaders[0], self.shapes)
                starts = {build: each._replace(tariff=tariff) for build, each in starts.items()}
        if brief.has_money and (built := brief.built_spots) in ends:
            # Spots that are built should stay in use, unless closing some clearly pays.
            unused = (each for each in leaders[:1] if each.spots < built)
            self._search({(each.site.sharing, built): _start_of(each) for each in unused})
        return list(self.found.values())

    def leaders(self) -> list[Candidate]:
        """Run the search, and return the best candidate of each rule, with the best first."""
        found = [each.lenient() for each in self.run()]
        rules = dict.fromkeys(each.site.sharing for each in found)
        own = ([each for each in found if each.site.sharing == rule] for rule in rules)
        leaders = [self._trimmed(max(each, key=Candidate.rank)) for each in own]
        first = ties_with(max(leaders, key=Candidate.rank), leaders)[0]
        return [first, *(each for each in leaders if each is not first)]

    def _trimmed(self, best: Candidate) -> Candidate:
        """Return a candidate without the added spots that it does just as well without."""

        def at(spots: int) -> Candidate:
            return self.judge(replace(best.site, spots=spots), best.tariff).lenient()

        def does_as_well(spots: int) -> bool:
            other = at(spots)
            return other.rank() >= best.rank() or len(ties_with(best, [best, other])) > 1

        low = min(self.brief.spots_range[0], best.spots)
        return at(least_whole(does_as_well, best.spots - 1, low, best.spots) or best.spots)

    def _reshaped(self, best: Candidate, shapes: PriceShapes) -> Any:
        """Return the best tariff for a build, after each of its prices has been moved alone."""
        judge = Judge(self.brief, 2 * self.stages[0].work, [self.seed, 0, 5])
        stage = self.stages[0]._replace(supply_steps=(0.04, 0.02))
        search = BuildSearch(judge, stage, _build_of(best), best.site.power_kw or 0)
        return shapes.improved(best.tariff, lambda tariff: search.best_supply(tariff).aim)
